"""The public measurements, against their independent best fits."""

import json

import pytest

pytestmark = pytest.mark.slow


@pytest.fixture
def entries(shared):
    manifest = json.loads((shared / "measured" / "manifest.json").read_text(encoding="utf-8"))
    return [(shared / "measured" / entry["file"], entry) for entry in manifest]


@pytest.mark.parametrize("model, key", [("fopdt", "rmse"), ("sopdt", "rmse_sopdt")])
def test_each_file_reaches_the_best_fit(cli, entries, model, key):
    for file, entry in entries:
        keys = ("time", "input", "output", "u0", "step")
        flags = [f"--{key}={entry[key]}" for key in keys if entry[key] is not None]
        result = json.loads(cli("fit", file, "--json", "--model", model, *flags).out)
        assert result["rmse"] == pytest.approx(entry[key], rel=1e-4), file.name
        assert result["rows"] == entry["rows"]


def test_without_flags_each_gives_that_fit_or_names_the_flag(cli, entries):
    fitted = 0
    for file, entry in entries:
        status, out, err = cli("fit", file, "--json")
        if status:
            assert (status, "--output COLUMN" in err) == (2, True), file.name
        else:
            assert json.loads(out)["rmse"] == pytest.approx(entry["rmse"], rel=1e-4), file.name
            fitted += 1
    assert fitted > len(entries) / 2
