# SHIM
from looplab.scenarios._format.keys import Key, Section

__all__ = ["Key", "Section"]
