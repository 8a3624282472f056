"""# SHIM: import from the modules below, and delete this file."""

from looplab._jobs.folder import ResultFolder, uninterrupted
from looplab.blocks._core.files import write_text

__all__ = ["ResultFolder", "uninterrupted", "write_text"]
