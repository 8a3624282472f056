"""Valid and unique names for a scenario, as close as possible to those in the model."""

import re
import unicodedata
from collections import Counter
from collections.abc import Callable, Iterable, Sequence

from looplab.blocks._core.formula import KEYWORDS
from looplab.blocks._core.wiring import RESERVED_NAMES
from looplab.scenarios._simulink.draft import INPORT, OUTPORT, Entry, Level, Wire
from looplab.scenarios._simulink.matlab.terms import Variable

# YAML or a formula would read these as something else.
_RESERVED = (*RESERVED_NAMES, *KEYWORDS, "pi", "inf", "Inf", "INF", "null", "Null", "NULL")
_BLOCK_KEYWORDS = ("value", "first")  # some blocks take these in place of a number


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
    """The text as a valid name. The derivatives x' and x'' become x_dot and x_ddot."""
    spelt = re.sub(r"(?<=\w)''", "_ddot", unicodedata.normalize("NFKC", text))
    spelt = re.sub(r"(?<=\w)'(?!\w)", "_dot", spelt)
    name = "_".join(re.findall(r"\w+", spelt))[:60] or "unnamed"
    needs_prefix = name[0].isdigit() or name.lower() in ("true", "false", "none")
    return f"_{name}" if needs_prefix else name


def name_parameters(
    variables: Sequence[Variable], is_final: Callable[[Variable], bool]
) -> dict[Variable, str]:
    """The name of each variable in the scenario's `parameters`.

    If a name was assigned several times, its final value keeps it. A mask's variable whose name is
    not unique gets its block's name in front.
    """
    unique, names = UniqueNames(_BLOCK_KEYWORDS), {}
    counts = Counter(variable.name for variable in variables)
    for variable in sorted(variables, key=lambda each: (bool(each.owner), not is_final(each))):
        is_shared = variable.owner and counts[variable.name] > 1
        block = variable.owner.rpartition("/")[2]
        names[variable] = unique.new(f"{block} {variable.name}" if is_shared else variable.name)
    return {variable: names[variable] for variable in variables}


def name_entries(level: Level, parameters: Iterable[str]) -> None:
    """Make the names of the blocks valid and unique. An original name is kept as a comment."""
    blocks, outputs = UniqueNames(parameters), UniqueNames()
    for entry in sorted(level.entries, key=lambda entry: not entry.is_sink):
        wanted, unique = entry.name, outputs if entry.type == OUTPORT else blocks
        entry.name = unique.new(wanted, f"{wanted} {'out' if entry.is_sink else entry.type}")
        if not entry.comment and entry.name != "_".join(wanted.split()):
            entry.comment = wanted
        if entry.inner:
            name_entries(entry.inner, parameters)


def signal_name(wire: Wire) -> str:
    """The signal's name, as the blocks at the same level refer to it."""
    entry = wire.entry
    name = f"{entry.name}.{wire.port}" if wire.port else entry.name
    if entry.type == OUTPORT and entry.level.subsystem is not None:
        is_only = sum(each.type == OUTPORT for each in entry.level.entries) == 1
        name = entry.level.subsystem.name + ("" if is_only else f".{name}")
    return f"-{name}" if wire.negated else name


def path_name(wire: Wire) -> str:
    """The signal's path from the root, as `record` and `figures` refer to it."""
    entry: Entry = wire.entry
    if entry.type == INPORT:
        return path_name(entry.wires()[0])
    subsystems = [level.subsystem.name for level in entry.level.path_to_root() if level.subsystem]
    if entry.type == OUTPORT:
        subsystems = subsystems[1:]
    return "/".join([*reversed(subsystems), signal_name(wire)])
