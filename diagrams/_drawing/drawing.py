"""The picture of a diagram, as a program or a notebook gets it."""

import os
from pathlib import Path

from looplab.blocks import Wiring
from looplab.diagrams._drawing.view import View

_MARGIN = 12


class Drawing:
    """The picture of a diagram. `Diagram.draw` and `Scenario.draw` make one."""

    def __init__(self, wiring: Wiring, view: View, title: str = "") -> None:
        from looplab.diagrams._drawing.levels import sheet_of

        self._sheet = sheet_of(wiring, view).on_a_page(_MARGIN)
        self._title = title

    def to_svg(self) -> str:
        """The text of an SVG image."""
        from looplab.diagrams._drawing.svg import as_svg

        return as_svg(self._sheet, self._title)

    def save(self, file: str | os.PathLike[str]) -> None:
        """Write it as .svg, .png or .pdf. Only a drawing that looplab wrote is ever replaced."""
        from looplab.diagrams._drawing.saving import format_of, save

        path = Path(file)
        save(path, self._image(format_of(path)))

    def _image(self, kind: str) -> bytes:
        from looplab.diagrams._drawing.canvas import as_image

        return self.to_svg().encode() if kind == "svg" else as_image(self._sheet, kind)

    def _repr_svg_(self) -> str:
        return self.to_svg()

    def __repr__(self) -> str:
        _, _, width, height = self._sheet.extent
        return f"<Drawing of {width:g} by {height:g} pixels>"
