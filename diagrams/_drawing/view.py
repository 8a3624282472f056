"""What a drawing is to show."""

from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

from looplab.blocks import Composite, Subsystem, Wiring
from looplab.blocks._core.errors import InputError, quote, suggest
from looplab.blocks._core.wiring import parts_of
from looplab.blocks._library.subsystem import blocks_by_path
from looplab.diagrams._compiler.signal_names import as_names

Names = str | Sequence[str] | None
Opened = bool | Names

MOST_BLOCKS, MOST_WIRES = 300, 600


@dataclass(frozen=True)
class View:
    """The blocks to show and to open, by their paths. `formulas` replace their numbers."""

    opened: Collection[str] = ()
    only: Collection[str] = ()
    recorded: Collection[str] = ()
    formulas: Mapping[str, Mapping[str, Any]] = field(default_factory=dict)
    is_nameless: Callable[[str], bool] = lambda name: False
    most_steps: float = 750_000  # the most steps that the search for wires may take

    def select(self, wiring: Wiring, only: Names, open: Opened) -> "View":
        """This view of the chosen blocks. `open=True` opens every subsystem.

        Raises InputError for a wrong name, or for too many blocks.
        """
        blocks, shown = blocks_by_path(wiring), as_names(only) or []
        if not blocks:
            raise InputError("the diagram has no blocks to draw. Add one.")
        for name in (each for each in shown if each not in wiring.blocks):
            remedy = suggest(name, wiring.blocks, "The blocks are")
            raise InputError(f"there is no block {quote(name)} to draw. {remedy}")
        if isinstance(open, bool):
            open = subsystems_of(wiring) if open else None
        names = as_names(open) or []
        composites = [path for path, block in blocks.items() if isinstance(block, Composite)]
        for name in (each for each in names if each not in composites):
            remedy = suggest(name, composites, "Those with parts are") if composites else ""
            raise InputError(
                f"there is no block {quote(name)} with parts to show. {remedy}".strip()
            )
        opened = {name.rsplit("/", up)[0] for name in names for up in range(name.count("/") + 1)}
        view = replace(self, only=shown, opened=opened)
        wire_counts = list(view._wire_counts(wiring, ""))
        count, wires = len(wire_counts), sum(wire_counts)
        if count > MOST_BLOCKS or wires > MOST_WIRES:
            raise InputError(
                f"a drawing holds {MOST_BLOCKS} blocks and {MOST_WIRES} wires, and this one has "
                f"{count:,} and {wires:,}. Gather blocks into subsystems, or draw only some."
            )
        return view

    def _wire_counts(self, wiring: Wiring, prefix: str) -> Iterator[int]:
        for name, (block, inputs) in parts_of(wiring).items():
            if prefix or not self.only or name in self.only:
                yield len(inputs) + len(block.output_names()) - 1
                if prefix + name in self.opened and isinstance(block, Subsystem):
                    yield from self._wire_counts(block.blocks, f"{prefix}{name}/")


def subsystems_of(wiring: Wiring) -> list[str]:
    return [path for path, block in blocks_by_path(wiring).items() if isinstance(block, Subsystem)]
