"""Diagrams, the compiler and engine that run them, their results, and their analysis."""

from looplab.diagrams._analysis.linear import LinearSystem
from looplab.diagrams._analysis.margins import Margins
from looplab.diagrams._analysis.metrics import StepMetrics
from looplab.diagrams._analysis.steady import SteadyState
from looplab.diagrams._diagram import Diagram
from looplab.diagrams._drawing.drawing import Drawing
from looplab.diagrams._result import Result
from looplab.diagrams._stepper import Stepper

__all__ = [
    "Diagram",
    "Drawing",
    "LinearSystem",
    "Margins",
    "Result",
    "SteadyState",
    "StepMetrics",
    "Stepper",
]
