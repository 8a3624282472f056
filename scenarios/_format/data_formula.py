# SHIM
from looplab.blocks._core.array_functions import describe_array as describe
from looplab.blocks._core.function_table import STEP_METRICS
from looplab.scenarios._format.result_formulas import RESULT_CONSTANTS as DATA_CONSTANTS
from looplab.scenarios._format.result_formulas import STEP_RESPONSE, LookUp
from looplab.scenarios._format.result_formulas import ResultFormula as DataFormula
from looplab.scenarios._format.result_formulas import parse_result_formula as parse_data_formula

__all__ = [
    "DATA_CONSTANTS",
    "STEP_METRICS",
    "STEP_RESPONSE",
    "DataFormula",
    "LookUp",
    "describe",
    "parse_data_formula",
]
