"""Warnings about a sweep that does not do what its author may expect."""

from collections.abc import Iterator
from typing import Any

from looplab.blocks._core.errors import KeyPath
from looplab.scenarios._format.sweep import Case
from looplab.scenarios._format.values import names_in
from looplab.scenarios._yaml.document import Document
from looplab.scenarios._yaml.overrides import path_of


def sweep_warnings(document: Document, cases: list[Case]) -> list[str]:
    warnings: list[str] = []
    for case in cases:
        swept = (*case.settings, *case.vary, *case.draw)
        paths = {name: path_of(document.data, name) for name in swept}
        changed = {path[1] for path in paths.values() if _is_parameter(path)}
        warnings += _formulas_evaluated_once(document.data, case, changed)
        if len(cases) == 1:
            warnings += [
                f"{document.overridden[path]} does not hold in the sweep, which sets {name!r} too."
                for name, path in paths.items()
                if path in document.overridden and name != "seed"
            ]
    return list(dict.fromkeys(warnings))


def _formulas_evaluated_once(
    data: dict[str, Any], case: Case, changed: set[str | int]
) -> Iterator[str]:
    """Warn of formulas under `vary` and `draw` that use a parameter which the sweep changes."""
    sweep, parameters = data["sweep"] or {}, data.get("parameters") or {}
    own = (sweep.get("cases") or {}).get(case.name) or {}
    for key, names in (("vary", case.vary), ("draw", case.draw)):
        given = (sweep.get(key) or {}) | (own[key] if isinstance(own.get(key), dict) else {})
        for name in names:
            if key == "vary" and not isinstance(given[name], dict) and name not in parameters:
                continue  # a list for a path is evaluated in each run
            for other in sorted(_used_parameters(given[name], parameters) & (changed - {name})):
                yield (
                    f"the values of {name!r} under {key!r} use the scenario's own {other!r}, and "
                    "not that of each run. To follow it, write the formula under 'parameters', "
                    f"with a factor to {key}."
                )


def _is_parameter(path: KeyPath) -> bool:
    return len(path) > 1 and path[0] == "parameters"


def _used_parameters(raw: Any, parameters: dict[str, Any]) -> set[str]:
    """The parameters that the formulas use, directly or through other parameters."""
    if isinstance(raw, dict):
        raw = [each for key, each in raw.items() if key != "type"]
    waiting, needed = names_in(raw), set()
    while waiting:
        if (name := waiting.pop()) in parameters and name not in needed:
            needed.add(name)
            waiting += names_in(parameters[name])
    return needed
