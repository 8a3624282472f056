# SHIM
from looplab.scenarios._format.drawable import DrawableDiagram as AsWritten

__all__ = ["AsWritten"]
