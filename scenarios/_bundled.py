"""The scenarios that come with looplab."""

from pathlib import Path

from looplab.blocks._errors import InputError, quote, suggest
from looplab.scenarios._files import create_file

_FOLDER = Path(__file__).with_name("bundled")


def bundled() -> dict[str, Path]:
    return {path.stem: path for path in sorted(_FOLDER.glob("*.yaml"))}


def copy_bundled(name: str, target: Path | None) -> Path:
    """Copy a bundled scenario to a new file, or into a folder."""
    if name not in bundled():
        raise InputError(f"there is no bundled scenario {quote(name)}. {suggest(name, bundled())}")
    source = bundled()[name]
    target = target or Path()
    target = target / source.name if target.is_dir() else target
    create_file(target, source.read_text(encoding="utf-8"), "Give another name, with -o FILE.")
    return target
