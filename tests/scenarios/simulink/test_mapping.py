"""Each mapped block, in a model of its own, against a closed form or a recurrence."""

# ruff: noqa: E501  the tables have a case on each line

import control
import numpy as np
import pytest
from numpy import cos, exp, pi, sin
from numpy.testing import assert_allclose
from scipy.io import savemat
from scipy.signal import lfilter

from looplab.scenarios._simulink.mapping import RULES

T = np.arange(21) / 10
K = np.arange(21)
U = 2 * sin(3 * T + 0.5)  # the signal u
W = T - 0.95  # the signal w, which changes its sign between two rows
LIB = "simulink/Any/"
EXTRA = "simulink_extras/Additional\nLinear/"
SAMPLED = {"SampleTime": 0.1}
DISCRETE_PID = {"TimeDomain": "Discrete-time", "P": 2, "I": 3, "D": 0.5, "N": 4, **SAMPLED}
Z = control.tf("z")


def held(signal, every):
    return signal[K // every * every]


def late(signal, samples=1, initial=0.0):
    return np.r_[[initial] * samples, signal[:-samples]]


def through(system, signal=U):
    above, below = (np.ravel(each) for each in control.tfdata(system))
    return lfilter(np.pad(above, (len(below) - len(above), 0)), below, signal)


def recurrence(rule, start=0.0):
    values = [start]
    for u in U:
        values.append(rule(values[-1], u))
    return np.array(values[1:])


def simulink_draws(seed, count, uniform=False):
    """The generator, in whole numbers."""
    state, draws = (seed % 32768) * 65536 + (seed & 32768) + (seed >> 16) or 1144108930, []
    while len(draws) < count:
        first = state = state * 16807 % (2**31 - 1)
        if uniform:
            draws.append(first / (2**31 - 1))
            continue
        state = state * 16807 % (2**31 - 1)
        a, b = (2 * each / (2**31 - 1) - 1 for each in (first, state))
        if (square := a * a + b * b) <= 1:
            draws.append(a * np.sqrt(-2 * np.log(square) / square))
    return np.array(draws)


def case(kind, inputs, expected, tolerance=1e-12, **values):
    name = "-".join([kind.rpartition("/")[2], *map(str, list(values.values())[:2])])
    return pytest.param(kind, inputs.split(), values, expected, tolerance, id=name[:60])


def pair(*columns):
    return np.column_stack(np.broadcast_arrays(*columns))


SOURCES = [
    case("Constant", "", pair(T * 0 + 1, -2), Value="[1 -2]"),
    case("Ground", "", 0 * T),
    case("Step", "", 1.0 * (T >= 1)),
    case("Step", "", np.where(T >= 0.6, 3, -1), Time=0.45, Before=-1, After=3, SampleTime=0.3),
    case(LIB + "Ramp", "", 1 + 2 * np.maximum(T - 0.5, 0), slope=2, start=0.5, InitialOutput=1),
    case("Clock", "", T),
    case("DigitalClock", "", held(T, 3), SampleTime=0.3),
    case("DigitalClock", "", np.r_[0, held(T, 3)[:-1] + 0.1], SampleTime="[0.3 0.1]"),
    case("Sin", "", 1 + sin(T), Bias=1),
    case("Sin", "", sin(2 * pi * (K + 1) / 8), SineType="Sample based", Samples=8, Offset=1, **SAMPLED),
    case("Sin", "u", sin(2 * U), TimeSource="Use external signal", Frequency=2),
    case("SignalGenerator", "", 2 * sin(2 * pi * 0.3 * T), Amplitude=2, Frequency=0.3),
    case("SignalGenerator", "", -np.sign(sin(4 * T + 1e-9)), WaveForm="square", Frequency=4, Units="rad/sec"),
    case("SignalGenerator", "", 1 - 2 * (0.7 * T % 1), WaveForm="sawtooth", Frequency=0.7),
    case("DiscretePulseGenerator", "", 1.0 * ((K - 1) % 5 < 2) * (K > 0), Period=5, PulseWidth=2, PhaseDelay=1, **SAMPLED),
    case("DiscretePulseGenerator", "", 3.0 * (K % 10 < 3), PulseType="Time based", Period=1, PulseWidth=30, Amplitude=3),
    case("DiscretePulseGenerator", "", 1.0 * (K % 10 < 5), PulseType="Time-based", Period=1, PulseWidth=50),
    case(LIB + "Pulse\nGenerator", "", 2.0 * (K % 10 > 4), period=1, duty=50, start=0.5, amplitude=2),
    case(LIB + "Chirp Signal", "", sin(2 * pi * (0.1 * T + 0.9 * T**2 / 2)), T=1),
    case(LIB + "Band-Limited\nWhite Noise", "", 2 * simulink_draws(23341, 21), Cov=0.4),
    case("RandomNumber", "", 1 + 3 * simulink_draws(0, 21), Mean=1, Variance=9),
    case("UniformRandomNumber", "", 2 * simulink_draws(100_001, 21, True) - 1, Seed=100_001),
    case(LIB + "Counter\nLimited", "", K % 4, uplimit=3),
    case(LIB + "Counter\nFree-Running", "", K // 2 % 8, NumBits=3, tsamp=0.2),
    case("FromWorkspace", "", pair(2 * T, 1 - T), VariableName="[0.5 1 0.5; 1 2 0]"),
    case("FromWorkspace", "", np.select([T > 1.5, T >= 1, T >= 0.5], [0, 4, 3]), VariableName="[0.5 3; 1 4; 1.5 4]", Interpolate="off", OutputAfterFinalValue="Setting to zero"),
    case("FromWorkspace", "", np.minimum(T, 1), VariableName="timeseries([0 1], [0 1])", OutputAfterFinalValue="Holding final value"),
    case("FromWorkspace", "", T % 0.75, VariableName="struct('time', [0; .75], 'signals', struct('values', [0; .75]))", OutputAfterFinalValue="Cyclic repetition"),
    case("FromFile", "", 3 * T + 1, FileName="line.mat"),
    case(LIB + "Repeating\nSequence", "", 2 * (T % 0.75), rep_seq_t="[1 1.75]", rep_seq_y="[0 1.5]"),
    case(LIB + "Repeating\nSequence\nStair", "", np.array([3, 1, 4])[K % 3], OutValues="[3 1 4].'"),
]  # fmt: skip

RISE = 1 - exp(-T)
CONTINUOUS = [
    case("Integrator", "t", 1 + T**2 / 2, InitialCondition=1),
    case("Integrator", "one", np.minimum(T, 1.25), LimitOutput="on", UpperSaturationLimit=1.25, InitialCondition=-1, LowerSaturationLimit=0),
    case("Integrator", "one w", np.where(T < 1, T, T - 1), ExternalReset="rising"),
    case("Integrator", "one u", T + U[0], InitialConditionSource="external"),
    case("Integrator", "one", (T + 0.5) % 0.75 - 0.5, WrapState="on", WrappedStateLowerValue=-0.5, WrappedStateUpperValue=0.25),
    case("SecondOrderIntegrator", "one", 1 + 2 * T + T**2 / 2, ICX=1, ICDXDT=2),
    case("StateSpace", "one", pair(RISE + 2, 1 + 3 * exp(-T) + 1), 1e-5, A="-eye(2)", B="[1; 1]", C="eye(2)", D="[2; 1]", X0="[0 4]"),
    case("DescriptorStateSpace", "one", RISE, 1e-5, E=2, A=-2, B=2, D=0),
    case("TransferFcn", "one", 1 - exp(-T) * (1 + T), 1e-5),
    case("TransferFcn", "one", pair(RISE, 2 * exp(-T)), 1e-5, Numerator="[0 2; 4 0]", Denominator="[2 2]"),
    case(EXTRA + "Transfer Fcn\n(with initial states)", "one", 2 + exp(-T), 1e-5, N=2, D="[1 1]", X0=1.5),
    case(EXTRA + "Transfer Fcn\n(with initial outputs)", "one", 2 + exp(-T), 1e-5, N=2, D="[1 1]", Y0=3),
    case("ZeroPole", "one", 1 - exp(-T) * (cos(T) + sin(T)), 1e-5, Zeros="[]", Poles="[-1+i, -1-i]", Gain=2),
    case("cstblocks/LTI System", "t", np.where(T > 0.5, T - 1.5 + exp(0.5 - T), 0), 1e-5, sys="exp(-0.5 * tf('s')) / (tf('s') + 1)"),
    case("cstblocks/LTI System", "one", 1 + exp(-T), 1e-5, sys="ss(-1, 1, 1, 0)", IC=2),
    case("cstblocks/LTI System", "u", through(1 / (Z - 0.5) / Z**2), sys="tf(1, [1 -0.5], 0.1, 'InputDelay', 2)"),
    case("cstblocks/LTI System", "uw", U - 2 * W, sys="[1 -2]"),
    case("TransportDelay", "t", np.where(T > 0.25, T - 0.25, 7), DelayTime=0.25, InitialOutput=7),
    case("VariableTransportDelay", "t one", np.maximum(T - 1, 0), MaximumDelay=2),
    case("Derivative", "u", np.r_[0, np.diff(U) / 0.1]),
    case("simulink_extras/L/Switched\nderivative for linearization", "t", 1.0 * (K > 0)),
    case("slpidlib/PID Controller", "one", 2 + 3 * T + 1 + exp(-2 * T), 1e-4, P=2, I=3, D=0.5, N=2, InitialConditionForIntegrator=1),
    case("slpidlib/PID Controller", "one", 2 * (1 + 3 * T), Form="Ideal", Controller="PI", P=2, I=3, D=9),
    case("pid_lib/PID Controller", "one", np.minimum(1 + T, 2), LimitOutput="on", UpperSaturationLimit=2),
    case("slpidlib/PID Controller (2DOF)", "t one", 2 * (T / 2 - 1) + T**2 / 2 - T, P=2, b=0.5),
    case("simulink_need_slupdate/PID Controller", "t", 3.0 * (K > 0), P=0, I=0, D=3),
    case(EXTRA + "PID Controller", "t", T + T**2 + 3 * (K > 0), P=1, I=2, D=3),
    case(EXTRA + "PID Controller\n(with Approximate\nDerivative)", "one", 1 + 2 * T + 3 * exp(-T), 1e-5, P=1, I=2, D=3, N=1),
]  # fmt: skip

TUSTIN = 0.05 * (Z + 1) / (Z - 1)
DISCRETE = [
    case("ZeroOrderHold", "u", held(U, 10)),
    case("RateTransition", "u", held(U, 2), OutPortSampleTime=0.2),
    case("RateTransition", "slow", late(held(U, 4), 4), OutPortSampleTime=0.2),
    case("UnitDelay", "slow", late(held(U, 4), 4, 5), SampleTime=-1, X0=5),
    case("UnitDelay", "u", late(U), SampleTime=-1),
    case("Delay", "u", late(U, 2, 1), InitialCondition=1),
    case(LIB + "Integer Delay", "u", late(U, 3), NumDelays=3, vinit=0, samptime=0.1),
    case("Memory", "u", late(U, 1, 4), InitialCondition=4),
    case("DiscreteIntegrator", "u", 1 + 0.2 * late(np.cumsum(U)), gainval=2, InitialCondition=1, **SAMPLED),
    case("DiscreteIntegrator", "u", np.cumsum(U), IntegratorMethod="Accumulation: Backward Euler", InitialConditionSetting="Auto", **SAMPLED),
    case("DiscreteIntegrator", "u", through(TUSTIN) - 0.05 * U[0], IntegratorMethod="Integration: Trapezoidal", **SAMPLED),
    case("DiscreteIntegrator", "one w u", np.where(T < 1, U[0] + T, U[10] + T - 1), ExternalReset="rising", InitialConditionSource="external", **SAMPLED),
    case("DiscreteTransferFcn", "u", through(1 / (Z + 0.5))),
    case("DiscreteTransferFcn", "u", through(1 / (2 * Z + 1)) + 3 * (-0.5) ** K, Denominator="[2 1]", InitialStates=3),
    case("DiscreteFilter", "u", lfilter([1], [1, 0.5], U)),
    case("DiscreteFir", "u", (U + late(U, 1, 2)) / 2, InitialStates=2),
    case("DiscreteZeroPole", "u", through((Z - 1) / Z / (Z - 0.5)), **SAMPLED),
    case("DiscreteStateSpace", "u", through(1 + 1 / (Z - 0.5)) + 2 * 0.5**K, A=0.5, InitialCondition=2, **SAMPLED),
    case(LIB + "Transfer Fcn\nFirst Order", "u", recurrence(lambda y, u: 0.95 * y + 0.05 * u, 1), ICPrevOutput=1),
    case(LIB + "Transfer Fcn\nLead or Lag", "u", through((Z - 0.75) / (Z - 0.95))),
    case(LIB + "Difference", "u", U - late(U, 1, 3), ICPrevInput=3),
    case(LIB + "Discrete Derivative", "u", (U - late(U)) / 0.1),
    case("slpidlib/PID Controller", "u", through(2 + 0.3 / (Z - 1) + 2 / (1 + 0.4 / (Z - 1))), 1e-10, **DISCRETE_PID),
    case("slpidlib/Discrete PID Controller", "u", through(2 + 3 * TUSTIN + 2 / (1 + 4 * TUSTIN)), 1e-10, IntegratorMethod="Trapezoidal", FilterMethod="Trapezoidal", **DISCRETE_PID),
    case("slpidlib/Discrete PID Controller (2DOF)", "u zero", through(2 + 3 / (Z - 1) + 5 * (Z - 1) / Z), 1e-10, UseFilter="off", UseKiTs="on", **DISCRETE_PID),
]  # fmt: skip

ARITHMETIC = [
    case("Gain", "uw", pair(2 * U, 3 * W), Gain="[2; 3]"),
    case("Gain", "u", held(U, 2), SampleTime=0.2),
    case("Gain", "uw", pair(U + 2 * W, 3 * U + 4 * W), Gain="[1 2; 3 4]", Multiplication="Matrix(K*u)"),
    case("Gain", "uw", pair(U + 3 * W, 2 * U + 4 * W), Multiplication="Matrix(u*K)", Gain="[1 2; 3 4]"),
    case(LIB + "Matrix\nGain", "uw", U - W, K="[1 -1]"),
    case(LIB + "Slider\nGain", "u", 3 * U, gain=3),
    case("UnaryMinus", "u", -U),
    case(LIB + "Unary Minus", "u", -U),
    case("simulink_extras/T/Radians\nto Degrees", "u", np.degrees(U)),
    case("simulink_extras/T/Degrees to\nRadians", "u", np.radians(U)),
    case("Sum", "u w one", W - U + 1, Inputs="-|+|+"),
    case("Sum", "u w one", U + W + 1, Inputs=3),
    case("Sum", "uw", -U - W, Inputs="-"),
    case("Product", "u w", U * W),
    case("Product", "u w one", U / W, Inputs="*/*"),
    case("Product", "uw", 1 / (U * W), Inputs="/"),
    case("Product", "matrix uw", pair(U + 2 * W, 3 * U + 4 * W), Multiplication="Matrix(*)"),
    case("Product", "matrix uw", pair(W - 2 * U, 1.5 * U - W / 2), Inputs="/*", Multiplication="Matrix(*)"),
    case("DotProduct", "uw uw", U**2 + W**2),
    case(LIB + "Dot Product", "u w", U * W),
    case("Bias", "uw", pair(U + 1, W + 2), Bias="[1 2]"),
    case("Abs", "u", abs(U)),
    case("Signum", "w", np.sign(W)),
    case("Sqrt", "t", np.sqrt(T)),
    case("Sqrt", "w", np.sign(W) * abs(W) ** 0.5, Operator="signedSqrt"),
    case("Math", "u", exp(U)),
    case("Math", "u w", np.fmod(U, W), Operator="rem"),
    case("Math", "u w", U % W, Operator="mod"),
    case("Fcn", "t", K % 2 / 10, Expr="rem(u, 0.2)"),
    case("Math", "u zero", U, Operator="mod"),
    case("Math", "matrix", np.tile([[1, 3], [2, 4]], (21, 1, 1)), Operator="transpose"),
    case("Trigonometry", "u w", np.arctan2(U, W), Operator="atan2"),
    case("Trigonometry", "u", np.arcsinh(U), Operator="asinh"),
    case("Trigonometry", "u", np.arcsin(np.clip(U, -1, 1)), Operator="asin"),
    case("Math", "w w", np.sign(W) * abs(W) ** W, Operator="pow", SignedPower="on"),
    case("Rounding", "u", np.trunc(U), Operator="fix"),
    case("Polyval", "u", U**2 - 3, Coefs="[1 0 -3]"),
    case("MinMax", "uw", np.maximum(U, W), Function="max"),
    case("DataTypeConversion", "u", np.floor(U), OutDataTypeStr="int16", RndMeth="Floor"),
    case("Fcn", "uw", U * W - U**2 + (W > 0), Expr="u*u[2] + -u(1)^2 + !(u(2) <= 0 || sgn(pi) != 1)"),
    case("Fcn", "w", np.sign(W) * abs(W) ** 0.5, Expr="sqrt(u)"),
    case("MATLABFcn", "uw", pair(sin(U), sin(W))),
    case("MATLABFcn", "uw", U**2 + W**2, MATLABFcn="u' * u"),
]  # fmt: skip

NONLINEAR = [
    case("Saturate", "u", np.clip(U, -0.5, 0.5)),
    case(LIB + "Saturation\nDynamic", "one u zero", np.clip(U, 0, 1)),
    case(LIB + "Dead Zone\nDynamic", "one u zero", U - np.clip(U, 0, 1)),
    case("DeadZone", "u", U - np.clip(U, -0.5, 0.5)),
    case("Relay", "u", recurrence(lambda y, u: 5 if u >= 1.5 else 0 if u <= -1 else y), OnSwitchValue=1.5, OffSwitchValue=-1, OnOutputValue=5),
    case("Quantizer", "u", np.round(2 * U) / 2),
    case("Backlash", "u", recurrence(lambda y, u: np.clip(y, u - 0.5, u + 0.5))),
    case(LIB + "Coulomb &\nViscous Friction", "u", np.sign(U) * 2 + U, offset=2),
    case("RateLimiter", "u", recurrence(lambda y, u: np.clip(u, y - 0.3, y + 0.1), U[0]), FallingSlewLimit=-3),
    case("RateLimiter", "quick", recurrence(lambda y, u: np.clip(u, y - 0.1, y + 0.1), -1), SampleTimeMode="inherited", InitialCondition=-1),
    case("InitialCondition", "u", np.r_[1, U[1:]]),
    case("Switch", "u t one", U),
    case("Switch", "u positive one", np.where(W > 0, U, 1)),
    case("Switch", "u w one", np.where(W > 0.5, U, 1), Criteria="u2 > Threshold", Threshold=0.5),
    case("ManualSwitch", "u w", U),
    case(LIB + "Manual Switch", "u w", W, sw=0),
    case("MultiPortSwitch", "t u w one", np.select([T < 1, T < 2], [U, W], 1), DataPortOrder="Zero-based contiguous"),
    case("RelationalOperator", "u w", 1.0 * (U >= W)),
    case(LIB + "Compare\nTo Constant", "u", 1.0 * (U > 1), relop=">", const=1),
    case(LIB + "Compare\nTo Zero", "u", 1.0 * (U <= 0)),
    case(LIB + "Interval Test", "u", 1.0 * (abs(U) <= 0.5)),
    case("Logic", "positive t", 1.0 * ((W > 0) ^ (T != 0)), Operator="XOR"),
    case("Lookup", "u", 2 * U, InputValues="[0 1]", Table="[0 2]"),
    case("Lookup2D", "u w", U + 2 * W, Table="[0 2; 1 3]"),
    case("Lookup_n-D", "u", np.interp(U, [-1, 0, 1], [1, 0, 3]), NumberOfTableDimensions=1, BreakpointsForDimension1="-1:1", Table="[1 0 3]", ExtrapMethod="Clip"),
]  # fmt: skip

ROUTING = [
    case("Mux", "u uw", pair(U, U, W), Inputs="[1 2]"),
    case("BusCreator", "u w", pair(U, W), Inputs="'a','b'"),
    case("Demux", "uwu", pair(U, W), Outputs=2),
    case("Demux", "uwu", pair(U, W), Outputs="[-1 1]"),
    case("BusSelector", "uw", W, OutputSignals="signal2"),
    case("SignalConversion", "u", U),
    case("SignalSpecification", "u", U),
    case("Gain", "u", U, Commented="through", Gain="nonsense("),
    case("Concatenate", "u w", pair(U, W)),
    case("Concatenate", "uw uw", np.stack([pair(U, W)] * 2, 2), Mode="Multidimensional array", ConcatenateDimension=2),
    case("Reshape", "matrix", np.tile([1, 3, 2, 4], (21, 1))),
    case("Selector", "uwu", pair(W, U), Indices="[2 1]"),
    case("Selector", "matrix", np.tile([2, 4], (21, 1)), NumberOfDimensions=2, IndexOptions="Select all,Index vector (dialog)", Indices="1,2"),
]  # fmt: skip

CASES = [*SOURCES, *CONTINUOUS, *DISCRETE, *ARITHMETIC, *NONLINEAR, *ROUTING]
# These need models of several blocks, and are in the other files.
ELSEWHERE = """Signal Builder; MATLAB Function; Goto; From; SubSystem; EnablePort; ActionPort;
    TriggerPort; Inport; InportShadow; Outport; If; Merge; Scope; XY Graph; Record; ToWorkspace;
    ToFile; Display; commented through"""


@pytest.mark.slow
@pytest.mark.parametrize("kind, inputs, values, expected, tolerance", CASES)
def test_a_block_gives_its_closed_form(sl, kind, inputs, values, expected, tolerance):
    b = sl.block
    signals = {
        "u": b("Sin", Amplitude=2, Frequency=3, Phase=0.5, SampleTime=0),
        "t": b("Clock"),
        "w": b("Bias", "t", Bias=-0.95),
        "one": b("Constant"),
        "zero": b("Constant", Value=0),
        "matrix": b("Constant", Value="[1 2; 3 4]"),
        "uw": b("Mux", "u", "w", Inputs=2),
        "uwu": b("Mux", "uw", "u", Inputs=2),
        "slow": b("ZeroOrderHold", "u", SampleTime=0.4),
        "quick": b("ZeroOrderHold", "u", SampleTime=0.1),
        "positive": b("RelationalOperator", "w", "zero", OutDataTypeStr="boolean"),
    }
    if kind == "FromFile":
        savemat("line.mat", {"line": [[0, 1], [1, 4]]})
    result = sl.run({**signals, "it": b(kind, *inputs, **values), "y": b("Outport", "it")})
    assert_allclose(result["y"], expected, rtol=0, atol=tolerance * max(1, np.abs(expected).max()))


@pytest.mark.parametrize(
    "windup, expected",
    [
        ({"AntiWindupMode": "clamping"}, 0.62),
        ({"AntiWindupMode": "back-calculation", "Kb": 5}, 0.72),
        ({"AntiWindupMode": "back-calculation", "Kb": 1, "I": 0.4, "UseKiTs": "on"}, 0.72),
    ],
)
def test_a_backward_pid_judges_its_limit_before_the_present_sample(sl, windup, expected):
    """The integral rests at 0.8 when clamped, and else where 0.4 = 0.5 + integral - 1."""
    values = {"TimeDomain": "Discrete-time", "SampleTime": 0.2, "P": 0.5, "I": 2, **windup}
    limit = {"LimitOutput": "on", "UpperSaturationLimit": 1, "IntegratorMethod": "Backward Euler"}
    error = sl.block("Step", Before=1, After=-0.2, SampleTime=0)
    result = sl.run({"e": error, "u": sl.block("slpidlib/PID Controller", "e", **values, **limit)})
    assert result["u"][10] == pytest.approx(expected)


def test_blocks_that_compute_nothing_are_left_out(sl):
    idle = {name: sl.block(name) for name, rule in RULES.items() if rule.becomes == "nothing"}
    scenario = sl.load({**idle, "one": sl.block("Constant")})
    assert list(scenario.diagram.blocks) == ["one"]
    assert "dashboard" in sl.warnings


def test_every_rule_has_a_model():
    tested = {" ".join(each.values[0].split()).rpartition("/")[2] for each in CASES}
    tested |= set(" ".join(ELSEWHERE.split()).split("; "))
    assert [n for n, rule in RULES.items() if n not in tested and rule.becomes != "nothing"] == []


def test_a_pulse_without_a_period_is_refused(sl):
    pulse = sl.block("DiscretePulseGenerator", PulseType="Time based", Period=0)
    assert "its Period must be above 0" in sl.refusal({"pulse": pulse})
