# SHIM
from looplab.scenarios._format.scenario import TOP
from looplab.scenarios._yaml.document import VERSION

__all__ = ["TOP", "VERSION"]
