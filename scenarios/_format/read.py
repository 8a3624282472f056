# SHIM
from looplab.scenarios._format.scenario import read_plan

__all__ = ["read_plan"]
