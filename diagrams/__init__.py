"""Diagrams, the compiler and engine that run them, and their results."""

from looplab.diagrams._diagram import Diagram
from looplab.diagrams._result import Result

__all__ = ["Diagram", "Result"]
