"""The model of a fit that was stored as JSON."""

import json
from pathlib import Path
from typing import Any

from looplab._jobs.folder import FITS
from looplab.blocks._core.errors import InputError, listing, quote, suggest
from looplab.identification import Model, TransferFunctionModel
from looplab.identification._data.text import read_text
from looplab.identification._models import KINDS, PER_RECORD

_LARGEST_FITS = 20_000_000  # bytes
_PARAMETERS_OF_KIND = {
    "fopdt": "It has a gain, a time constant and a delay.",
    "unstable-fopdt": "It has a gain, a time constant and a delay.",
    "ipdt": "It has a gain and a delay, and no time constant.",
    "sopdt": "It has a gain, a time constant, a delay, and a second time constant or a damping.",
}


def stored_fit(path: Path, method: str | None) -> tuple[Model, list[str], str]:
    """The model, warnings and unit of time of a fit in `fits.json`, or printed by `fit --json`."""
    path = path / FITS if path.is_dir() else path
    remedy = "Give the fits.json that `looplab fit` wrote, or for data `looplab fit FILE --tune`."
    text = read_text(path, _LARGEST_FITS, remedy)
    try:
        stored = json.loads(text)
        listed = stored if isinstance(stored, list) else [stored]
        first, fits = listed[0], {str(each["method"]): each for each in listed[::-1]}
    except (ValueError, LookupError, TypeError, RecursionError):
        raise InputError(f"{path}: it holds no fit. {remedy}") from None
    if method is not None and method not in fits:
        raise InputError(f"{path}: it has no fit by {quote(method)}. {suggest(method, fits)}")
    fit = first if method is None else fits[method]
    warnings = fit.get("warnings")
    messages = list(map(str, warnings)) if isinstance(warnings, list) else []
    if method is None and len(fits) > 1:
        messages.append(
            f"took the first of several, by {fit['method']}. For another, give --method."
        )
    unit = fit["data"].get("time_unit") if isinstance(fit.get("data"), dict) else None
    model = model_from(str(fit.get("model")), fit.get("parameters"), str(path))
    return model, messages, str(unit or "")[:20]


def model_from(kind: str, values: Any, source: str) -> Model:
    if kind not in KINDS:
        raise InputError(
            f"{source}: a model of the kind {quote(kind)} cannot be tuned. {suggest(kind, KINDS)}"
        )
    try:
        numbers = {name: float(value) for name, value in values.items()}
        if kind == TransferFunctionModel.name:
            order = range(1, sum(name[0] == "a" for name in numbers) + 1)
            b, a = (tuple(numbers[f"{row}{k}"] for k in order or [1]) for row in "ba")
            return TransferFunctionModel(b, a, numbers["delay"])
        model = KINDS[kind](**numbers)
        if kind == "sopdt" and len(numbers.keys() & {"time_constant2", "damping"}) != 1:
            raise TypeError
    except (ValueError, LookupError, TypeError, AttributeError, OverflowError):
        names = (
            [name for name in values if name not in PER_RECORD] if isinstance(values, dict) else []
        )
        raise InputError(
            f"{source}: these are not the parameters of a model {kind}: {listing(names)}. "
            f"{_PARAMETERS_OF_KIND.get(kind, '')} For another kind, give all its numbers as "
            "flags, and no fit."
        ) from None
    return model
