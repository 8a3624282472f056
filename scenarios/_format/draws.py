# SHIM
from looplab.scenarios._format.distributions import Distribution
from looplab.scenarios._format.distributions import uniform_numbers as shares

__all__ = ["Distribution", "shares"]
