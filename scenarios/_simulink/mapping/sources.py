"""Sources that follow a formula."""

from looplab.blocks._core.errors import InputError
from looplab.scenarios._simulink.block_handle import Site
from looplab.scenarios._simulink.draft import Wire
from looplab.scenarios._simulink.mapping.rule import Family
from looplab.scenarios._simulink.matlab.terms import ONE, PI, TIME, ZERO, Operand, Term, apply
from looplab.scenarios._simulink.rates import Rate, Sampled, common_period
from looplab.scenarios._simulink.settings import unless_default

FAMILY = Family("Sources")
maps = FAMILY.maps

_OWN_TIME = {"TimeSource": "Use simulation time"}
_PULSE_TIMES = ("Period|period", "PulseWidth|duty", "PhaseDelay|start")
_STREAM = "It draws Simulink's numbers, whatever `seed` is. Remove `stream` for runs that differ"


@maps("Constant", "constant", timing="sampled", Value="1", SampleTime="inf", VectorParams1D="on")
def _constant(site: Site) -> Wire:
    array = site.array("Value")
    is_row = not site.is_on("VectorParams1D") and len(array) == 1 < array.size
    return site.add("constant", value=array.tolist() if is_row else site.each("Value"))


@maps("Ground", "constant", timing="virtual")
def _ground(site: Site) -> Wire:
    return site.node.level.zero()


@maps("Step", "step", Time="1", Before="0", After="1")
def _step(site: Site) -> Wire:
    time, before = site.each("Time", 0), site.each("Before", 0)
    return site.add("step", time=time, before=before, after=site.each("After", 1))


@maps("Ramp", "ramp", timing="continuous", slope="1", start="0", X0="0")
def _ramp(site: Site) -> Wire:
    before = site.each("InitialOutput|X0", 0)
    return site.add("ramp", slope=site.each("slope"), time=site.each("start", 0), before=before)


@maps("Clock", "clock", timing="continuous")
@maps("DigitalClock", "clock, zero_order_hold", SampleTime="1")
def _clock(site: Site) -> Wire:
    return site.add("clock")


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
def _sine(site: Site) -> Wire:
    if site.option("TimeSource", {"Use simulation time": False, "Use external signal": True}):
        site.choice("SineType", ["Time based"])
        wave = apply("sin", site.term("Frequency") * site.signal() + site.term("Phase"))
        return site.formula(site.term("Amplitude") * wave + site.term("Bias"))
    shape = {"amplitude": site.each("Amplitude", 1), "bias": site.each("Bias", 0)}
    if site.option("SineType", {"Time based": True, "Sample based": False}):
        angle = {"frequency": site.each("Frequency"), "phase": site.each("Phase", 0)}
        return site.add("sine", **angle, **shape)
    samples = site.term("Samples")
    phase = unless_default(0, 2 * PI * site.term("Offset") / samples)
    return site.add("sine", period=samples * site.sampling()["sample_time"], phase=phase, **shape)


@maps(
    "SignalGenerator",
    "sine, pulse, expression",
    "The waveform `random` is refused",
    "continuous",
    only=_OWN_TIME,
    Amplitude="1",
    Frequency="1",
)
def _generator(site: Site) -> Wire:
    form = site.choice("WaveForm", ("sine", "square", "sawtooth"))
    in_hertz = site.option("Units", {"Hertz": True, "rad/sec": False})
    size, frequency = site.term("Amplitude"), site.term("Frequency")
    if form == "sine":
        angular = 2 * PI * frequency if in_hertz else frequency
        return site.add("sine", frequency=angular, amplitude=unless_default(1, size))
    period = (ONE if in_hertz else 2 * PI) / frequency
    if form == "square" and not site.context.on_grid:
        half = period / 2
        return site.add("pulse", period=period, width=half, time=half, high=size, low=-size)
    share = apply("wrap", TIME * frequency if in_hertz else TIME / period, 1)
    square = apply("if", apply(">=", share, 0.5), size, -size)
    return site.formula(square if form == "square" else size * (1 - 2 * share))


def is_time_based(site: Site) -> bool:
    """Whether a Pulse Generator counts time, and not samples."""
    kinds = {"Sample based": False, "Time based": True}
    return site.node.type == "Pulse Generator" or site.option("PulseType", kinds)


def _pulse_times(site: Site) -> dict[str, Term]:
    period, width, delay = map(site.term, _PULSE_TIMES)
    if (delay.value or 0) < 0:
        raise InputError("a PhaseDelay below 0 is not supported")
    if is_time_based(site):
        return {"period": period, "width": period * width / 100, "time": delay}
    unit = site.sampling()["sample_time"]
    return {"period": period * unit, "width": width * unit, "time": delay * unit}


def _pulse_rate(site: Site) -> Rate:
    if not is_time_based(site):
        return site.own_rate()
    if not site.context.on_grid:
        return "continuous"
    if any(site.array(key).size > 1 for key in _PULSE_TIMES):
        raise InputError("with a fixed step, its times must be single numbers")
    times = _pulse_times(site).values()
    if all(time.is_literal(0) for time in times):
        raise InputError("its Period must be above 0")
    return Sampled(common_period(times))


@maps(
    "DiscretePulseGenerator; Pulse Generator",
    "pulse",
    timing="sampled",
    rate=_pulse_rate,
    only=_OWN_TIME,
    Amplitude="1",
    Period="2",
    PulseWidth="1",
    PhaseDelay="0",
    SampleTime="1",
)
def _pulse(site: Site) -> Wire:
    times = _pulse_times(site)
    times["time"] = unless_default(0, times["time"])
    return site.add("pulse", **times, high=site.each("Amplitude|amplitude", 1))


@maps("Chirp Signal", "expression", timing="continuous", f1="0.1", T="100", f2="1")
def _chirp(site: Site) -> Wire:
    first, last = site.term("f1"), site.term("f2")
    cycles = TIME * (first + (last - first) * TIME / (2 * site.term("T")))
    return site.formula(apply("sin", 2 * PI * cycles))


@maps(
    "Band-Limited White Noise",
    "noise",
    _STREAM,
    "sampled",
    lambda site: site.own_rate("Ts"),
    Cov="0.1",
    Ts="0.1",
    seed="23341",
)
def _noise(site: Site) -> Wire:
    return site.add("noise", power=site.each("Cov"), **site.sampling(), stream=site.each("seed"))


@maps("RandomNumber", "random_number", _STREAM, "sampled", Mean="0", Variance="1", Seed="0")
def _normal(site: Site) -> Wire:
    shape = {"mean": site.each("Mean", 0), "variance": site.each("Variance", 1)}
    return site.add("random_number", **shape, **site.sampling(), stream=site.each("Seed"))


@maps(
    "UniformRandomNumber",
    "uniform_random_number",
    _STREAM,
    "sampled",
    Minimum="-1",
    Maximum="1",
    Seed="0",
)
def _uniform(site: Site) -> Wire:
    bounds = {"lower": site.each("Minimum"), "upper": site.each("Maximum")}
    return site.add("uniform_random_number", **bounds, **site.sampling(), stream=site.each("Seed"))


def counter(site: Site, length: Operand, part: str = "") -> Wire:
    """0, 1, ... and after `length` samples 0 again."""
    count = site.add("unit_delay", (), part, **site.sampling())
    more = site.signal(count) + 1
    count.entry.inputs = [site.formula(apply("if", apply("<", more, length), more, ZERO), "next")]
    return count


def tsamp(site: Site) -> Rate:
    return site.own_rate("tsamp")


@maps("Counter Limited", "unit_delay, expression", "", "sampled", tsamp, uplimit="7")
def _limited_counter(site: Site) -> Wire:
    return counter(site, site.number("uplimit") + 1)


@maps("Counter Free-Running", "unit_delay, expression", "", "sampled", tsamp, NumBits="8")
def _free_counter(site: Site) -> Wire:
    return counter(site, apply("^", 2, site.number("NumBits")))
