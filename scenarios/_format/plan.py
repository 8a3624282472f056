# SHIM
from looplab.scenarios._format.analyse import Analyses
from looplab.scenarios._format.analyse import AnalysisRequest as Request
from looplab.scenarios._format.exercise import Exercise
from looplab.scenarios._format.exercise import HiddenParameter as Hidden
from looplab.scenarios._format.figures import CurvePlan, FigurePlan, PanelPlan
from looplab.scenarios._format.identify import FIRST_FIT, Identification, MethodCall
from looplab.scenarios._format.reader import ALL_RUNS
from looplab.scenarios._format.result_formulas import Quantity
from looplab.scenarios._format.scenario import Plan
from looplab.scenarios._format.sweep import Case
from looplab.scenarios._format.tables import TablePlan

__all__ = [
    "ALL_RUNS",
    "FIRST_FIT",
    "Analyses",
    "Case",
    "CurvePlan",
    "Exercise",
    "FigurePlan",
    "Hidden",
    "Identification",
    "MethodCall",
    "PanelPlan",
    "Plan",
    "Quantity",
    "Request",
    "TablePlan",
]
