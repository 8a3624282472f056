"""A program that was written against any release keeps working."""

import runpy
from pathlib import Path

import pytest

HERE = Path(__file__).parent


@pytest.fixture(scope="module")
def present():
    return runpy.run_path(str(HERE / "interface.py"))["interface"]()


def breaks(old, new):
    """The arguments for which a call that suited the old signature fails with the new one."""
    old_names, new_names = ([word.strip("*=") for word in words] for words in (old, new))
    found = []
    for place, (word, name) in enumerate(zip(old, old_names, strict=True)):
        if word.endswith("..."):
            is_kept = word in new
        elif word.startswith("*"):
            is_kept = name in new_names
        else:
            is_kept = new[place : place + 1] in ([name], [f"{name}="])
        found += [] if is_kept else [name]
    required = [word.strip("*") for word in new if not word.endswith(("=", "..."))]
    return found + [name for name in required if name not in old and f"*{name}" not in old]


@pytest.mark.parametrize(
    "old, new, broken",
    [
        ("a b= *c=", "a= b= c= *d=", []),
        ("a b=", "a", ["b"]),
        ("a b", "b a", ["a", "b"]),
        ("a b=", "a *b=", ["b"]),
        ("a *c=", "a *c", ["c"]),
        ("a", "a b", ["b"]),
        ("*--out= *-o=", "*--out=", ["-o"]),
        ("*... **...", "*...", ["..."]),
    ],
)
def test_each_kind_of_break_is_seen(old, new, broken):
    assert breaks(old.split(), new.split()) == broken


@pytest.mark.parametrize("file", sorted(HERE.glob("*/interface.txt")), ids=lambda f: f.parent.name)
def test_no_public_name_argument_or_flag_is_gone(file, present):
    lines = (line.partition(":") for line in file.read_text(encoding="utf-8").splitlines())
    released = {name: words.split() for name, _, words in lines}
    assert released.keys() - present.keys() == set()
    broken = {name: breaks(words, present[name]) for name, words in released.items()}
    assert {name: arguments for name, arguments in broken.items() if arguments} == {}
