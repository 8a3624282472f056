"""Measured records, process models, and the methods that fit one to the other."""

from looplab.identification._fit import Fit, fit
from looplab.identification._method import Estimate
from looplab.identification._models import (
    FOPDTModel,
    Model,
    SOPDTModel,
    TransferFunctionModel,
    UnstableFOPDTModel,
)
from looplab.identification._online import RecursiveGradient
from looplab.identification._record import FitError, Record

__all__ = [
    "Estimate",
    "FOPDTModel",
    "Fit",
    "FitError",
    "Model",
    "Record",
    "RecursiveGradient",
    "SOPDTModel",
    "TransferFunctionModel",
    "UnstableFOPDTModel",
    "fit",
]
