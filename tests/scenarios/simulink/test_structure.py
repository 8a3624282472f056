"""Subsystems, tags, buses, sample times, the solver and the sinks."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

FIXED = {"SolverName": "ode4", "FixedStep": 0.1, "StopTime": 4}
VARIABLE = {"SolverName": "ode45", "StopTime": 4}
SOLVERS = pytest.mark.parametrize("solver", [FIXED, VARIABLE], ids=["fixed", "variable"])
COARSE = {"solver.step": 0.1}


def pulses(sl, period=2, delay=0.5):
    values = {"Period": period, "PulseWidth": 50, "PhaseDelay": delay}
    return sl.block("DiscretePulseGenerator", PulseType="Time based", **values)


@SOLVERS
@pytest.mark.parametrize("states", ["held", "reset"])
@pytest.mark.parametrize("output", ["held", "reset"])
def test_an_enabled_subsystem_runs_only_while_it_is_enabled(sl, solver, states, output):
    b = sl.block
    inner = {
        "on": b("EnablePort", StatesWhenEnabling=states),
        "one": b("Constant"),
        "area": b("Integrator", "one"),
        "out": b("Outport", "area", InitialOutput=-1, OutputWhenDisabled=output),
        "inside": b("ToWorkspace", "area", VariableName="inside"),
    }
    blocks = {"p": pulses(sl), "box": b("SubSystem", "enable=p", inner=inner)}
    result = sl.run(blocks | {"y": b("Outport", "box")}, COARSE, solver=solver)
    last = 0.9 if solver is FIXED else 1  # Simulink holds what the last step gave
    carried = states == "held"
    idle = [-1, last, last + carried] if output == "held" else [-1] * 3
    assert_allclose(
        result["y"][[2, 10, 20, 30, 38]], [idle[0], 0.5, idle[1], 0.5 + carried, idle[2]]
    )
    assert_allclose(result[result.names[0]][20], last if "box" in result.names[0] else idle[1])


@SOLVERS
@pytest.mark.parametrize(
    "edge, times",
    [("rising", [0.5, 2.5]), ("falling", [1.5, 3.5]), ("either", [0.5, 1.5, 2.5, 3.5])],
)
def test_a_triggered_subsystem_runs_once_at_each_edge(sl, solver, edge, times):
    b = sl.block
    inner = {
        "in": b("Inport"),
        "go": b("TriggerPort", TriggerType=edge),
        "last": b("UnitDelay", "total", SampleTime=-1),
        "total": b("Sum", "in", "last"),
        "out": b("Outport", "total", InitialOutput=-1),
    }
    blocks = {"p": pulses(sl), "t": b("Clock"), "y": b("SubSystem", "t", "trigger=p", inner=inner)}
    result = sl.run(blocks, COARSE, solver=solver)
    expected = [sum(each for each in times if each <= t) or -1 for t in result.time]
    assert_allclose(result["y"], expected)


@SOLVERS
def test_if_runs_one_action_and_merge_gives_its_output(sl, solver):
    b = sl.block

    def action(port, value):
        inner = {"a": b("ActionPort"), "c": b("Constant", Value=value), "o": b("Outport", "c")}
        return b("SubSystem", f"ifaction=if:{port}", inner=inner)

    blocks = {
        "t": b("Clock"),
        "if": b("If", "t", IfExpression="u1 < 0.95", ElseIfExpressions="u1 < 1.95, u1 > 2.95"),
        **{f"a{port}": action(port, 10 * port) for port in (1, 2, 3)},
        "y": b("Merge", "a1", "a2", "a3", Inputs=3),
    }
    assert_array_equal(sl.run(blocks, COARSE, solver=solver)["y"][5::10], [10, 20, 20, 30])


def test_tags_and_buses_cross_subsystems(sl):
    b = sl.block
    source = {
        "a": b("Constant", Value=2, signal="speed"),
        "b": b("Constant", Value="[3 4]", signal="place"),
        "bus": b("BusCreator", "a", "b", Inputs=2),
        "far": b("Goto", "bus", GotoTag="X", TagVisibility="global"),
        "near": b("Goto", "a", GotoTag="L"),
    }
    deep = {
        "from": b("From", GotoTag="X"),
        "pick": b("BusSelector", "from", OutputSignals="place,speed"),
        "both": b("Product", "pick:1", "pick:2"),
        "show": b("Display", "both"),
    }
    blocks = {
        "source": b("SubSystem", inner=source),
        "outer": b("SubSystem", inner={"deep": b("SubSystem", inner=deep)}),
        "lost": b("From", GotoTag="L"),
        "y": b("Outport", "lost"),
    }
    result = sl.run(blocks)
    assert_array_equal(result["outer/deep/show"][0], [6, 8])
    assert result["y"][0] == 0
    assert "'lost': no Goto within its reach has the tag 'L'" in sl.warnings
    assert "'lost': an input is not connected, and is taken as 0" in sl.warnings


def test_a_commented_block_is_gone_and_a_root_inport_is_zero(sl):
    b = sl.block
    twin = {"in": b("Inport"), "again": b("InportShadow"), "s": b("Sum", "in", "again")}
    blocks = {
        "in": b("Inport"),
        "off": b("S-Function", Commented="on"),
        "one": b("Constant"),
        "s": b("Sum", "in", "off", "one", Inputs=3),
        "y": b("SubSystem", "s", inner=twin | {"out": b("Outport", "s")}),
    }
    assert sl.run(blocks)["y"][0] == 2
    assert "'s': an input is not connected" in sl.warnings
    assert "'in': it is an input of the whole model" in sl.warnings


def test_an_external_input_feeds_the_inports(sl):
    blocks = {"a": sl.block("Inport"), "b": sl.block("Inport", Port=2)}
    solver = FIXED | {"LoadExternalInput": "on", "ExternalInput": "[t, 2 * t, t + 1]"}
    result = sl.run(blocks, solver=solver, InitFcn="t = (0:4)';")
    assert_allclose([result["a"], result["b"]], [2 * result.time, result.time + 1])


def test_the_active_variant_is_taken(sl):
    b = sl.block

    def variant(control, gain):
        inner = {"u": b("Inport"), "g": b("Gain", "u", Gain=gain), "y": b("Outport", "g")}
        return b("SubSystem", inner=inner, VariantControl=control)

    inner = {"u": b("Inport"), "y": b("Outport"), "a": variant("mode == 1", 5)}
    inner["b"] = variant("(default)", 7)
    blocks = {"one": b("Constant"), "y": b("SubSystem", "one", inner=inner, Variant="on")}
    assert [sl.run(blocks, {"mode": mode})["y"][0] for mode in (1, 2)] == [5, 7]
    assert "mode, for 'y'" in sl.refusal(blocks)


def test_a_rate_spreads_forwards_round_a_loop_and_backwards_to_a_source(sl):
    b = sl.block
    blocks = {
        "wave": b("Sin"),
        "delay": b("UnitDelay", "wave", SampleTime=-1),
        "hold": b("ZeroOrderHold", "delay", SampleTime="Ts"),
        "sum": b("Sum", "hold", "last"),
        "last": b("UnitDelay", "sum", SampleTime=-1),
    }
    scenario = sl.load(blocks, {"Ts": 0.5}, solver=VARIABLE)
    for period in (0.5, 1):
        result = scenario.simulate({"Ts": period, **COARSE})
        samples = np.sin(np.arange(4 / period + 1) * period)
        assert_allclose(result["wave"], samples[(result.time // period).astype(int)])
        assert_allclose(result["sum"][-1], samples[:-1].sum())
    assert not sl.warnings


@pytest.mark.parametrize(
    "solver, times, method, step",
    [
        ({"SolverName": "FixedStepAuto"}, [], "bs3", 0.2),
        ({"Solver": "ode1", "StopTime": "2*50"}, [], "euler", 2 * np.pi / 3 / 4),
        ({"SolverName": "FixedStepDiscrete"}, [0.3, 0.5], "euler", 0.1),
        ({"SolverName": "ode2"}, ["[1 0.25]"], "heun", 0.25),
        ({"SolverName": "ode8", "FixedStep": 0.5}, [], "dopri5", 0.5),
    ],
)
def test_a_fixed_step_carries_over(sl, solver, times, method, step):
    holds = {f"h{k}": sl.block("ZeroOrderHold", "u", SampleTime=t) for k, t in enumerate(times)}
    result = sl.run({"u": sl.block("Sin", Frequency=4, SampleTime=0), **holds}, solver=solver)
    assert (result.method, result.step) == (method, pytest.approx(step, rel=1e-15))
    assert "events: grid" in sl.text
    assert ("lacks ode8" in sl.warnings) == (method == "dopri5")


@pytest.mark.parametrize("given, method", [("ode1", "euler"), ("ode8", "dopri5"), (None, "bs3")])
def test_the_method_of_oden_carries_over(sl, given, method):
    solver = {"SolverName": "odeN"} | ({"ODENIntegrationMethod": given} if given else {})
    assert sl.run({"u": sl.block("Sin", SampleTime=0)}, solver=solver).method == method


def test_a_variable_step_model_has_its_events_located(sl):
    b = sl.block
    blocks = {"u": b("Step", Time=0.33333), "y": b("TransferFcn", "u", Denominator="[1 1]")}
    blocks["slope"] = b("Derivative", "y")
    result = sl.run(blocks, {"solver.backend": "native"}, solver={"SolverName": "ode15s"})
    late = np.maximum(result.time - 0.33333, 0)
    assert_allclose(result["y"], 1 - np.exp(-late), atol=1e-9)
    assert_allclose(result["slope"][late > 0.01], np.exp(-late[late > 0.01]), rtol=2e-4)
    assert len(result.time) > 10_000
    assert "'slope': Simulink takes a difference" in sl.warnings


@pytest.mark.parametrize("way", ["second order", "state port"])
def test_a_ball_bounces_to_the_right_height(sl, way):
    b = sl.block
    blocks = {"g": b("Constant", Value=-10), "v0": b("InitialCondition", "back", Value=0)}
    if way == "second order":
        limit = {"LimitX": "on", "LowerLimitX": 0, "ReinitDXDTwhenXreachesSaturation": "on"}
        blocks |= {
            "x": b("SecondOrderIntegrator", "g", "v0", ICX=4, ICSourceDXDT="external", **limit),
            "before": b("Memory", "x:2"),
            "back": b("Gain", "before", Gain=-0.5),
        }
    else:
        ports = {"InitialConditionSource": "external", "ShowStatePort": "on"}
        blocks |= {
            "x": b("Integrator", "v", InitialCondition=4),
            "v": b("Integrator", "g", "x", "v0", ExternalReset="falling", **ports),
            "back": b("Gain", "v:state", Gain=-0.5),
        }
    result = sl.run(blocks, {"solver.step": 0.01}, solver={"StopTime": 1.7})
    since = result.time - 0.8**0.5
    height = np.where(since < 0, 4 - 5 * result.time**2, 20**0.5 * since - 5 * since**2)
    assert_allclose(result["x"], height, atol=1e-8)


def test_periodic_sources_have_their_new_value_at_an_edge_with_a_variable_step(sl):
    blocks = {
        "saw": sl.block("simulink/S/Repeating Sequence", rep_seq_t="[0 0.3]", rep_seq_y="[0 3]"),
        "square": sl.block("SignalGenerator", WaveForm="square", Frequency=2.5),
    }
    result, rows = sl.run(blocks, COARSE, solver=VARIABLE), np.arange(41)
    assert_allclose(result["saw"], rows % 3, atol=1e-12)
    assert_array_equal(result["square"], np.where(rows % 4 < 2, -1, 1))


@pytest.mark.slow
def test_sinks_are_recorded_by_name_and_each_scope_is_a_figure(sl, cli, quick_figures):
    b = sl.block
    blocks = {
        "Step": b("Step"),
        "Gain": b("Gain", "Step", Gain=2, signal="level [m]"),
        "Mux": b("Mux", "Step", "Gain", Inputs=2),
        "Scope <b>": b("Scope", "Mux", "Gain", NumInputPorts=2),
        "XY": b("simulink/Sinks/XY Graph", "Step", "Gain"),
        "log": b("Record", "Gain"),
        "To Workspace": b("ToWorkspace", "Mux", VariableName="Step"),
        "To File": b("ToFile", "Gain"),
        "=cmd": b("Display", "Gain"),
        "idle": b("Scope"),
    }
    outcome = cli("run", sl.write(blocks), "--set", "solver.backend=python", "--out", "out")
    assert outcome.status == 0
    with open("out/signals.csv") as file:  # noqa: PTH123
        assert file.readline() == "time,Step_step,level_m,Step.0,Step.1,To_File,cmd\n"
    assert "scope-b.png, xy.png, log.png, report.html" in outcome.out
    assert "'idle': an input is not connected" in outcome.err


def test_blocks_keep_their_order_where_messages_shorten_their_names_alike(sl):
    first, last = (f"{'a' * 70} {number} of a row" for number in (1, 2))
    blocks = {
        first: sl.block("Constant", Value=11),
        "between": sl.block("Constant", Value=22),
        last: sl.block("Constant", Value=33),
    }
    sl.load(blocks)
    assert sl.text.index("value: 11") < sl.text.index("value: 22") < sl.text.index("value: 33")


def test_all_that_is_not_supported_is_in_one_message(sl):
    b = sl.block
    inner = {
        "s": b("S-Function"),
        "k": b("Gain", Gain="lqi(1.5)"),
        "c": b("Constant", Value="2+5i"),
    }
    blocks = {
        "box": b("SubSystem", inner=inner),
        "pid": b("slpidlib/PID Controller", ExternalReset="rising", TrackingMode="on", P="kp"),
        "wave": b("SignalGenerator", WaveForm="random"),
        "chart": b("SubSystem", SFBlockType="Chart", inner={}),
        "gain": b("Gain", Gain="K"),
    }
    message = sl.refusal(blocks, solver={"StartTime": 5})
    for words in (
        "'box/s' (S-Function): this type of block is not supported",
        "'box/k' (Gain): Gain is 'lqi(1.5)', and the function 'lqi' is not supported",
        "'box/c' (Constant): Value is '2+5i', and complex",
        "'pid' (PID Controller): ExternalReset 'rising' is not supported, only 'none'; Tracking",
        "'wave' (SignalGenerator): WaveForm 'random'",
        "'chart' (Chart)",
        "StartTime must be 0",
        "K, for 'gain'",
    ):
        assert words in message


def test_a_fault_of_the_diagram_names_the_block_of_the_model(sl):
    inner = {"Transfer\nFcn": sl.block("TransferFcn", Numerator="[1 0 0 0]")}
    message = sl.refusal({"Plant": sl.block("SubSystem", inner=inner)})
    assert message.startswith("model.slx: 'Plant/Transfer Fcn' (TransferFcn): ")
    assert "improper" in message


def test_a_data_type_is_run_as_double_with_a_warning(sl):
    assert sl.run({"c": sl.block("Constant", Value=0.1, OutDataTypeStr="single")})["c"][0] == 0.1
    assert "'c': the data type 'single' is run as double" in sl.warnings


PENDULUM = """function [rate, energy] = f(x, torque)
%#codegen
g = 9.81;
M = [2 0; 0 1];
rate = zeros(2, 1);
for k = 1:2
    rate(k) = x(3 - k);
end
rate(2) = torque - g * wrapped(x(1));
rate = M \\ (M * rate);
energy = x' * diag([g 1]) * x / 2;
function y = wrapped(angle)
if angle > 0.5
    y = 0.5;
elseif angle < -0.5
    y = -0.5;
else
    y = angle;
end
"""


@pytest.mark.parametrize("initial", ["[1; 0]", "1"])
def test_a_function_finds_the_sizes_of_its_inputs_round_a_loop(sl, initial):
    from scipy.integrate import solve_ivp

    b = sl.block
    script = PENDULUM if ";" in initial else PENDULUM.replace("x' * diag([g 1]) * x", "x(2)^2")
    blocks = {
        "torque": b("Constant", Value=0.2),
        "f": b("SubSystem", "x", "torque", script=script),
        "x": b("Integrator", "f", InitialCondition=initial),
        "energy": b("Outport", "f:2"),
        "state": b("Outport", "x"),
    }
    result = sl.run(blocks, {"solver.step": 0.01}, solver={"StopTime": 2})
    start = [1, float(initial == "1")]
    rates = lambda t, x: [x[1], 0.2 - 9.81 * np.clip(x[0], -0.5, 0.5)]  # noqa: E731
    angle, speed = solve_ivp(rates, (0, 2), start, rtol=1e-11, atol=1e-12).y[:, -1]
    assert_allclose(result["state"][-1], [angle, speed], atol=1e-6)
    assert_allclose(result["energy"][-1], (9.81 * angle**2 * (";" in initial) + speed**2) / 2, 1e-6)


def test_a_function_may_return_early(sl):
    body = "y = 0;\nif u < 0.45, return, end\n"
    body += "if u > 1, y = 9; if u > 1.5, return, end, end\ny = y + u;"
    function = sl.block("SubSystem", "u", script=f"function y = f(u)\n{body}")
    assert_allclose(sl.run({"u": sl.block("Clock"), "f": function})["f"][2::5], [0, 0.7, 10.2, 9])


@pytest.mark.parametrize(
    "body, words",
    [
        ("persistent n\ny = u;", "in line 2 of its function, 'persistent' is not supported"),
        ("y = u;\nwhile y < 5, y = 2 * y; end", "in line 3 of its function, a loop's condition"),
        ("y = k * u;", "k gets no value"),
        ("if u > 1, y = 1; end", "y gets no value, or not on every path"),
        ("y = f(u);", "calls itself"),
        ("y = u + rand;", "'rand' is not supported"),
    ],
)
def test_a_function_that_is_more_than_arithmetic_is_refused(sl, body, words):
    function = sl.block("SubSystem", "u", script=f"function y = f(u)\n{body}")
    assert words in sl.refusal({"u": sl.block("Clock"), "f": function}, InitFcn="k = 1;")
