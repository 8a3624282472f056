"""Each kind of file, and files that are broken or hostile."""

import zipfile
from pathlib import Path

import numpy as np
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy.io import savemat

import looplab
from looplab.scenarios._simulink.files import packages
from looplab.scenarios._simulink.translation import translate

FUNCTION = (
    'function y = limit(u, top)\n% says "hi" \\ & <more>\nif u > top, y = top; else\n y = u;\nend'
)


def everything(sl):
    """A masked subsystem with a function, a state port, a trigger and a Signal Builder."""
    b = sl.block
    channel = {"xData": [0.0, 1, 1, 2], "yData": [0.0, 2, 5, 5], "label": "Signal 1"}
    player = b("FromWorkspace", SigBuilderData=sl.element({"channels": channel}))
    inner = {
        "in": b("Inport"),
        "Größe\n1/2": b("Gain", "in", Gain="twice"),
        "f/g": b("SubSystem", "Größe\n1/2", script=FUNCTION, parameters=["top"]),
        "out": b("Outport", "f/g"),
    }
    sampler = {"in": b("Inport"), "go": b("TriggerPort"), "out": b("Outport", "in")}
    return {
        "wave": b("SubSystem", inner={"w": player}, mask={}, MaskType="Sigbuilder block"),
        "box": b(
            "SubSystem", "wave", inner=inner, mask={"k": "g", "top": "20"}, code="twice = 2*k;"
        ),
        "step": b("Step", Time=0.5),
        "latch": b("SubSystem", "box", "trigger=step", inner=sampler),
        "area": b("Integrator", "latch", ShowStatePort="on"),
        "y": b("Outport", "box"),
        "z": b("Outport", "area:state", Port=2),
    }


def test_every_kind_of_file_gives_the_same_model(sl, kind):
    result = sl.run(everything(sl), kind=kind, InitFcn="g = 3;")
    t = result.time
    assert (t[-1], result.step, result.method) == (2, 0.1, "rk4")
    assert_allclose(result["y"], np.where(t < 1, 12 * t, 20))
    assert_allclose(result["z"], 6 * np.maximum(t - 0.5, 0), atol=1e-12)
    assert "Größe_1_2" in sl.text


@pytest.mark.parametrize(
    "name, label, encoding",
    [("Température", "windows-1252", None), ("温度", "GBK", None), ("温度", "Shift_JIS", None),
     ("Δp", "UTF-8", None), ("Höhe", "ibm-5348_P100-1997", "cp1252"), ("Höhe", "none", "cp1252")],
)  # fmt: skip
def test_a_classic_file_is_read_in_its_encoding(folder, name, label, encoding):
    text = f'Model {{\r\n SavedCharacterEncoding "{label}"\r\n System {{\r\n Block {{\r\n'
    text += f' BlockType Constant\r\n Name "{name}"\r\n Position [1,\r\n2]\r\n' + "}\r\n" * 3
    Path("m.mdl").write_bytes(text.encode(encoding or label))
    assert list(looplab.load("m.mdl").diagram.blocks) == [name]


def test_a_files_own_defaults_count_and_so_does_its_active_configuration(folder):
    solver = 'Simulink.ConfigSet {{\n$ObjectID {0}\nSimulink.SolverCC {{\nStopTime "{0}"\n}}\n}}\n'
    Path("m.mdl").write_text(
        f"Model {{\nArray {{\n{solver.format(3)}{solver.format(4)}{solver.format(5)}}}\n"
        'Simulink.ConfigSet {\n$PropName "ActiveConfigurationSet"\n$ObjectID 4\n}\n'
        'BlockParameterDefaults {\nBlock {\nBlockType Constant\nValue "7"\n}\n}\n'
        'System {\nBlock {\nBlockType Constant\nName "c"\n}\n}\n}\n'
    )
    result = looplab.load("m.mdl", {"solver.backend": "python", "solver.step": 1}).simulate()
    assert (result.time[-1], result["c"][0]) == (4, 7)


def test_a_models_own_workspace_is_read_in_each_form(sl):
    blocks = {"c": sl.block("Constant", Value="p.k")}
    savemat("values.mat", {"p": {"k": 4.0}})
    stored, element = Path("values.mat").read_bytes(), sl.element({"p": {"k": 4.0}})
    for options in (
        {"parts": {"simulink/modelworkspace.mat": stored}},
        {"parts": {"simulink/modelWorkspace.mxarray": element}, "kind": "mdl-package"},
        {"WSDataSource": "MATLAB Code", "WSMATLABCode": "p.k = 4;"},
        {"WSDataSource": "MAT-File", "WSSourceFileName": "C:\\lab\\values.mat"},
    ):
        assert sl.load(blocks, **options).parameters == {"p_k": 4}


def test_a_library_and_a_subsystem_file_beside_the_model_are_followed(sl):
    b = sl.block
    inner = {"in": b("Inport"), "g": b("Gain", "in", Gain="k"), "out": b("Outport", "g")}
    blocks = {"one": b("Constant"), "a": b("parts/Scale", "one", k=5), "b": b("parts/Scale", "a")}
    assert "unless its library is beside the model" in sl.refusal(blocks)
    sl.write({"Scale": b("SubSystem", inner=inner, mask={"k": "2"})}, "mdl", name="parts")
    sl.write(inner, name="piece")
    blocks["c"] = b("SubSystem", "b", ReferencedSubsystem="piece")
    assert sl.run(blocks, {"k": 3})["c"][0] == 30
    sl.write({"again": b("SubSystem", ReferencedSubsystem="piece")}, name="piece")
    assert "nested over 16 deep" in sl.refusal(blocks)


def refusal(name):
    with pytest.raises(looplab.InputError) as caught:
        looplab.load(name)
    return str(caught.value)


@pytest.mark.parametrize(
    "part, words",
    [
        ('<!DOCTYPE a [<!ENTITY b "c">]><Model>&b;</Model>', "document type"),
        ("<a>" * 5000, "nested over 200 deep"),
        ("<Model><System>", "XML is broken"),
        ("<Model/>", "holds no diagram"),
        ('<Model><System Ref="../../gone"/></Model>', "lacks the part"),
        ('<Model><System><Line><P Name="Src">9#out:1</P></Line></System></Model>', "not there"),
        ("<Model>" + " " * 200_000 + "</Model>", "unpacks to over"),
    ],
    ids=lambda text: text[:20],
)
def test_a_hostile_archive_is_refused_and_nothing_is_unpacked(folder, monkeypatch, part, words):
    monkeypatch.setattr(packages, "MAX_BYTES", 100_000)
    with zipfile.ZipFile("m.slx", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("simulink/blockdiagram.xml", part)
        archive.writestr("../outside.txt", "no")
    assert words in refusal("m.slx")
    assert [each.name for each in folder.iterdir()] == ["m.slx"]


def test_a_subsystem_that_contains_itself_is_refused(sl):
    loop = (
        '<System><Block BlockType="SubSystem" Name="a"><System Ref="system_root"/></Block></System>'
    )
    assert "nested over 16" in sl.refusal({}, parts={"simulink/systems/system_root.xml": loop})


@pytest.mark.parametrize("raw", [b"", b"PK\3\4", b"time,y\n0,1\n", b"Model {\n" * 300, b"\0" * 99])
def test_what_is_no_model_is_refused(folder, raw):
    Path("m.mdl").write_bytes(raw)
    assert refusal("m.mdl").startswith("m.mdl: it cannot be read as a Simulink model")


def test_a_file_that_was_cut_short_is_refused(sl, kind):
    path = sl.write(everything(sl), kind)
    path.write_bytes(path.read_bytes()[:-200])
    assert "cannot be read" in refusal(path)


@pytest.mark.slow
@settings(suppress_health_check=[HealthCheck.function_scoped_fixture], max_examples=60)
@given(data=st.data())
def test_any_text_in_any_value_gives_a_scenario_or_a_message(sl, data):
    odd = st.sampled_from(
        ["", "[]", "-1", "0", "inf", "nan", "[1 2; 3 4]", "'a'", "x", "1e9", "2i"]
    )
    kind, key = data.draw(
        st.sampled_from(
            [("Gain", "Gain"), ("Gain", "SampleTime"), ("Sum", "Inputs"), ("Demux", "Outputs"),
             ("TransferFcn", "Denominator"), ("StateSpace", "B"), ("Delay", "DelayLength"),
             ("FromWorkspace", "VariableName"), ("Selector", "Indices"), ("ZeroPole", "Poles")]
        )
    )  # fmt: skip
    value = data.draw(odd | st.text("12u()[];:'*- ", max_size=8))
    path = sl.write({"u": sl.block("Step"), "it": sl.block(kind, "u", **{key: value})})
    try:
        text = translate(path, "m", [], {}).text
    except looplab.InputError as error:
        text = str(error)
    assert "it" in text or "format: 1" in text
