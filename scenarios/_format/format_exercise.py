# SHIM
from looplab.scenarios._format.exercise import EXERCISE, HIDDEN

__all__ = ["EXERCISE", "HIDDEN"]
