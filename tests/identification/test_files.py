"""Measured files, through `looplab fit`."""

import json
from pathlib import Path

import numpy as np
import pytest

TIME = np.arange(100) * 0.5
INPUT = 2.0 * (TIME >= 5)
OUTPUT = 20 + 3 * -np.expm1(-np.maximum(TIME - 8.2, 0) / 7)
TRUTH = {"gain": 1.5, "time_constant": 7, "delay": 3.2, "offset": 20}


def text(header="time,u,y", columns=(TIME, INPUT, OUTPUT)):
    rows = [",".join(map(repr, row)) for row in np.transpose(columns).tolist()]
    return "\n".join([header, *rows] if header else rows) + "\n"


@pytest.fixture
def fit(cli):
    def run(content, *flags):
        Path("log.csv").write_bytes(content.encode() if isinstance(content, str) else content)
        status, out, err = cli("fit", "log.csv", "--json", *flags)
        return json.loads(out) if status == 0 else f"exit {status}: {err}"

    return run


@pytest.mark.parametrize(
    "content",
    [
        text(),
        text().replace(",", ";"),
        text().replace(",", "\t"),
        text().replace(",", "   "),
        text().replace(",", " , "),
        text().replace("\n", "\r\n").encode("utf-8-sig"),
        text().replace("\n", "\r\r\n"),
        text().encode("utf-16"),
        text().encode("utf-16-be"),
        text('"Time (s)","U","y [°C]"').encode("cp1252"),
        "#RUN 3\n" + text(),
        "# rig 3\n\n" + text() + ",,\n",
        text("y,time,u", (OUTPUT, TIME, INPUT)),
        text().replace("\n", ",\n"),
    ],
    ids=range(14),
)
def test_the_form_of_a_file_changes_nothing(fit, content):
    result = fit(content)
    assert result["parameters"] == pytest.approx(TRUTH)
    assert (result["rows"], result["warnings"]) == (100, [])


def test_columns_by_name_loose_name_and_index(fit):
    content = text("n,Zeit,Q,T,t", (TIME * 2, TIME, INPUT, OUTPUT, -OUTPUT))
    flags = ["--time", " zeit", "--input", "2", "--output"]
    assert fit(content, *flags, "T")["parameters"] == pytest.approx(TRUTH)
    assert fit(content, *flags, "t")["parameters"]["gain"] == pytest.approx(-1.5)


def test_columns_taken_by_their_order_are_announced(fit):
    result = fit(text(header=""))
    assert result["parameters"] == pytest.approx(TRUTH)
    assert "took 'column 1' as the input" in result["warnings"][1]


def test_a_word_in_another_column_does_not_make_the_first_row_a_header(fit):
    content = "Probe," + text(header="").replace("\n", "\n,").removesuffix(",")
    assert fit(content, "--time", 1, "--input", 2, "--output", 3)["rows"] == 100


def test_without_a_time_column(fit):
    content = text("u,y", (INPUT, OUTPUT))
    assert fit(content, "--sample-time", 0.5)["parameters"] == pytest.approx(TRUTH)
    in_rows = fit(content)
    assert in_rows["parameters"]["delay"] == pytest.approx(6.4)
    assert "--sample-time" in in_rows["warnings"][0]


@pytest.mark.parametrize("step_time, delay", [(None, 8.2), (5.1, 3.1), (-4, 12.2)])
def test_without_an_input_column(fit, step_time, delay):
    flags = [] if step_time is None else ["--step-time", step_time]
    result = fit(text("time,y", (TIME, OUTPUT)), "--step", 2, *flags)
    assert result["parameters"] == pytest.approx(TRUTH | {"delay": delay})


@pytest.mark.parametrize(
    "content, flags, words",
    [
        ("", [], "no data"),
        ("time,u,y\n", [], "needs 6"),
        (b"PK\x03\x04\x00\x00" + bytes(range(256)), [], "not a text file"),
        (text().replace("\n1.0,0.0", "\n1.0,oops"), [], "log.csv:4: 'u' has 'oops'"),
        (text().replace("\n1.0,0.0", "\n1.0,nan"), [], "log.csv:4: 'u' has 'nan'"),
        (text().replace("\n1.0,0.0", "\n1.0,"), [], "an empty cell"),
        (text().replace("\n1.0,0.0", "\n1.0"), [], "log.csv:4: this row has 2"),
        (text().replace("\n1.0,", "\n#N/A,"), [], "log.csv:4: 'time' has '#N/A'"),
        ("y\n0\n1\n#N/A\n" + "2\n" * 20, ["--step", 1], "log.csv:4: 'y' has '#N/A'"),
        (text(header="").replace("0.0,", "#DIV/0!,", 1), ["--time", 0], "log.csv:1:"),
        (text("time,u,y\ns,V,V"), [], "log.csv:2: this is a second row of words"),
        (text().replace("\n1.0,", "\n0.1,"), [], "log.csv:4: the time falls"),
        (text().replace(",", ";").replace(".", ","), [], "decimal point"),
        (text(), ["--output", "yy"], "no column 'yy'"),
        (text(), ["--input", "y", "--output", "y"], "given twice"),
        (text("time,a,a"), ["--input", "a"], "all called 'a'"),
        (text("time,a,b,c", (TIME, INPUT, OUTPUT, OUTPUT)), [], "--input COLUMN and --output"),
        (text(), ["--input", "u", "--step", "1"], "not both"),
        (text(), ["--sample-time", "0"], "above 0"),
        (text(), ["--u0", "nan"], "finite"),
        (text(), ["--method", "twopoint"], "Did you mean 'two-point'"),
        (text(), ["--model", "fopdtt"], "Did you mean 'fopdt'"),
        (text(), ["--option", "a=1"], "no option 'a'"),
    ],
    ids=lambda value: value if isinstance(value, str) and len(value) < 40 else "",
)
def test_faults_get_a_place_and_a_remedy(fit, content, flags, words):
    message = fit(content, *flags)
    assert message.startswith("exit 2")
    assert words in message


@pytest.mark.parametrize(
    "file",
    [
        "tclab-step.csv",
        "tclab-step-doubled-line-ends.csv",
        "tclab-sine.csv",
        "heater-several-steps.csv",
        "heater-prbs.csv",
        "buck-converter.csv",
        "plc-log-no-time.csv",
        "oscilloscope-tektronix.csv",
        "kiln-tabs-milliseconds.tsv",
    ],
)
def test_real_measurements_reach_the_independent_best_fit(cli, shared, file):
    manifest = json.loads((shared / "measured" / "manifest.json").read_text(encoding="utf-8"))
    entry = next(entry for entry in manifest if entry["file"] == file)
    keys = ("time", "input", "output", "u0", "step")
    flags = [f"--{key}={entry[key]}" for key in keys if entry[key] is not None]
    result = json.loads(cli("fit", shared / "measured" / file, "--json", *flags).out)
    assert result["rmse"] == pytest.approx(entry["rmse"], rel=1e-4)
    assert result["rows"] == entry["rows"]
