"""The section `identify`."""

from typing import Any

from looplab.blocks import InputError
from looplab.identification._fitting import DEFAULT_METHOD
from looplab.scenarios._format import top as sections
from looplab.scenarios._format.plan import FIRST_FIT, MethodCall
from looplab.scenarios._format.reading import FIT, Reading
from looplab.scenarios._study.identify import fit_names, method_calls

MAX_METHODS = 100


def read_identify(reading: Reading, raw: Any) -> dict[str, Any]:
    """The fields of an Identification."""
    values, _ = reading.section(sections.IDENTIFY, raw, ("identify",), "identify")
    methods = _methods(reading, values.get("methods", [DEFAULT_METHOD]))
    # Names that the user did not choose give way to those of blocks and parameters.
    for name in (FIRST_FIT, *fit_names(methods)):
        if name not in reading.scope.values and name not in (reading.outputs or ()):
            reading.kinds.setdefault(name, FIT)
    settings = {
        key: reading.quantity(given, ("identify", key))
        for key in ("from", "to", "offset")
        if (given := values.pop(key, None)) is not None
    }
    return values | {"methods": methods, "settings": settings}


def _methods(reading: Reading, entries: list[Any]) -> list[MethodCall]:
    if not 0 < len(entries) <= MAX_METHODS:
        message = f"identify takes 1 to {MAX_METHODS} methods, as in [{DEFAULT_METHOD}]."
        reading.complain(message, "identify", "methods")
    methods = []
    for index, entry in enumerate(entries[:MAX_METHODS]):
        options = dict(entry) if isinstance(entry, dict) else {"name": entry}
        name, label = options.pop("name", None), options.pop("as", None)
        if label is not None:
            reading.define(str(label), FIT, "identify", "methods", index, "as")
        with reading.collecting("identify", "methods", index):
            if not isinstance(name, str):
                raise InputError("a method is a name, or {name: ..., option: ...}.")
            methods += method_calls(name, options, reading.scope, str(label or ""))
    return methods
