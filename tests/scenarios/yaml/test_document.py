"""The spans of a YAML document, and the locations that errors take from them."""

import pickle
import re

import pytest
import yaml

import looplab
from looplab.blocks._core.errors import InputError, Location, Problem, SimulationError
from looplab.scenarios._bundled import bundled
from looplab.scenarios._yaml.document import parse

TEXT = """\
# Température 🌡
title: "Four 🌡: à 5 °C"  # quoted
größe: 'it''s'
empty:   # nothing
description: |
  één
  twee

folded: >-
  one
none: |
plain: a
  b
blocks:
  u: &u {type: step, in: [a, -b], label: }  # flow
  v: *u
  w:
    gain: [[1, 2], []]
    in:
    - a
    - [b: c]
    # after the list

# after the mapping
last: |
  end"""
WRITTEN = {
    ("title",): '"Four 🌡: à 5 °C"',
    ("größe",): "'it''s'",
    ("empty",): "",
    ("description",): "|\n  één\n  twee",
    ("folded",): ">-\n  one",
    ("none",): "|",
    ("plain",): "a\n  b",
    ("blocks", "u"): "&u {type: step, in: [a, -b], label: }",
    ("blocks", "u", "in", 1): "-b",
    ("blocks", "u", "label"): "",
    ("blocks", "v"): "*u",
    ("blocks", "w"): "gain: [[1, 2], []]\n    in:\n    - a\n    - [b: c]",
    ("blocks", "w", "gain", 1): "[]",
    ("blocks", "w", "in"): "- a\n    - [b: c]",
    ("blocks", "w", "in", 1, 0): "b: c",
    ("last",): "|\n  end",
}


@pytest.fixture(params=["libyaml", "python"])
def parser(request, monkeypatch):
    if request.param == "python":
        monkeypatch.delattr(yaml, "CSafeLoader", raising=False)


def position(text, offset):
    lines = text[:offset].removeprefix("\ufeff").split("\n")
    return len(lines), len(lines[-1]) + 1


@pytest.mark.usefixtures("parser")
@pytest.mark.parametrize("mark", ["", "\ufeff"])
@pytest.mark.parametrize("line_end", ["\n", "\r\n"])
def test_spans_cut_out_what_was_written(mark, line_end):
    text = mark + TEXT.replace("\n", line_end)
    document = parse(text, "a.yaml")
    assert document.data == parse(TEXT, "a.yaml").data
    for path, written in WRITTEN.items():
        span = document.values[path]
        assert text[span.start : span.end] == written.replace("\n", line_end)
    for path, span in document.keys.items():
        assert text[span.start : span.end] == path[-1]
    for span in (*document.keys.values(), *document.values.values()):
        assert (span.line, span.column) == position(text, span.start)
        assert (span.end_line, span.end_column) == position(text, span.end)
    assert text[: document.values["empty",].start].endswith("empty:")


def test_replacing_the_text_of_a_span_changes_only_that_value():
    text = bundled()["pi-loop"].read_text(encoding="utf-8")
    for path, span in parse(text, "a.yaml").values.items():
        expected = owner = {"top": parse(text, "a.yaml").data}
        *outer, last = "top", *path
        for key in outer:
            owner = owner[key]
        owner[last] = "new"
        edited = f"{text[: span.start]}new{text[span.end :]}"
        assert parse(edited, "a.yaml").data == expected["top"]


def test_a_located_problem_is_not_located_again():
    first, second = parse("a: 1\nb: 22", "first.yaml"), parse("c: 3", "second.yaml")
    (problem,) = first.error([Problem("wrong.", ("b",))]).problems
    assert (problem.message, problem.path) == ("wrong.", ("b",))
    assert problem.location == Location("first.yaml", (8, 2, 4, 10, 2, 6))
    assert str(second.error([problem.within("c", subject="c")])) == "first.yaml:2:4: wrong."


def test_a_problem_in_an_included_file_keeps_both_locations(tmp_path):
    inner = "outputs: [y]\nblocks:\n  y: {type: stepp}\n"
    (tmp_path / "inner.yaml").write_text(inner)
    outer = "solver: {stop: 1}\nblocks:\n  s: {type: subsystem, file: inner.yaml}\n"
    (tmp_path / "outer.yaml").write_text(outer)
    with pytest.raises(InputError) as caught:
        looplab.load(tmp_path / "outer.yaml")
    error = pickle.loads(pickle.dumps(caught.value))
    (problem,) = error.problems
    for each, text, written in ((problem, outer, "inner.yaml"), (problem.cause, inner, "stepp")):
        assert text[each.location.span.start : each.location.span.end] == written
    assert problem.cause.path == ("blocks", "y", "type")
    assert re.search(r"outer.yaml:3:30: in block 's': .*inner.yaml:3:13: block 'y'", str(error))


def test_a_problem_in_an_override_names_the_override():
    with pytest.raises(InputError) as caught:
        looplab.load("pi-loop", {"solver.stop": "-1"})
    (problem,) = caught.value.problems
    assert problem.location == Location("pi-loop", override="solver.stop=-1")
    assert problem.path == ("solver", "stop")


def test_a_simulation_error_keeps_its_location_through_pickling():
    error = SimulationError("it diverges.", "y", 2.0)
    error.location = parse("y: 1", "a.yaml").location(("y",), in_key=True)
    copy = pickle.loads(pickle.dumps(error))
    assert (str(copy), copy.block, copy.time) == ("a.yaml:1:1: it diverges.", "y", 2.0)
