# SHIM
from looplab.scenarios._format.subsystems import BlockContext as Context
from looplab.scenarios._format.subsystems import Inventory

__all__ = ["Context", "Inventory"]
