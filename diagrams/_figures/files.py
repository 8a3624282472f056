"""# SHIM: import from looplab.blocks._core.files, and delete this file."""

from looplab.blocks._core.files import create_file, replace_file, scratch_in, writing_to

__all__ = ["create_file", "replace_file", "scratch_in", "writing_to"]
