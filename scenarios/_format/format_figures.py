# SHIM
from looplab.scenarios._format.figures import MAX_PANELS

__all__ = ["MAX_PANELS"]
