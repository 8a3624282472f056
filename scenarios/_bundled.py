"""The scenarios that come with looplab."""

import re
from pathlib import Path

_FOLDER = Path(__file__).with_name("bundled")
PAPERS = _FOLDER.with_name("papers")
NOTEBOOK = _FOLDER / "notebook.ipynb"
_STARTERS = ("step-test", "pi-loop", "loop-analysis", "relay-test", "coupled-tanks", "bioreactor")


def bundled() -> dict[str, Path]:
    return {path.stem: path for path in sorted(_FOLDER.glob("*.yaml"))}


def bundled_by_group() -> dict[str, list[str]]:
    """Exercises have an `exercise` section, and a paper's experiments begin with its name."""
    papers = tuple(f"{path.stem}-" for path in PAPERS.glob("*.yaml"))
    labs, exercises, experiments = [], [], []
    for name, path in bundled().items():
        if re.search("^exercise:", path.read_text(encoding="utf-8"), re.MULTILINE):
            exercises.append(name)
        elif name.startswith(papers):
            experiments.append(name)
        elif name not in _STARTERS:
            labs.append(name)
    return {
        "starters": list(_STARTERS),
        "labs": labs,
        "exercises": exercises,
        "papers' experiments": experiments,
    }
