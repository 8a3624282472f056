# SHIM
from looplab.scenarios._format.figures import MAX_FIGURES

__all__ = ["MAX_FIGURES"]
