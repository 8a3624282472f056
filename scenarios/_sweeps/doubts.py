"""What a sweep may be taken to do, and does not."""

from typing import Any

from looplab.blocks._core.errors import KeyPath
from looplab.scenarios._format.plan import Case
from looplab.scenarios._format.values import names_in
from looplab.scenarios._yaml.document import Document
from looplab.scenarios._yaml.overrides import path_of


def doubts_of(document: Document, cases: list[Case]) -> list[str]:
    data, doubts = document.data, []
    sweep, parameters = data["sweep"] or {}, data.get("parameters") or {}
    for case in cases:
        paths = {name: path_of(data, name) for name in (*case.settings, *case.vary, *case.draw)}
        changed = {path[1] for path in paths.values() if _is_parameter(path)}
        own = (sweep.get("cases") or {}).get(case.name) or {}
        for key, names in (("vary", case.vary), ("draw", case.draw)):
            given = (sweep.get(key) or {}) | (own[key] if isinstance(own.get(key), dict) else {})
            for name in names:
                is_read_now = key == "draw" or isinstance(given[name], dict) or name in parameters
                used = _needed(given[name], parameters) & (changed - {name}) if is_read_now else ()
                doubts += [
                    f"the values of {name!r} under {key!r} use the scenario's own {other!r}, and "
                    "not that of each run. To follow it, write the formula under 'parameters', "
                    f"with a factor to {key}."
                    for other in sorted(used)
                ]
        if len(cases) == 1:
            doubts += [
                f"{document.overridden[path]} does not hold in the sweep, which sets {name!r} too."
                for name, path in paths.items()
                if path in document.overridden and name != "seed"
            ]
    return list(dict.fromkeys(doubts))


def _is_parameter(path: KeyPath) -> bool:
    return len(path) > 1 and path[0] == "parameters"


def _needed(raw: Any, parameters: dict[str, Any]) -> set[str]:
    """The parameters that the formulas use, also by way of others."""
    if isinstance(raw, dict):
        raw = [each for key, each in raw.items() if key != "type"]
    waiting, needed = names_in(raw), set()
    while waiting:
        if (name := waiting.pop()) in parameters and name not in needed:
            needed.add(name)
            waiting += names_in(parameters[name])
    return needed
