# SHIM
from looplab.scenarios._format.blocks import read_blocks
from looplab.scenarios._format.reader import MAX_PROBLEMS

__all__ = ["MAX_PROBLEMS", "read_blocks"]
