"""Measured records, process models, and the methods that fit one to the other."""

from looplab.identification._data.errors import FitError
from looplab.identification._data.measurement import read_record
from looplab.identification._data.record import Record
from looplab.identification._fit import Fit
from looplab.identification._fitting import fit
from looplab.identification._method import Estimate
from looplab.identification._models import (
    FOPDTModel,
    IPDTModel,
    Model,
    SOPDTModel,
    TransferFunctionModel,
    UnstableFOPDTModel,
)
from looplab.identification._online import RecursiveGradient
from looplab.identification._tuning.design import Tuning, tune

__all__ = [
    "Estimate",
    "FOPDTModel",
    "Fit",
    "FitError",
    "IPDTModel",
    "Model",
    "Record",
    "RecursiveGradient",
    "SOPDTModel",
    "TransferFunctionModel",
    "Tuning",
    "UnstableFOPDTModel",
    "fit",
    "read_record",
    "tune",
]
