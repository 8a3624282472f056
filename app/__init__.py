"""Simulate block diagrams with exact dead times, and fit process models to data."""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from looplab.blocks import InputError, LooplabError, LooplabWarning, SimulationError
    from looplab.diagrams import Diagram, Result
    from looplab.identification import Fit, FitError, Tuning, fit, read_record, tune
    from looplab.scenarios import Scenario, load, load_plugin, register, save

    __version__: str

__all__ = [
    "Diagram",
    "Fit",
    "FitError",
    "InputError",
    "LooplabError",
    "LooplabWarning",
    "Result",
    "Scenario",
    "SimulationError",
    "Tuning",
    "fit",
    "load",
    "load_plugin",
    "read_record",
    "register",
    "save",
    "tune",
]

_LAYERS = ("blocks", "diagrams", "identification", "scenarios")

if not TYPE_CHECKING:
    # This file runs on every import of any part, so a name is loaded only when it is asked for.
    def __getattr__(name: str) -> object:
        if name == "__version__":
            return import_module("importlib.metadata").version("looplab")
        if name in _LAYERS:
            return import_module(f"looplab.{name}")
        if name in __all__:
            layers = (import_module(f"looplab.{layer}") for layer in _LAYERS)
            return getattr(next(layer for layer in layers if name in layer.__all__), name)
        raise AttributeError(f"module 'looplab' has no attribute {name!r}")

    def __dir__() -> list[str]:
        return [*__all__, *_LAYERS, "__version__"]
