# SHIM
from looplab.scenarios._format.result_formulas import with_each
from looplab.scenarios._format.sweep import count_runs

__all__ = ["count_runs", "with_each"]
