"""Sources that follow a formula."""

from looplab.blocks._core.errors import InputError
from looplab.scenarios._simulink.block_handle import BlockHandle
from looplab.scenarios._simulink.draft import Wire
from looplab.scenarios._simulink.mapping.rule import Family
from looplab.scenarios._simulink.matlab.terms import ONE, PI, TIME, ZERO, Operand, Term, apply
from looplab.scenarios._simulink.rates import Rate, Sampled, common_period
from looplab.scenarios._simulink.settings import unless_default

FAMILY = Family("Sources")
maps = FAMILY.maps

_SIMULATION_TIME = {"TimeSource": "Use simulation time"}
_PULSE_TIMES = ("Period|period", "PulseWidth|duty", "PhaseDelay|start")
_SEED_NOTE = "It draws Simulink's numbers, whatever `seed` is. Remove `stream` for runs that differ"


@maps("Constant", "constant", timing="sampled", Value="1", SampleTime="inf", VectorParams1D="on")
def _constant(block: BlockHandle) -> Wire:
    array = block.array("Value")
    is_row = not block.is_on("VectorParams1D") and len(array) == 1 < array.size
    return block.add("constant", value=array.tolist() if is_row else block.setting("Value"))


@maps("Ground", "constant", timing="virtual")
def _ground(block: BlockHandle) -> Wire:
    return block.instance.level.zero()


@maps("Step", "step", Time="1", Before="0", After="1")
def _step(block: BlockHandle) -> Wire:
    time, before = block.setting("Time", 0), block.setting("Before", 0)
    return block.add("step", time=time, before=before, after=block.setting("After", 1))


@maps("Ramp", "ramp", timing="continuous", slope="1", start="0", X0="0")
def _ramp(block: BlockHandle) -> Wire:
    before = block.setting("InitialOutput|X0", 0)
    return block.add(
        "ramp", slope=block.setting("slope"), time=block.setting("start", 0), before=before
    )


@maps("Clock", "clock", timing="continuous")
@maps("DigitalClock", "clock, zero_order_hold", SampleTime="1")
def _clock(block: BlockHandle) -> Wire:
    return block.add("clock")


@maps(
    "Sin",
    "sine",
    Amplitude="1",
    Bias="0",
    Frequency="1",
    Phase="0",
    Samples="10",
    Offset="0",
)
def _sine(block: BlockHandle) -> Wire:
    if block.option("TimeSource", {"Use simulation time": False, "Use external signal": True}):
        block.choice("SineType", ["Time based"])
        wave = apply("sin", block.term("Frequency") * block.signal() + block.term("Phase"))
        return block.add_formula(block.term("Amplitude") * wave + block.term("Bias"))
    settings = {"amplitude": block.setting("Amplitude", 1), "bias": block.setting("Bias", 0)}
    if block.option("SineType", {"Time based": True, "Sample based": False}):
        angle = {"frequency": block.setting("Frequency"), "phase": block.setting("Phase", 0)}
        return block.add("sine", **angle, **settings)
    samples = block.term("Samples")
    phase = unless_default(0, 2 * PI * block.term("Offset") / samples)
    period = samples * block.sampling()["sample_time"]
    return block.add("sine", period=period, phase=phase, **settings)


@maps(
    "SignalGenerator",
    "sine, pulse, expression",
    "The waveform `random` is refused",
    "continuous",
    only=_SIMULATION_TIME,
    Amplitude="1",
    Frequency="1",
)
def _signal_generator(block: BlockHandle) -> Wire:
    form = block.choice("WaveForm", ("sine", "square", "sawtooth"))
    in_hertz = block.option("Units", {"Hertz": True, "rad/sec": False})
    amplitude, frequency = block.term("Amplitude"), block.term("Frequency")
    if form == "sine":
        angular = 2 * PI * frequency if in_hertz else frequency
        return block.add("sine", frequency=angular, amplitude=unless_default(1, amplitude))
    period = (ONE if in_hertz else 2 * PI) / frequency
    if form == "square" and not block.is_fixed_step:
        half = period / 2
        return block.add(
            "pulse", period=period, width=half, time=half, high=amplitude, low=-amplitude
        )
    cycle_fraction = apply("wrap", TIME * frequency if in_hertz else TIME / period, 1)
    square = apply("if", apply(">=", cycle_fraction, 0.5), amplitude, -amplitude)
    return block.add_formula(square if form == "square" else amplitude * (1 - 2 * cycle_fraction))


def is_time_based(block: BlockHandle) -> bool:
    """Whether a Pulse Generator counts time, and not samples."""
    kinds = {"Sample based": False, "Time based": True}
    return block.type == "Pulse Generator" or block.option("PulseType", kinds)


def _pulse_times(block: BlockHandle) -> dict[str, Term]:
    """A pulse's period, width and delay, in units of time."""
    period, width, delay = map(block.term, _PULSE_TIMES)
    if (delay.value or 0) < 0:
        raise InputError("a PhaseDelay below 0 is not supported")
    if is_time_based(block):
        return {"period": period, "width": period * width / 100, "time": delay}
    ts = block.sampling()["sample_time"]
    return {"period": period * ts, "width": width * ts, "time": delay * ts}


def _pulse_rate(block: BlockHandle) -> Rate:
    if not is_time_based(block):
        return block.specified_rate()
    if not block.is_fixed_step:
        return "continuous"
    if any(block.array(key).size > 1 for key in _PULSE_TIMES):
        raise InputError("with a fixed step, its times must be single numbers")
    times = _pulse_times(block).values()
    if all(time.is_literal(0) for time in times):
        raise InputError("its Period must be above 0")
    return Sampled(common_period(times))


@maps(
    "DiscretePulseGenerator; Pulse Generator",
    "pulse",
    timing="sampled",
    rate=_pulse_rate,
    only=_SIMULATION_TIME,
    Amplitude="1",
    Period="2",
    PulseWidth="1",
    PhaseDelay="0",
    SampleTime="1",
)
def _pulse(block: BlockHandle) -> Wire:
    times = _pulse_times(block)
    times["time"] = unless_default(0, times["time"])
    return block.add("pulse", **times, high=block.setting("Amplitude|amplitude", 1))


@maps("Chirp Signal", "expression", timing="continuous", f1="0.1", T="100", f2="1")
def _chirp(block: BlockHandle) -> Wire:
    first, last = block.term("f1"), block.term("f2")
    cycles = TIME * (first + (last - first) * TIME / (2 * block.term("T")))
    return block.add_formula(apply("sin", 2 * PI * cycles))


@maps(
    "Band-Limited White Noise",
    "noise",
    _SEED_NOTE,
    "sampled",
    lambda block: block.specified_rate("Ts"),
    Cov="0.1",
    Ts="0.1",
    seed="23341",
)
def _noise(block: BlockHandle) -> Wire:
    return block.add(
        "noise", power=block.setting("Cov"), **block.sampling(), stream=block.setting("seed")
    )


@maps("RandomNumber", "random_number", _SEED_NOTE, "sampled", Mean="0", Variance="1", Seed="0")
def _normal(block: BlockHandle) -> Wire:
    settings = {"mean": block.setting("Mean", 0), "variance": block.setting("Variance", 1)}
    return block.add("random_number", **settings, **block.sampling(), stream=block.setting("Seed"))


@maps(
    "UniformRandomNumber",
    "uniform_random_number",
    _SEED_NOTE,
    "sampled",
    Minimum="-1",
    Maximum="1",
    Seed="0",
)
def _uniform(block: BlockHandle) -> Wire:
    bounds = {"lower": block.setting("Minimum"), "upper": block.setting("Maximum")}
    return block.add(
        "uniform_random_number", **bounds, **block.sampling(), stream=block.setting("Seed")
    )


def counter(block: BlockHandle, length: Operand, part: str = "") -> Wire:
    """Add a counter that gives 0, 1, ..., `length` - 1, and then starts again."""
    count = block.add("unit_delay", (), part, **block.sampling())
    incremented = block.signal(count) + 1
    wrapped = apply("if", apply("<", incremented, length), incremented, ZERO)
    count.entry.inputs = [block.add_formula(wrapped, "next")]
    return count


def tsamp_rate(block: BlockHandle) -> Rate:
    """The sample time of the library's counters, whose parameter is called `tsamp`."""
    return block.specified_rate("tsamp")


@maps("Counter Limited", "unit_delay, expression", "", "sampled", tsamp_rate, uplimit="7")
def _limited_counter(block: BlockHandle) -> Wire:
    return counter(block, block.scalar("uplimit") + 1)


@maps("Counter Free-Running", "unit_delay, expression", "", "sampled", tsamp_rate, NumBits="8")
def _free_counter(block: BlockHandle) -> Wire:
    return counter(block, apply("^", 2, block.scalar("NumBits")))
