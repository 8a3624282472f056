"""MATLAB's expressions, scripts and MAT files, and the parameters that they become."""

# ruff: noqa: E501  the table has several cases on a line

import math
from pathlib import Path

import control
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy.io import savemat
from scipy.linalg import expm

import looplab
from looplab.blocks._core.formula import parse_formula
from looplab.scenarios._simulink import block_handle
from looplab.scenarios._simulink.matlab import scripts
from looplab.scenarios._simulink.matlab.evaluation import Evaluator
from looplab.scenarios._simulink.matlab.formulas import formula_of
from looplab.scenarios._simulink.matlab.scripts import Scripts
from looplab.scenarios._simulink.matlab.syntax import parse_expression
from looplab.scenarios._simulink.matlab.workspace import Session, Workspace

SETUP = "a = 2; b = 3; v = [1 2 3]; A = [0 1; -2 -3]; B = [0; 1]; p.k = 5; s = tf('s');"
A, B = np.array([[0, 1], [-2, -3]]), np.array([[0], [1]])
SAMPLED = control.c2d(control.tf(1, [1, 3, 2]), 0.1)


def terms(text, script=SETUP):
    session, workspace = Session(), Workspace()
    Scripts(session, []).read(script, "script", Path("nowhere"), workspace)
    return Evaluator(session, workspace).value(parse_expression(text))


def value(text, script=SETUP):
    found = terms(text, script)
    return np.array([term.value for term in found.flat]).reshape(found.shape)


@pytest.mark.parametrize(
    "text, expected",
    [
        ("[1 -2]", [[1, -2]]), ("[1 - 2]", -1), ("[1-2]", -1), ("[a (b + 1)]", [[2, 4]]),
        ("[a - b -a]", [[-1, -2]]), ("[v(1) v (1)]", [[1, 1, 2, 3, 1]]), ("[a' b']", [[2, 3]]),
        ("[1 2\n\n3, 4;]", [[1, 2], [3, 4]]), ("[1 ... more\n 2] % no more", [[1, 2]]),
        ("-2^2", -4), ("2^-1", 0.5), ("2^3^2", 64), ("2^-1^2", 0.25), ("-v'", [[-1], [-2], [-3]]),
        ("1./v", [[1, 1 / 2, 1 / 3]]), ("2.^v", [[2, 4, 8]]), ("1.e1 + .5 + 1d1", 20.5),
        ("A * A", A @ A), ("A .* A", A * A), ("A^-1", np.linalg.inv(A)), ("A \\ B", [[-0.5], [0]]),
        ("B' / A", B.T @ np.linalg.inv(A)), ("v + B", [[1, 2, 3], [2, 3, 4]]), ("v * v'", 14),
        ("1:a + 1", [[1, 2, 3]]), ("0:0.1:0.3", [[0, 0.1, 0.2, 0.3]]), ("size(3:1)", [[1, 0]]),
        ("A(2, 1)", -2), ("A(2)", -2), ("A(:, end)", [[1], [-3]]), ("v(end:-1:2)", [[3, 2]]),
        ("A(:)'", [[0, -2, 1, -3]]), ("p.k", 5), ("~a == 0", 1), ("a > 1 && b ~= 3 || 0", 0),
        ("[zeros(1, 2); ones(1, 2)] + eye(2)", [[1, 0], [1, 2]]), ("[[] v []]", [[1, 2, 3]]),
        ("[mod(-1, 3) rem(-1, 3) round(-2.5) fix(-1.5)]", [[2, -1, -3, -1]]),
        ("[sum(A); max(A); prod(A, 2)']", [[-2, -2], [0, 1], [0, 6]]), ("max(v, 2)", [[2, 2, 3]]),
        ("conv([1 a], [1 b])", [[1, 5, 6]]), ("poly([-1+2i, -1-2i])", [[1, 2, 5]]),
        ("poly(A)", [[1, 3, 2]]), ("sum(roots([1 3 2]))", -3), ("polyval(v, a)", 11),
        ("sqrt(-4)", 2j), ("[1i 2]'", [[-1j], [2]]), ("sind(30) + norm([3 4])", 5.5),
        ("reshape(1:4, 2, 2)", [[1, 3], [2, 4]]), ("diag(v) * [1; 1; 1]", [[1], [2], [3]]),
        ("inv(blkdiag(A, A)) * [B; B]", [[-0.5], [0], [-0.5], [0]]), ("det([A B; v])", 7),
        ("expm(A)", expm(A)), ("linspace(0, a, 3)", [[0, 1, 2]]), ("cross(v, [0 0 1])", [[2, -1, 0]]),
        ("tfdata(feedback(a / s, 1 / (s + b)), 'v')", [[0, 2, 6]]), ("dcgain(zpk(-4, [-1 -2], 3))", 6),
        ("tfdata(pid(1, 2, 3, 4), 'v')", [[7, 9, 2]]), ("pade(2, 1)", [[-1, 1]]),
        ("tfdata(c2d(tf(1, [1 3 2]), 0.1), 'v')", [[0, *SAMPLED.num[0][0]]]),
        ("tfdata(ss(A, B, [1 0], 0), 'v')", [[0, 0, 1]]), ("c2d(A, B, 0.5)", expm(A / 2)),
        ("place(A, B, [-2+i -2-i])", [[3, 1]]), ("lqr(A, B, eye(2), 1)", control.lqr(A, B, np.eye(2), 1)[0]),
        ("dlqr(A, B, eye(2), 2)", control.dlqr(A, B, np.eye(2), 2)[0]), ("obsv(A, [1 0])", np.eye(2)),
    ],
    ids=lambda each: each if isinstance(each, str) else "",
)  # fmt: skip
def test_an_expression_has_matlabs_value(text, expected):
    assert_allclose(value(text), np.atleast_2d(expected), atol=1e-12, strict=False)
    assert value(text).shape == np.atleast_2d(expected).shape


@pytest.mark.slow
@pytest.mark.parametrize(
    "text",
    ["[1 2; 3]", "v(0)", "v(4)", "v * v", "1 +", "(1", "zeros(1e9)", "1:1e12", "sin()",
     "system('ls')", "eval('1')", "'a' + 1", "(" * 999, "1" + "+1" * 9999, "inv(zeros(5))", "s^1e9"],
    ids=lambda text: text[:20],
)  # fmt: skip
def test_a_wrong_or_endless_expression_is_refused(text):
    with pytest.raises(looplab.InputError):
        terms(text)


def formulas(leaves):
    def larger(parts):
        signs = st.sampled_from(["+", "-", "*", "/", "^2*", "*-", "<"])
        return st.builds("{}{}{}".format, parts, signs, parts) | parts.map("-({})".format)

    return st.recursive(leaves, larger, max_leaves=12)


@given(formulas(st.sampled_from(["a", "b", "v(2)", "0.7", "1", "pi", "A(2, 1)"])))
def test_a_terms_formula_gives_its_value_for_other_parameters_too(text):
    formula = parse_formula(formula_of(terms(text)[0, 0], lambda variable: variable.name))
    scope = {"a": 0.3, "b": 1.7, "v": (1.0, 2.0, 3.0), "A": ((0.0, 1.0), (-2.0, -3.0))}
    expected = value(text, f"{SETUP} a = 0.3; b = 1.7;").item()
    assert formula.evaluate(scope) == pytest.approx(expected, nan_ok=True) or not math.isfinite(
        expected
    )


@pytest.mark.parametrize(
    "script, expected",
    [
        ("clear all; close all, clc\nhold on\ny = 1; %{\ny = 2 % y = 3", 2),
        ("y = 1;\n%{\ny = 2;\n%}\ndisp('y = 3; % it''s'), plot(y'); title \"y = 4\"", 1),
        ("y = 1; x = y; y = 5; y = x + y;", 6),
        ("y = 0; for k = 1:4, if k == 3, continue, end; y = y + k; end", 7),
        ("y = 1; while true, y = 2 * y; if y > 5, break; end, end", 8),
        ("m = 'b'; switch m, case 'a', y = 1; case {'b', 'c'}, y = 2; otherwise, y = 3; end", 2),
        ("x(2, 2) = 3; x(:, 1) = [1 2]; x(end + 1, :) = 4; y = sum(x(:));", 14),
        ("[n, d] = tfdata(tf(2, [4 1]), 'v'); [~, m] = size(n); y = m + d(1);", 6),
        ("k = 2; f = @(x) k * x; k = 9; y = f(3);", 6),
        ("y = twice(4);\nfunction r = twice(x)\nr = 2 * x;\nend", 8),
        ("G = ss(1, 2, 3, 4); q.a.b = G.c; q.a.c = 1; y = q.a.b + q.a.c;", 4),
        ("t = 0:3; on = t >= 0; u = t(on); u(t > 1 & t < 3) = 10; y = sum(u) + find(t == 2);", 17),
        (
            "[n, d] = tfdata(minreal(tf([1 1], [2 6 4])), 'v'); y = n(2) + interp1(d, [0 4], 1.25);",
            1.5,
        ),
        (
            "y = 1; if mod(0.3, 0.1) == 0 && strcmp('a', 'a') && ~exist('z', 'var'), y = round(2.345, 1); end",
            2.3,
        ),
        ("G = 1 / tf('s'); [y, ~] = deal(dcgain(G / (1 + G)), 5);", 1),
        (
            "y = pole(tf(1, [2 1], 0.1, 'Variable', 'z^-1')) + zero(tf(1, [2 1], 1, 'Variable', 'z^-1'));",
            -0.5,
        ),
        ("y = 1; z = mystery(y); return\ny = 2;", 1),
    ],
)
def test_a_script_sets_its_variables(script, expected):
    assert value("y", script) == expected


def constant(sl, script, text="y", settings=None, **options):
    Path("init.m").write_text(script, encoding="utf-8")
    blocks = {"c": sl.block("Constant", Value=text)}
    return sl.load(blocks, settings, "init.m", **options)


@pytest.mark.parametrize(
    "script, words",
    [
        ("y = 1;\ny = mystery(2.5);", "(init.m:2: the function 'mystery' is not supported)"),
        (
            "y = 1;\nif input('go?'), y = 2; end",
            "(init.m:2: the function 'input' is not supported)",
        ),
        ("y = 1;\ny = 2 $ 3;", "(init.m:2: it cannot be read at '$ 3;')"),
        ("y = 1; while true, y = y + 1; end", "too much computing"),
        ("y = 2 * other;", "other, for 'c'"),
        ("y = 1; if ispc(0.5), return, end\ny = 2;", "(init.m:1: the function 'ispc'"),
        ("y = 1; x = [1 2\ny = 2;", "(init.m:1: it cannot be read"),
        ("load values", "init.m:1: load of 'values' was skipped"),
        ("y = 1; clear y", "y, for 'c'"),
    ],
)
def test_a_variable_that_a_script_may_have_changed_is_missing(sl, monkeypatch, script, words):
    monkeypatch.setattr(scripts, "_BUDGET_OF_ONE", 10_000)
    with pytest.raises(looplab.InputError) as caught:
        constant(sl, script)
    assert words in str(caught.value)


def test_nothing_in_a_script_is_executed(sl, folder):
    script = "y = 1; system('touch a'); !touch b\ndelete init.m\nplot(y); eval('y = 2'); load ../x"
    assert constant(sl, script).parameters == {"y": 1}
    assert sorted(each.name for each in folder.iterdir()) == ["init.m", "model.slx"]
    assert "skipped what sets no variable of the model: system, line 1, delete, plot" in sl.warnings
    assert "init.m:3: eval of 'y = 2' was skipped, though it may set values" in sl.warnings


@pytest.mark.parametrize("script", ["if ispc(0.5), load('g.mat'), end", "more_values"])
def test_what_may_have_set_values_is_a_warning_of_its_own(sl, script):
    constant(sl, f"y = 1; figure, {script}")
    assert sl.warnings.count("was skipped, though it may set values") == 1


def test_a_setting_of_a_variable_that_is_assigned_twice_is_a_warning(sl):
    for script, is_doubted in (("n = 30; y = n;", False), ("n = 30; n = n / 60; y = n;", True)):
        assert constant(sl, script, settings={"n": 6}).simulate()["c"][0] == 6
        assert ("n is assigned more than once" in sl.warnings) == is_doubted


def test_a_variable_is_not_taken_for_a_word_of_a_block(sl):
    blocks = {
        "u": sl.block("Constant", Value="value + low"),
        "relay": sl.block("Relay", "u", OnSwitchValue=9),
        "area": sl.block("Integrator", "relay", "u", InitialConditionSource="external"),
    }
    assert sl.run(blocks, InitFcn="value = 2; low = 3;")["area"][-1] == 5


def test_a_blocks_own_callback_sets_variables(sl):
    blocks = {"c": sl.block("Constant", Value="k", InitFcn="k = 7;")}
    assert sl.load(blocks, InitFcn="k = 2;").parameters == {"k": 7}


def test_variables_stay_parameters_with_their_formulas(sl):
    scenario = constant(sl, "R = 2; unused = 1; t = 3; tau = R * t; R = 5;", "[tau, R / 2]")
    assert scenario.parameters == {"R_2": 2, "t_2": 3, "tau": 6, "R": 5}
    assert_array_equal(scenario.simulate({"t_2": 4, "R": 1})["c"][0], [8, 0.5])


def test_a_setting_reaches_what_was_computed_and_a_sweep_is_warned_that_it_does_not(sl):
    script, text = "m = 2; K = lqr(0, 1, m^2, 1);", "[K m]"
    assert_allclose(constant(sl, script, text, {"m": 3}).simulate()["c"][0], [3, 3])
    assert "computed from m once" in sl.warnings
    assert "  # computed from m on import" in sl.text


def test_names_resolve_in_simulinks_order(sl):
    Path("more.m").write_text("f = 6;")
    savemat("data.mat", {"g": [[7], [8]], "text": "abc"})
    own = {
        "WSMATLABCode": "a = 1;",
        "InitFcn": "a = 9; b = 2; more; load data",
        "PreLoadFcn": "c = 9; d = 4;",
    }
    scenario = constant(sl, "a = 9; b = 9; c = 3; e = 9;", "[a b c d e f g']", {"e": "d+1"}, **own)
    assert_array_equal(scenario.simulate()["c_constant"][0], np.arange(1, 9))
    assert "the model sets a, b itself" in sl.warnings


def test_a_setting_leaves_a_masks_name_for_another_variable_alone(sl):
    inner = {"c": sl.block("Constant", Value="k"), "out": sl.block("Outport", "c")}
    blocks = {"y": sl.block("SubSystem", inner=inner, mask={"k": "other"})}
    result = sl.run(blocks | {"z": inner["c"]}, {"k": 1, "other": 2})
    assert (result["y"][0], result["z"][0]) == (2, 1)


def test_a_mat_file_that_overstates_a_size_is_refused(sl):
    savemat("values.mat", {"p": {"c": np.array([[1.0, "a", "b"]], dtype=object)}})
    raw, (size, huge) = Path("values.mat").read_bytes(), np.int32([[1, 3], [50_000, 50_000]])
    Path("values.mat").write_bytes(raw.replace(size.tobytes(), huge.tobytes()))
    assert "fewer elements" in sl.refusal({"c": sl.block("Constant")}, workspace="values.mat")


def test_a_mat_file_with_an_unknown_type_of_number_is_refused_by_both_readers(sl, cli):
    savemat("values.mat", {"y": np.arange(9.0)})
    raw = Path("values.mat").read_bytes()
    Path("values.mat").write_bytes(raw.replace(b"\x09\0\0\0\x48", b"\x0e\0\0\0\x48"))
    assert "damaged" in sl.refusal({"c": sl.block("Constant")}, workspace="values.mat")
    assert "damaged" in cli("fit", "values.mat").err


def test_a_function_file_beside_the_model_is_read(sl):
    Path("tank.m").write_text("function rate = tank(x)\nrate = x(2) - sqrt(x(1));")
    blocks = {
        "x": sl.block("Constant", Value="[9 1]"),
        "f": sl.block("MATLABFcn", "x", MATLABFcn="tank"),
    }
    assert sl.run(blocks)["f"][0] == -2


@pytest.mark.parametrize(
    "raw, words", [(b"MATLAB 7.3 MAT-file", "-v7"), (b"x" * 200, "cannot be read")]
)
def test_a_mat_file_that_cannot_be_read_is_refused(sl, raw, words):
    Path("values.mat").write_bytes(raw)
    assert words in sl.refusal({"c": sl.block("Constant")}, workspace="values.mat")


def test_a_parameter_is_evaluated_once(sl, monkeypatch):
    """The work that a model may ask for is limited, so a second time could get it refused."""
    texts = []
    monkeypatch.setattr(
        block_handle, "parse_expression", lambda x: parse_expression(texts.append(x) or x)
    )
    given = ["[7 8]", "[1 1]", "[3 9]", "0.25", "tf(5, [1 6])"]
    blocks = {
        "c": sl.block("Constant", Value=given[0]),
        "parts": sl.block("Demux", "c", Outputs=given[1]),
        "g": sl.block("TransferFcn", "parts", Numerator=given[2]),
        "late": sl.block("Delay", "g", InitialCondition=given[3]),
        "h": sl.block("cstblocks/LTI System", "late", sys=given[4]),
    }
    sl.load(blocks)
    assert [texts.count(text) for text in given] == [1] * len(given)
