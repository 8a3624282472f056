"""The keys of sweeps and tables."""

from typing import Any

from looplab.blocks._core.errors import InputError
from looplab.blocks._core.parameters import Parameter, parameters_of
from looplab.scenarios._format.draws import DISTRIBUTIONS
from looplab.scenarios._format.keys import container, file_name, required, text
from looplab.scenarios._format.sections import Key, Section
from looplab.scenarios._format.values import Scope


def _columns(scope: Scope, raw: Any) -> dict[str, str]:
    columns: dict[str, str] = Parameter("columns", "named texts").clean(raw)
    if not columns:
        raise InputError("give at least one column, as in [gain, delay].")
    return columns


CASE = Section(
    {
        "vary": container("vary", dict, "{kp: [1, 2]}", "values for parameters; all are combined"),
        "draw": container(
            "draw", dict, "{kp: {type: normal, mean: 1, std: 0.1}}", "random values for parameters"
        ),
        "repeat": Key.of(
            Parameter("repeat", "integer", 1, description="runs at each point", at_least=1)
        ),
    }
)
SWEEP = Section(
    {
        **CASE.keys,
        "cases": container("cases", dict, "{fast: {kp: 2}}", "named sets of new values"),
        "measure": container("measure", dict, "{peak: max(y)}", "numbers from each run"),
    }
)
SPAN = Section(
    {
        "from": Key.of(Parameter("from", "number", description="the first value")),
        "to": Key.of(Parameter("to", "number", description="the last value")),
        "count": Key.of(Parameter("count", "integer", description="how many", at_least=1)),
    }
)
CHOICE = "choice"
_TYPE = text("type", "the distribution")
DRAWS = {name: Section.of(parameters_of(kind), type=_TYPE) for name, kind in DISTRIBUTIONS.items()}
DRAWS[CHOICE] = Section(
    {
        "values": Key("a list, of which each is as likely", {"type": "array"}, required=True),
        "type": _TYPE,
    }
)
TABLE = Section(
    {
        "columns": Key(
            "headings, or a mapping from each to a case, a rerun or a fit",
            {"type": ["array", "object", "string"]},
            _columns,
            required=True,
        ),
        "rows": required(
            container("rows", dict, "{gain: each.gain}", "by heading, a formula or a list of them")
        ),
        "title": text("title", "stands above it"),
        "name": file_name("of its file; table-1, table-2, ... if left out"),
    }
)
