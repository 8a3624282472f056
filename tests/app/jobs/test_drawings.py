import base64
import io
import json
import re
from pathlib import Path
from xml.etree import ElementTree

import pytest

import looplab
from looplab.blocks import Callback, SampledCallback, Subsystem
from looplab.blocks._core.parameters import parameters_of
from looplab.blocks._core.registry import BLOCK_TYPES
from looplab.diagrams._drawing.appearance import appearance_of
from looplab.scenarios._bundled import bundled

IMAGES = Path(__file__).parents[3] / "docs" / "images"
MODELS = [
    "bouncing_ball",
    "smd",
    "dfiir_df",
    "regler_sat_mdl",
    "horno_baja_temperatura",
    "tutorial09_state_space",
    "auxiliary_manipulated_variable",
    "drehzahlregelung_pi_regler_stoerung",
    "tutorial11_observer",
    "TemperatureControl",
]
NESTED = """
parameters: {K: 2, Ti: 4, den: [1, 3, 2]}
solver: {stop: 1}
subsystems:
  lag:
    parameters: {T: 1}
    inputs: [u]
    outputs: [y]
    blocks: {y: {type: fopdt, gain: K, time_constant: T, in: u}}
blocks:
  r: {type: step}
  Gain1: {type: gain, gain: K / Ti, in: r}
  P: {type: transfer_function, numerator: K, denominator: den, in: Gain1}
  tank: {type: lag, T: 3 * Ti, in: P}
"""


def faces(file):
    blocks = ElementTree.parse(file).iterfind("{*}g[@class='block']")
    return {each[0].text: "".join(each.itertext()).removeprefix(each[0].text) for each in blocks}


@pytest.mark.slow
@pytest.mark.parametrize("name", bundled())
def test_every_bundled_scenario_is_tidy_and_the_manuals_picture_is_current(name, cli, assert_tidy):
    """To renew a picture: looplab draw NAME -o docs/images/NAME.svg"""
    assert cli("draw", name).status == 0
    svg = Path(f"{name}.svg").read_text(encoding="utf-8")
    assert_tidy(svg)
    if (picture := IMAGES / f"{name}.svg").exists():
        assert picture.read_text(encoding="utf-8") == svg


@pytest.mark.slow
@pytest.mark.parametrize("name", MODELS)
def test_public_models_are_tidy_even_without_their_variables(name, shared, cli, assert_tidy):
    models = shared / "simulink" / "models"
    files = (Path(each["file"]) for each in json.loads((models / "manifest.json").read_bytes()))
    file = next(each for each in files if each.stem == name)
    assert cli("draw", models / file, "--open-all", "-o", "model.svg").status == 0
    assert_tidy(Path("model.svg").read_text(encoding="utf-8"))


def test_blocks_show_their_formulas_or_their_values(cli):
    Path("a.yaml").write_text(NESTED)
    assert cli("draw", "a.yaml", "--open-all").status == 0
    shown = {"r": "", "Gain1": "KTi", "P": "Ks2+3s+2", "tank/y": "KTs+1"}
    assert faces("a.svg") == shown
    assert "Gain1</text>" not in Path("a.svg").read_text(encoding="utf-8")
    assert cli("draw", "a.yaml", "--open", "tank", "--values", "--set", "K=5").status == 0
    assert faces("a.svg") == shown | {"Gain1": "1.25", "P": "5s2+3s+2", "tank/y": "512s+1"}
    assert looplab.load("a.yaml")._repr_svg_() == looplab.load("a.yaml").draw().to_svg()


def test_a_steps_icon_follows_its_value_and_not_its_formula(load):
    def icon(height):
        text = "parameters: {h: 1}\nsolver: {stop: 1}\nblocks: {u: {type: step, after: h}}"
        svg = load(text, {"h": height}).draw().to_svg()
        line = ElementTree.fromstring(svg).find("{*}g[@class='block']")[-1]
        heights = [float(pair.split(",")[1]) for pair in line.get("points").split()]
        return heights[0] - heights[-1]

    assert icon(2) > 0 > icon(-2)


def test_a_parameter_needs_no_value_but_any_other_fault_is_refused(cli):
    Path("a.yaml").write_text(NESTED.replace("K: 2", "K: null") + "record: [tank/y]")
    outcome = cli("draw", "a.yaml", "--values")
    assert (outcome.status, faces("a.svg")["Gain1"]) == (0, "KTi")
    assert "their names stand in the drawing: K." in outcome.err
    assert "until its parameters have values" in cli("draw", "a.yaml", "--open", "P").err
    Path("a.yaml").write_text(NESTED.replace("K: 2", "K: null").replace("in: r", "in: q"))
    outcome = cli("draw", "a.yaml")
    assert (outcome.status, "there is no block 'q'" in outcome.err) == (2, True)


@pytest.mark.parametrize(
    "arguments, words",
    [(["pi-loop", "-o", "a.jpg"], ".svg, .png or .pdf"), (["pi-loop", "-o", "a.svg"], "exists")],
)
def test_a_bad_target_is_refused(cli, arguments, words):
    Path("a.svg").write_text("mine")
    outcome = cli("draw", *arguments)
    assert (outcome.status, words in outcome.err) == (2, True)
    assert [(file.name, file.read_text()) for file in Path().iterdir()] == [("a.svg", "mine")]


@pytest.mark.parametrize("given", [2.5, "K / 2"])
def test_every_type_of_block_has_a_face_with_numbers_and_with_formulas(given):
    """Only shapes such as a circle go without."""
    for kind in set(BLOCK_TYPES.all().values()) - {Subsystem, Callback, SampledCallback}:
        block = object.__new__(kind)
        for name, spec in parameters_of(kind).items():
            by_kind = {
                "number": given,
                "integer": 2,
                "text": "a + 1",
                "choice": (*spec.choices, 0)[0],
            }
            vars(block)[name] = (
                by_kind.get(spec.kind, [given, 1]) if spec.required else spec.default
            )
        face = appearance_of(block, {}, "name", ["a"])
        assert 0 < face.box.width <= 250 or face.shape != "box", kind


def test_a_report_has_the_diagram_and_a_figure_can_be_one(cli):
    Path("a.yaml").write_text(NESTED + "figures: [{name: rig, diagram: tank, open: all}]")
    assert cli("run", "a.yaml", "--out", "out").status == 0
    page = Path("out/report.html").read_text(encoding="utf-8")
    whole, part = map(base64.b64decode, re.findall(r"svg\+xml;base64,([^\"]+)", page))
    assert list(faces(io.BytesIO(whole))) == ["r", "Gain1", "P", "tank"]
    assert faces("out/rig.svg") == faces(io.BytesIO(part)) == {"tank/y": "KTs+1"}
    assert Path("out/rig.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize(
    "figure, words",
    [
        ("{diagram: [tnk]}", "loop.yaml:15:11: figure 1: there is no block 'tnk' to draw. Did you"),
        ("{curves: r, open: all}", "'open' is for a diagram"),
        ("{diagram: all, xlabel: x}", "'xlabel' is for panels or curves"),
    ],
)
def test_a_faulty_figure_of_a_diagram_is_refused(refusal, figure, words):
    assert words in refusal(NESTED + f"figures: [{figure}]")


@pytest.mark.parametrize("limit", ["_MOST_BLOCKS", "_MOST_STEPS"])
def test_a_report_goes_without_a_diagram_that_would_take_long(cli, monkeypatch, limit):
    monkeypatch.setattr(f"looplab._report.figures.{limit}", 1)
    Path("a.yaml").write_text(NESTED + "figures: []")
    assert cli("run", "a.yaml", "--out", "out").status == 0
    assert "too large for a report" in Path("out/report.html").read_text(encoding="utf-8")
