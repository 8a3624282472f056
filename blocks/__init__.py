"""The block contract, the functions that equations use, and the block library."""

from looplab.blocks._arithmetic import Expression, Gain, Product, Sum
from looplab.blocks._block import Block, Ports, SampledBlock
from looplab.blocks._continuous import FOPDT, Delay, Integrator, TransferFunction
from looplab.blocks._controllers import PID, PController, TwoChannelRelay
from looplab.blocks._discrete import UnitDelay, ZeroOrderHold
from looplab.blocks._errors import InputError, LooplabError, LooplabWarning, SimulationError
from looplab.blocks._functions import (
    acos,
    asin,
    atan,
    atan2,
    ceil,
    clip,
    cos,
    cosh,
    exp,
    floor,
    log,
    log2,
    log10,
    maximum,
    minimum,
    mod,
    sign,
    sin,
    sinh,
    sqrt,
    tan,
    tanh,
)
from looplab.blocks._nonlinear import Relay, Saturation
from looplab.blocks._parameters import parameter
from looplab.blocks._processes import Bioreactor, CoupledTanks
from looplab.blocks._recording import now, random_normal
from looplab.blocks._sources import Clock, Constant, Noise, Step
from looplab.blocks._symbol import Value, where
from looplab.blocks._wiring import Composite, Wiring

__all__ = [
    "FOPDT",
    "PID",
    "Bioreactor",
    "Block",
    "Clock",
    "Composite",
    "Constant",
    "CoupledTanks",
    "Delay",
    "Expression",
    "Gain",
    "InputError",
    "Integrator",
    "LooplabError",
    "LooplabWarning",
    "Noise",
    "PController",
    "Ports",
    "Product",
    "Relay",
    "SampledBlock",
    "Saturation",
    "SimulationError",
    "Step",
    "Sum",
    "TransferFunction",
    "TwoChannelRelay",
    "UnitDelay",
    "Value",
    "Wiring",
    "ZeroOrderHold",
    "acos",
    "asin",
    "atan",
    "atan2",
    "ceil",
    "clip",
    "cos",
    "cosh",
    "exp",
    "floor",
    "log",
    "log2",
    "log10",
    "maximum",
    "minimum",
    "mod",
    "now",
    "parameter",
    "random_normal",
    "sign",
    "sin",
    "sinh",
    "sqrt",
    "tan",
    "tanh",
    "where",
]
