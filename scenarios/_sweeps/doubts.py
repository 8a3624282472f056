# SHIM
from looplab.scenarios._sweeps.sweep_warnings import sweep_warnings as doubts_of

__all__ = ["doubts_of"]
