"""What each type of block looks like. A parameter is a number, or the text of a formula."""

import copy
import re
from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from typing import Any, Literal, NamedTuple

import looplab.blocks as blocks
from looplab.blocks import Block
from looplab.blocks._core.formula import parse_formula
from looplab.blocks._core.parameters import parameters_of
from looplab.diagrams._drawing import icons
from looplab.diagrams._drawing.formulas import (
    TIMES,
    Term,
    applied,
    is_zero,
    named,
    over,
    plus,
    polynomial,
    power,
    related,
    term,
    times,
)
from looplab.diagrams._drawing.scene import GREY
from looplab.diagrams._drawing.typeset import (
    SIZE,
    SMALL,
    Box,
    letters,
    name_of,
    row,
    smaller,
    stack,
    symbol,
    words,
)

Shape = Literal["rectangle", "gain", "circle", "bar", "frame", "entry", "exit"]

_WIDEST, _WIDEST_GAIN = 250, 110
_MOST_LINES = 4
_SHAPED_BY_NUMBERS = (blocks.Step, blocks.Ramp, blocks.Table, blocks.Lookup, blocks.Relay)
_TESTS = {"above": ">", "at_least": "≥", "equal": "=", "unequal": "≠", "at_most": "≤", "below": "<"}


class Appearance(NamedTuple):
    """A block's look. A process belongs in the forward path. `ordered` ports stay in order."""

    box: Box
    shape: Shape = "rectangle"
    is_process: bool = False
    names_ports: bool = True
    ordered: bool = False


def appearance_of(
    block: Block, formulas: Mapping[str, Any], name: str, ports: Sequence[str]
) -> Appearance:
    """A plug-in's block shows its class's name, since a subclass may mean something else."""
    if not isinstance(block, _SHAPED_BY_NUMBERS):
        block = copy.copy(block)
        vars(block).update(formulas)
    if isinstance(block, blocks.Subsystem):
        return Appearance(name_of(name), is_process=True)
    if type(block) is blocks.Expression:
        return _expression(block.value, ports)
    if type(block) in _PROCESSES:
        return Appearance(_PROCESSES[type(block)](block), is_process=True)
    if type(block) in _OTHERS:
        made = _OTHERS[type(block)](block)
        return made if isinstance(made, Appearance) else Appearance(made)
    kind = re.sub("(?<=[a-z])(?=[A-Z0-9])", " ", type(block).__name__).strip("_").lower()
    return Appearance(stack(words(kind, 14, 13), *_settings(block), gap=2), is_process=True)


def _settings(block: Block) -> list[Box]:
    """A line for each of the block's required numbers."""
    specs = parameters_of(type(block)).items()
    given = [(n, getattr(block, n)) for n, spec in specs if spec.required and spec.kind == "number"]
    lines = [related(named(n, SMALL).box(), "=", term(x, SMALL).box(), SMALL) for n, x in given]
    return [line for line in lines if line.width < _WIDEST][:_MOST_LINES]


def _note(text: str) -> Box:
    return words(text, 16, colour=GREY)


def _fitting(wanted: Term, otherwise: Term, widest: float = _WIDEST) -> Box:
    return (wanted if wanted.box().width <= widest else otherwise).box()


def _dead_time(delay: Any) -> Term:
    small = smaller(SIZE)
    exponent = times(term(delay, small), named("s", small)).negated()
    return term(1) if is_zero(delay) else power(named("e"), exponent)


def _delayed(top: Term, bottom: Term, delay: Any, variable: str = "s") -> Box:
    ratio = over(times(top, _dead_time(delay)), bottom)
    return _fitting(ratio, times(applied(named("G"), named(variable)), _dead_time(delay)))


def _ratio(block: Any, variable: str = "s") -> Box:
    """A name in place of a list stands for unknown coefficients, or on top for a plain gain."""
    top, bottom = (
        polynomial(each if isinstance(each, list | tuple) else [each], variable)
        for each in (block.numerator, block.denominator)
    )
    if isinstance(block.denominator, str):
        bottom = applied(bottom, named(variable))
        top = applied(top, named(variable)) if isinstance(block.numerator, str) else top
    return _delayed(top, bottom, getattr(block, "delay", 0), variable)


def _lag(time_constant: Any) -> Term:
    return polynomial([time_constant, 1], "s")


def _fopdt(block: Any) -> Box:
    bottom = polynomial([block.time_constant, -1 if block.unstable else 1], "s")
    return _delayed(term(block.gain), bottom, block.delay)


def _sopdt(block: Any) -> Box:
    first, two, s = term(block.time_constant), term(2, smaller(SIZE)), named("s")
    if block.damping is None:
        bottom = times(_lag(block.time_constant), _lag(block.time_constant2))
    else:
        middle = times(term(2), term(block.damping), first, s)
        bottom = plus(times(power(first, two), power(s, two)), middle, term(1))
    return _delayed(times(term(block.gain), _lag(block.lead)), bottom, block.delay)


def _zero_pole(block: Any) -> Box:
    def factors(roots: Any) -> Term:
        return times(term(1), *(factor(*each) for each in Counter(roots).items()))

    def factor(root: Any, count: int) -> Term:
        once = named("s") if is_zero(root) else plus(named("s"), term(root).negated())
        return power(once, term(count, smaller(SIZE))) if count > 1 else once

    both = (block.zeros, block.poles)
    is_listed = all(isinstance(roots, list | tuple) and len(roots) < 9 for roots in both)
    if not is_listed or not all(map(_is_real, [*block.zeros, *block.poles])):
        return times(applied(named("G"), named("s")), _dead_time(block.delay)).box()
    top = times(term(block.gain), factors(block.zeros))
    return _delayed(top, factors(block.poles), block.delay)


def _is_real(root: Any) -> bool:
    return isinstance(root, int | float) or (isinstance(root, str) and not root.endswith("j"))


def _integrator(block: Any, bottom: Term, top: Term | None = None) -> Box:
    return row(over(top or term(1), bottom).box(), _limits_icon(block), gap=6)


def _limits_icon(block: Any) -> Box:
    return Box() if block.lower is None and block.upper is None else icons.LIMITS


def _discrete_integrator(block: Any) -> Box:
    top = {"forward": [1], "backward": [1, 0]}.get(block.method, [1, 1])
    bottom = times(term(1 if len(top) == 1 or not top[1] else 2), polynomial([1, -1], "z"))
    return _integrator(block, bottom, times(term(block.gain), named("Ts"), polynomial(top, "z")))


def _rate() -> Box:
    return named("x_dot", 13).box()


def _state_space(is_sampled: bool) -> Box:
    def line(left: Box, right: str) -> Box:
        return related(left, "=", term(right, 13).box(), 13)

    first = power(named("x", 13), Term(letters("+", 9))).box() if is_sampled else _rate()
    return stack(line(first, "A * x + B * u"), line(named("y", 13).box(), "C * x + D * u"), gap=2)


def _pid(block: Any) -> Box:
    s, kp = named("s"), term(block.kp)
    relative = [over(term(1), times(term(x), s)) for x in [block.ti] if not is_zero(x)]
    relative += [times(term(x), s) for x in [block.td] if not is_zero(x)]
    terms = [] if is_zero(block.kp) else [times(kp, plus(term(1), *relative))]
    terms += [over(term(x), s) for x in [block.ki] if not is_zero(x)]
    terms += [times(term(x), s) for x in [block.kd] if not is_zero(x)]
    law = _fitting(plus(*terms or [kp]), applied(named("C"), s))
    actions = {"P": [block.kp], "I": [block.ki, block.ti], "D": [block.kd, block.td]}
    title = "".join(letter for letter, each in actions.items() if not all(map(is_zero, each)))
    if isinstance(block, blocks.DiscretePID):
        title = f"sampled {title}"
    return stack(row(_note(title), _limits_icon(block), gap=5), law, gap=2)


def _gain(block: Any) -> Appearance:
    return Appearance(
        _fitting(term(block.gain, stacked=True), Term(_note("gain")), _WIDEST_GAIN), "gain"
    )


def _expression(formula: str, ports: Sequence[str]) -> Appearance:
    """A lone input with a long name is called u."""
    if len(ports) == 1 and symbol(ports[0]) is None and "u" not in parse_formula(formula).names:
        formula, ports = re.sub(rf"(?<![\w.]){re.escape(ports[0])}(?![\w.])", "u", formula), ["u"]
    whole = term(formula, stacked=True)
    is_shown = whole.box().width <= _WIDEST and len(formula) < 120
    unspelt = applied(named("f"), *map(named, ports if len("".join(ports)) < 9 else ["·"]))
    return Appearance((whole if is_shown else unspelt).box())


def _test(block: Any, left: Box) -> Box:
    limit = Box() if block.threshold is None else term(block.threshold).box()
    return related(left, _TESTS[block.test], limit)


def _falls(start: Any, end: Any) -> bool:
    """Whether `end` is below `start`, as far as numbers or a formula's sign can tell."""
    if isinstance(start, int | float) and isinstance(end, int | float):
        return end < start
    return is_zero(start) and isinstance(end, str) and term(end).negative


def _relay(block: Any) -> Box:
    is_ideal = is_zero(block.hysteresis) and block.on_at == block.off_at
    return icons.RELAY if is_ideal else icons.HYSTERESIS


def _word(text: str) -> Callable[[Any], Appearance]:
    return lambda block: Appearance(letters(text), names_ports=False, ordered=True)


def _held(block: Any) -> Box:
    time = _fitting(term(block.sample_time, SMALL), Term(Box()), 60)
    return row(_note("ZOH," if time.width else "ZOH"), time, gap=4)


def _shift(block: Any) -> Box:
    return power(named("z"), term(block.samples, smaller(SIZE)).negated()).box()


_PROCESSES: dict[type, Callable[[Any], Box]] = {
    blocks.FOPDT: _fopdt,
    blocks.SOPDT: _sopdt,
    blocks.TransferFunction: _ratio,
    blocks.DiscreteTransferFunction: lambda b: _ratio(b, "z"),
    blocks.ApproximateDelay: lambda b: stack(_ratio(b), _note("approximated")),
    blocks.ZeroPoleGain: _zero_pole,
    blocks.StateSpace: lambda b: _state_space(False),
    blocks.DiscreteStateSpace: lambda b: _state_space(True),
    blocks.Integrator: lambda b: _integrator(b, named("s")),
    blocks.SecondOrderIntegrator: lambda b: _integrator(b, polynomial([1, 0, 0], "s")),
    blocks.DiscreteIntegrator: _discrete_integrator,
    blocks.Delay: lambda b: _dead_time(b.delay).box(),
    blocks.Pade: lambda b: stack(_dead_time(b.delay).box(), _note("Padé")),
    blocks.ODE: lambda b: related(
        _rate(), "=", applied(named("f", 13), named("x", 13), named("u", 13)).box()
    ),
}
_OTHERS: dict[type, Callable[[Any], Box | Appearance]] = {
    blocks.Sum: lambda b: Appearance(Box(), "circle", names_ports=False),
    blocks.Product: lambda b: Appearance(letters(TIMES, 18), "circle", names_ports=False),
    blocks.Gain: _gain,
    blocks.MatrixGain: _gain,
    blocks.Mux: lambda b: Appearance(Box(), "bar", names_ports=False, ordered=True),
    blocks.Demux: lambda b: Appearance(Box(), "bar", names_ports=False),
    blocks.Output: lambda b: Appearance(Box(), "exit"),
    blocks.PID: _pid,
    blocks.DiscretePID: _pid,
    blocks.PController: lambda b: stack(_note("P"), term(b.kp).box()),
    blocks.LeadLag: lambda b: _delayed(times(term(b.gain), _lag(b.lead)), _lag(b.lag), 0),
    blocks.Derivative: lambda b: _delayed(named("s"), _lag(b.filter_time), 0),
    blocks.DifferenceQuotient: lambda b: term("Delta * u / (Delta * t)", stacked=True).box(),
    blocks.UnitDelay: _shift,
    blocks.Memory: lambda b: words("memory", 14, 13),
    blocks.LastValue: lambda b: words("last value", 6, 13),
    blocks.ZeroOrderHold: lambda b: stack(icons.stairs([-1, 0.2, 1, 0.4], 0.8), _held(b), gap=2),
    blocks.Constant: lambda b: _fitting(term(b.value, stacked=True), Term(_note("constant"))),
    blocks.Clock: lambda b: icons.CLOCK,
    blocks.Step: lambda b: icons.stairs([1, -1] if _falls(b.before, b.after) else [-1, 1]),
    blocks.Ramp: lambda b: icons.FALLING_RAMP if _falls(0, b.slope) else icons.RAMP,
    blocks.Sine: lambda b: icons.wave(1),
    blocks.Chirp: lambda b: icons.wave(3, 2),
    blocks.Pulse: lambda b: icons.stairs([-1, 1, -1] if b.period is None else [-1, 1, -1, 1, -1]),
    blocks.PRBS: lambda b: icons.stairs([-1, 1, 1, 1, -1, 1, -1, -1, 1, 1]),
    blocks.Noise: lambda b: icons.NOISE,
    blocks.RandomNumber: lambda b: icons.NOISE,
    blocks.UniformRandomNumber: lambda b: icons.NOISE,
    blocks.Table: lambda b: stack(icons.graph(b.times, b.values), _note("table")),
    blocks.Lookup: lambda b: stack(icons.graph(b.breakpoints, b.values), _note("lookup")),
    blocks.Lookup2d: lambda b: stack(icons.CURVE, _note("lookup")),
    blocks.Saturation: lambda b: icons.SATURATION,
    blocks.DeadZone: lambda b: icons.DEAD_ZONE,
    blocks.Backlash: lambda b: icons.BACKLASH,
    blocks.CoulombFriction: lambda b: icons.FRICTION,
    blocks.Quantiser: lambda b: icons.QUANTISER,
    blocks.RateLimiter: lambda b: stack(icons.LIMITS, _note("rate")),
    blocks.Relay: _relay,
    blocks.TwoChannelRelay: lambda b: stack(icons.RELAY, _note("two-channel"), gap=4),
    blocks.Compare: lambda b: Appearance(_test(b, Box()), names_ports=False, ordered=True),
    blocks.Switch: lambda b: Appearance(stack(_note("switch"), _test(b, Box())), ordered=True),
    blocks.Logic: lambda b: Appearance(letters(b.operator.upper(), 13), names_ports=False),
    blocks.Max: _word("max"),
    blocks.Min: _word("min"),
    blocks.MatrixProduct: lambda b: Appearance(
        stack(_note("matrix"), letters(TIMES, 18)), names_ports=False, ordered=True
    ),
    blocks.Transpose: lambda b: power(named("u"), Term(letters("T", smaller(SIZE)))).box(),
    blocks.Select: lambda b: stack(_note("select"), term(b.indices, SMALL).box()),
}
