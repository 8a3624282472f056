"""The schema, and the files that `looplab new` sets up for an editor."""

import json
from pathlib import Path

import jsonschema
import pytest
import yaml

from looplab._jobs import new as _starting
from looplab.scenarios._bundled import bundled
from looplab.scenarios._format.schema import json_schema

SCHEMA = Path("looplab.schema.json")
SOUND = """\
parameters:
solver: {stop: 5, method: ode4}
subsystems:
  tank:
    parameters: {area: null}
    inputs: [q]
    outputs: [h]
    blocks: {h: {type: fopdt, gain: 1 / area, time_constant: 2, initial: steady, in: q}}
blocks:
  u: {type: step, label: pump}
  y: {type: tank, area: 2, in: u}
figures:
  - [u, y]
  - {panels: [u, [u, {y: y, line: dashed}], {curves: y, ylabel: level}]}
  - {bode: {input: u, output: y, added: true}}
analyse: {steady: {time: 1}, step: [{output: y, band: 0.05}]}
identify: {input: u, output: y, model: fopdt, methods: [area, {name: output-error, drift: true}]}
sweep:
  cases: {one: {y.area: 1, vary: {u.after: {from: 1, to: 2, count: 2}}}}
  draw: {u.time: {type: uniform, lower: 0, upper: 1}}
"""
WORDS = "solver stop ode4 outputs time_constant label dashed line ylabel added band drift"
WORDS += " output-error count uniform lower model"


@pytest.fixture(scope="module")
def validator():
    schema = json.loads(json.dumps(json_schema(), allow_nan=False))
    return jsonschema.validators.validator_for(schema)(schema)


def read(text):
    """By way of JSON, in which every key is text."""
    return json.loads(json.dumps(yaml.load(text, getattr(yaml, "CSafeLoader", yaml.SafeLoader))))


@pytest.mark.slow
def test_the_schema_is_valid_and_takes_what_looplab_takes(validator, load):
    validator.check_schema(validator.schema)
    load(SOUND)
    for text in (SOUND, *(path.read_text(encoding="utf-8") for path in bundled().values())):
        validator.validate(read(text))


@pytest.mark.parametrize("word", WORDS.split())
def test_the_schema_refuses_a_misspelling_at_any_depth(validator, word):
    assert not validator.is_valid(read(SOUND.replace(word, f"x{word}", 1)))


def test_an_unknown_type_is_refused_unless_the_file_has_types_of_its_own(validator):
    scenario = {"blocks": {"u": {"type": "stepp"}}}
    assert not validator.is_valid(scenario)
    assert validator.is_valid(scenario | {"subsystems": {}})


def schema_named_by(file):
    line = Path(file).read_text(encoding="utf-8").splitlines()[0]
    return Path(file).parent / line.removeprefix("# yaml-language-server: $schema=")


@pytest.mark.slow
@pytest.mark.parametrize(
    "arguments, file, title",
    [
        ([], "loop.yaml", "PI control"),
        (["labs/mine.yml"], "labs/mine.yml", "PI control"),
        (["-o", "mine.yaml"], "mine.yaml", "PI control"),
        (["cascade.yaml"], "cascade.yaml", "Cascade"),
        (["cascade", "."], "cascade.yaml", "Cascade"),
    ],
)
def test_new_names_a_schema_beside_the_file(cli, arguments, file, title):
    assert cli("new", *arguments).status == cli("check", file).status == 0
    assert f"title: {title}" in Path(file).read_text(encoding="utf-8")
    assert json.loads(schema_named_by(file).read_bytes())["title"] == "looplab scenario"


def test_new_renews_its_own_schema_and_no_other_file(cli, monkeypatch):
    with monkeypatch.context() as older:
        older.setattr(_starting, "json_schema", lambda: {"title": "looplab scenario"})
        cli("new", "a.yaml")
    cli("new", "b.yaml")
    assert "fopdt" in SCHEMA.read_text()
    edited = SCHEMA.read_text().replace("fopdt", "mine")
    for name, text, is_used in (("c.yaml", edited, True), ("d.yaml", "my notes", False)):
        SCHEMA.write_text(text)
        assert cli("new", name).status == 0
        assert SCHEMA.read_text() == text
        assert (schema_named_by(name) == SCHEMA) == is_used
        assert "definitions" in schema_named_by(name).read_text()


def test_new_writes_nothing_when_it_refuses(cli, folder):
    Path("loop.yaml").write_text("mine")
    assert cli("new").status == 2
    assert "Did you mean 'notebook'" in cli("new", "notebok").err
    assert [file.name for file in folder.iterdir()] == ["loop.yaml"]
