"""Plug-ins by name. The built-in blocks and methods are found through the same entry points."""

import inspect
import re
import warnings
from collections.abc import Callable, Container
from types import ModuleType
from typing import Any, Generic, TypeGuard, TypeVar

from looplab.blocks._core.block import Block, SampledBlock
from looplab.blocks._core.errors import InputError, LooplabWarning, quote, suggest
from looplab.blocks._core.wiring import Composite

Plugin = TypeVar("Plugin")


class Registry(Generic[Plugin]):
    """The plug-ins of one entry-point group. An entry names one of them, or a module of them."""

    def __init__(
        self,
        group: str,
        noun: str,
        accepts: Callable[[Any], TypeGuard[Plugin]],
        default_name: Callable[[Plugin], str],
        reserved: Container[str] = (),
    ) -> None:
        """A plug-in may hide a built-in whose name is not `reserved`: it may have had it first."""
        self._reserved = reserved
        self._group = group
        self._noun = noun
        self.accepts = accepts
        self._default_name = default_name
        self._plugins: dict[str, Plugin] | None = None

    def all(self) -> dict[str, Plugin]:
        if self._plugins is None:
            self._plugins = {}
            self._discover()
        return self._plugins

    def get(self, name: str) -> Plugin:
        if name not in self.all():
            remedy = suggest(name, sorted(self.all()))
            raise InputError(f"there is no {self._noun} {quote(name)}. {remedy}")
        return self.all()[name]

    def name_of(self, plugin: Plugin) -> str:
        names = (name for name, known in self.all().items() if known is plugin)
        return next(names, self._default_name(plugin))

    def add(self, plugin: Plugin, name: str | None = None) -> None:
        name = name or self._default_name(plugin)
        known = self.all().get(name, plugin)
        # A notebook cell that is run again may replace its own definition, but nobody else's.
        may_be_hidden = known.__module__.startswith("looplab.") and name not in self._reserved
        if known.__module__ != plugin.__module__ and not may_be_hidden:
            raise InputError(
                f"the {self._noun} {name!r} already exists, in {known.__module__}. Rename yours."
            )
        self.all()[name] = plugin

    def add_module(self, module: ModuleType) -> int:
        """Add what the module lists in `__all__`, or else defines publicly. Returns how many."""
        defined = [
            name
            for name, member in vars(module).items()
            if not name.startswith("_") and getattr(member, "__module__", "") == module.__name__
        ]
        members = (getattr(module, name) for name in getattr(module, "__all__", defined))
        plugins = [member for member in members if self.accepts(member)]
        for plugin in plugins:
            self.add(plugin)
        return len(plugins)

    def _discover(self) -> None:
        from importlib.metadata import entry_points

        entries = entry_points(group=self._group)
        for entry in sorted(entries, key=lambda entry: entry.module.split(".")[0] != "looplab"):
            try:
                target = entry.load()
                if isinstance(target, ModuleType):
                    self.add_module(target)
                else:
                    self.add(target, entry.name)
            except Exception as error:  # a broken package must not stop the others from loading
                message = f"the plug-in {entry.value} was left out: {error}"
                warnings.warn(message, LooplabWarning, stacklevel=2)


def paragraphs_of(definition: object) -> list[str]:
    """The help text of a class or a function: its docstring. The first paragraph is a summary."""
    return paragraphs_in(definition.__doc__ or "No description.")


def paragraphs_in(text: str) -> list[str]:
    return [" ".join(paragraph.split()) for paragraph in inspect.cleandoc(text).split("\n\n")]


def _is_block_type(member: Any) -> TypeGuard[type[Block]]:
    is_block = isinstance(member, type) and issubclass(member, Block)
    return is_block and member not in (Block, SampledBlock, Composite)


def _snake_case(block_type: type[Block]) -> str:
    return re.sub(r"(?<=[a-z0-9])(?=[A-Z])|(?<=.)(?=[A-Z][a-z])", "_", block_type.__name__).lower()


# This list never grows: that would break the plug-ins which took a name while it was free.
_RESERVED = """
    bioreactor clock constant coupled_tanks delay expression fopdt gain integrator noise
    p_controller pid product relay saturation step sum transfer_function two_channel_relay
    unit_delay zero_order_hold
"""

BLOCK_TYPES = Registry(
    "looplab.blocks", "block type", _is_block_type, _snake_case, _RESERVED.split()
)
