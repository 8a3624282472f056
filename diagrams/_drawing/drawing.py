"""A drawing of a diagram, and saving it to a file."""

import hashlib
import os
import re
import zlib
from contextlib import suppress
from pathlib import Path

from looplab.blocks import Wiring
from looplab.blocks._core.errors import InputError
from looplab.blocks._core.files import create_file, replace_file
from looplab.diagrams._drawing.view import View

_MARGIN = 12
_STAMP_PLACES = {"svg": b"</svg>", "png": b"\0\0\0\0IEND", "pdf": b"startxref"}
_LARGEST = 100_000_000


class Drawing:
    """The picture of a diagram. `Diagram.draw` and `Scenario.draw` make one. A notebook shows it.

    Examples
    --------
    >>> from pathlib import Path
    >>> import looplab
    >>> drawing = looplab.load("pi-loop").draw()
    >>> drawing.save("loop.svg")
    >>> Path("loop.svg").is_file()
    True
    """

    def __init__(self, wiring: Wiring, view: View, title: str = "") -> None:
        from looplab.diagrams._drawing.hierarchy import scene_of

        self._scene = scene_of(wiring, view).with_margin(_MARGIN)
        self._title = title

    def to_svg(self) -> str:
        """Give the picture as an SVG image.

        Returns
        -------
        str
            The text of the image.

        Examples
        --------
        >>> import looplab
        >>> looplab.load("pi-loop").draw().to_svg().split()[-1]
        '</svg>'
        """
        from looplab.diagrams._drawing.renderers import as_svg

        return as_svg(self._scene, self._title)

    def save(self, file: str | os.PathLike[str]) -> None:
        """Write the picture to a file.

        An existing file is replaced only if it is a drawing that looplab wrote and nobody edited.

        Parameters
        ----------
        file : path
            The file's name. Its suffix chooses the format: .svg, .png or .pdf.

        Raises
        ------
        InputError
            If the suffix is another one, or the file cannot be written or must not be replaced.

        Examples
        --------
        >>> from pathlib import Path
        >>> import looplab
        >>> looplab.load("pi-loop").draw().save("loop.png")
        >>> Path("loop.png").read_bytes()[1:4]
        b'PNG'
        """
        path = Path(file)
        _save(path, self._image(format_of(path)))

    def _image(self, kind: str) -> bytes:
        from looplab.diagrams._drawing.renderers import as_image

        return self.to_svg().encode() if kind == "svg" else as_image(self._scene, kind)

    def _repr_svg_(self) -> str:
        return self.to_svg()

    def __repr__(self) -> str:
        _, _, width, height = self._scene.extent
        return f"<Drawing of {width:g} by {height:g} pixels>"


def format_of(path: Path) -> str:
    if (kind := path.suffix.lower()[1:]) not in _STAMP_PLACES:
        raise InputError(f"{path}: a drawing is written as .svg, .png or .pdf. Name it so.")
    return kind


def _save(path: Path, image: bytes) -> None:
    """The file carries its own checksum, by which an unedited drawing is recognised later."""
    kind = format_of(path)
    if _is_unedited(path, kind):
        replace_file(path, _stamped(image, kind))
    else:
        remedy = "It is no drawing as looplab wrote it. Remove it, or choose another name."
        create_file(path, _stamped(image, kind), remedy)


def _stamp(digest: bytes, kind: str) -> bytes:
    """The checksum as a comment of that format."""
    text = b"looplab:" + digest
    if kind == "png":
        chunk = b"tEXtComment\0" + text
        return (len(chunk) - 4).to_bytes(4) + chunk + zlib.crc32(chunk).to_bytes(4)
    return b"<!-- %b -->\n" % text if kind == "svg" else b"%% %b\n" % text


def _stamped(image: bytes, kind: str) -> bytes:
    head, mark, tail = image.rpartition(_STAMP_PLACES[kind])
    return head + _stamp(hashlib.sha256(image).hexdigest()[:32].encode(), kind) + mark + tail


def _is_unedited(path: Path, kind: str) -> bool:
    with suppress(OSError):
        if path.is_file() and not path.is_symlink() and path.stat().st_size < _LARGEST:
            data = path.read_bytes()
            data = data.replace(b"\r\n", b"\n") if kind == "svg" else data  # as git may store it
            for digest in re.findall(b"looplab:([0-9a-f]{32})", data[-200:]):
                return data == _stamped(data.replace(_stamp(digest, kind), b""), kind)
    return False
