# SHIM
from looplab.scenarios._format.reader import Reader as Reading
from looplab.scenarios._format.result_formulas import formula_text

__all__ = ["Reading", "formula_text"]
