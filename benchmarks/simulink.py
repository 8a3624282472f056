"""How the public Simulink models and records fare. Usage: python benchmarks/simulink.py FOLDER

The folder has `models/` and `recorded/`, each with a `manifest.json`.
"""

import json
import sys
import tempfile
import time
import warnings
from pathlib import Path

import numpy as np

import looplab
from looplab._jobs.import_model import import_model


def manifest(folder: Path) -> list[dict]:
    return json.loads((folder / "manifest.json").read_text(encoding="utf-8"))


def records(folder: Path) -> None:
    for case in manifest(folder):
        workspace = [folder / case["workspace"]] if case["workspace"] else []
        result = looplab.load(folder / case["model"], workspace=workspace).simulate()
        times, *columns = np.loadtxt(folder / case["expected"], delimiter=",", skiprows=1).T
        ours = np.array([np.interp(times, result.time, result[name]) for name in result])
        error = max(np.abs(ours - each).max(axis=1).min() / np.ptp(each) for each in columns)
        print(f"{case['case']}: off by {error:.1e} of the range; {case['tolerance']:g} is allowed")


def models(folder: Path, scratch: Path) -> None:
    listed, imported, same, seconds = manifest(folder), 0, 0, []
    for model in listed:
        file, target = folder / model["file"], scratch / "model.yaml"
        try:
            import_model(file, target, [], {})
            imported += 1
            if model["self_contained"]:
                began = time.perf_counter()
                result = looplab.load(file).simulate()
                seconds.append(time.perf_counter() - began)
                again = looplab.load(target).simulate()
                same += all(np.array_equal(result[n], again[n]) for n in ("time", *result))
        except looplab.LooplabError as error:
            print(" ".join(str(error).replace(str(folder), "").split())[:250])
    whole = sum(model["self_contained"] for model in listed)
    print(f"{imported} of {len(listed)} import. {len(seconds)} of {whole} self-contained ones run,")
    print(f"the slowest in {max(seconds):.1f} s, and {same} give the same numbers once imported.")


if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    warnings.simplefilter("ignore", looplab.LooplabWarning)
    records(Path(sys.argv[1], "recorded"))
    with tempfile.TemporaryDirectory() as temporary:
        models(Path(sys.argv[1], "models"), Path(temporary))
