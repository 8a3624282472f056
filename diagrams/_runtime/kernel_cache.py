"""Native kernels on disk, in the user's cache folder. Any fault there only costs a compilation."""

import hashlib
import json
import os
import secrets
from contextlib import suppress
from functools import cache
from importlib import metadata
from pathlib import Path

from looplab.diagrams._codegen.program import Array, Layout, MachineCode

FOLDER_VARIABLE = "LOOPLAB_CACHE_DIR"
_MOST_BYTES = 200_000_000
_SUFFIX = ".kernel"
_CHECKSUM_BYTES = 32


def load(key: str) -> MachineCode | None:
    """The kernel that was stored under the key, unless it is missing or damaged."""
    try:
        file = _file_of(key)
        content = file.read_bytes() if file.is_file() else b""
    except (OSError, RuntimeError):  # the second where a user has no home folder
        return None
    checksum, payload = content[:_CHECKSUM_BYTES], content[_CHECKSUM_BYTES:]
    if checksum != _checksum(file, payload):
        return None
    with suppress(OSError):
        file.touch()  # the least recently used are removed first
    header, _, code = payload.partition(b"\n")
    arrays, width, varying, entries = json.loads(header)
    layout = Layout({each[0]: Array(*each) for each in arrays}, width, set(varying))
    return MachineCode(code, layout, tuple(entries))


def store(key: str, kernel: MachineCode) -> None:
    layout = kernel.layout
    varying = [name for name in layout.arrays if name in layout.varying]
    header = json.dumps([list(layout.arrays.values()), layout.width, varying, kernel.entries])
    payload = header.encode() + b"\n" + kernel.code
    with suppress(OSError, RuntimeError):
        file = _file_of(key)
        file.parent.mkdir(0o700, parents=True, exist_ok=True)
        _prune(file.parent)
        draft = file.with_stem(secrets.token_hex(8))
        try:
            draft.write_bytes(_checksum(file, payload) + payload)
            draft.replace(file)
        finally:
            draft.unlink(missing_ok=True)


def _checksum(file: Path, payload: bytes) -> bytes:
    """It covers the name too, so that no kernel passes for another."""
    return hashlib.sha256(file.name.encode() + payload).digest()


def _file_of(key: str) -> Path:
    from platformdirs import user_cache_dir

    folder = os.environ.get(FOLDER_VARIABLE) or user_cache_dir("looplab", appauthor=False)
    name = hashlib.sha256(f"{_environment()} {key}".encode()).hexdigest()[:40]
    return Path(folder, "kernels", name + _SUFFIX)


@cache
def _environment() -> str:
    """The version, the processor and the code that writes kernels, which a clone may change."""
    from looplab.diagrams._codegen.native import target_description

    digest, package = hashlib.sha256(), Path(__file__).parents[1]
    for folder in ("_codegen", "_engine", "_runtime"):
        for file in sorted((package / folder).glob("*.py")):
            digest.update(file.read_bytes())
    version = ""
    with suppress(metadata.PackageNotFoundError):
        version = metadata.version("looplab")
    return f"{version} {target_description()} {digest.hexdigest()}"


@cache
def _prune(folder: Path) -> None:
    """Once in each process, remove the least recently used kernels beyond the limit."""
    with suppress(OSError):
        files = [(file.stat(), file) for file in folder.glob(f"*{_SUFFIX}")]
        total = 0
        for status, file in sorted(files, key=lambda each: -each[0].st_mtime):
            total += status.st_size
            if total > _MOST_BYTES:
                file.unlink()
