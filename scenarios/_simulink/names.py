"""Names that a scenario can use, as near as can be to those of the model."""

import re
import unicodedata
from collections import Counter
from collections.abc import Iterable, Sequence

from looplab.blocks._core.formula import KEYWORDS
from looplab.blocks._core.wiring import RESERVED_NAMES
from looplab.scenarios._simulink.draft import INPORT, OUTPORT, Entry, Level, Wire
from looplab.scenarios._simulink.matlab.terms import Variable

# YAML or a formula would read these as something else.
_RESERVED = (*RESERVED_NAMES, *KEYWORDS, "pi", "inf", "Inf", "INF", "null", "Null", "NULL")
_WORDS = ("value", "first")  # which stand in some blocks in place of a number


class UniqueNames:
    """Hands out names that differ from one another."""

    def __init__(self, taken: Iterable[str] = ()) -> None:
        self.taken = {*_RESERVED, *taken}
        self._counts: Counter[str] = Counter()

    def new(self, *candidates: str) -> str:
        """The first candidate that is free, or else the last with a number."""
        names = [identifier(candidate) for candidate in candidates]
        name = next((each for each in names if each not in self.taken), names[-1])
        while name in self.taken:
            self._counts[names[-1]] += 1
            name = f"{names[-1]}_{self._counts[names[-1]] + 1}"
        self.taken.add(name)
        return name


def identifier(text: str) -> str:
    spelt = re.sub(r"(?<=\w)''", "_ddot", unicodedata.normalize("NFKC", text))
    spelt = re.sub(r"(?<=\w)'(?!\w)", "_dot", spelt)
    name = "_".join(re.findall(r"\w+", spelt))[:60] or "unnamed"
    is_odd = name[0].isdigit() or name.lower() in ("true", "false", "none")
    return f"_{name}" if is_odd else name


def name_parameters(variables: Sequence[Variable], is_final: Sequence[bool]) -> dict[Variable, str]:
    """A parameter's name for each variable.

    Of variables with one name, the one assigned last keeps it. A mask's variable gets its block's
    name in front.
    """
    pool, names = UniqueNames(_WORDS), {}
    namesakes = Counter(variable.name for variable in variables)
    pairs = sorted(
        zip(variables, is_final, strict=True), key=lambda p: (bool(p[0].owner), not p[1])
    )
    for variable, _ in pairs:
        is_shared = variable.owner and namesakes[variable.name] > 1
        block = variable.owner.rpartition("/")[2]
        names[variable] = pool.new(f"{block} {variable.name}" if is_shared else variable.name)
    return {variable: names[variable] for variable in variables}


def name_entries(level: Level, parameters: Iterable[str]) -> None:
    blocks, outputs = UniqueNames(parameters), UniqueNames()
    for entry in sorted(level.entries, key=lambda entry: not entry.is_sink):
        own, pool = entry.name, outputs if entry.type == OUTPORT else blocks
        entry.name = pool.new(own, f"{own} {'out' if entry.is_sink else entry.type}")
        if not entry.remark and entry.name != "_".join(own.split()):
            entry.remark = own
        if entry.inner:
            name_entries(entry.inner, parameters)


def signal_name(wire: Wire) -> str:
    """The signal's name, as the blocks at its own level write it."""
    entry = wire.entry
    name = f"{entry.name}.{wire.port}" if wire.port else entry.name
    if entry.type == OUTPORT and entry.level.subsystem is not None:
        is_only = sum(each.type == OUTPORT for each in entry.level.entries) == 1
        name = entry.level.subsystem.name + ("" if is_only else f".{name}")
    return f"-{name}" if wire.negated else name


def path_name(wire: Wire) -> str:
    """The signal's path from the top, as `record` writes it."""
    entry: Entry = wire.entry
    if entry.type == INPORT:
        return path_name(entry.wires()[0])
    around = [level.subsystem.name for level in entry.level.outwards() if level.subsystem]
    if entry.type == OUTPORT:
        around = around[1:]
    return "/".join([*reversed(around), signal_name(wire)])
