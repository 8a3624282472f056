"""The rules that translate Simulink's blocks to looplab's, with a module for each family."""

from looplab.scenarios._simulink.mapping import (
    arithmetic,
    continuous,
    controllers,
    discrete,
    functions,
    linear,
    nonlinear,
    playback,
    routing,
    sinks,
    sources,
    subsystems,
    tables,
)

# What other folders may use:
__all__ = ["FAMILIES", "RULES", "rule", "sources"]

_DYNAMIC = (sources, playback, continuous, linear, discrete, controllers)
_STATIC = (arithmetic, nonlinear, tables, functions, routing, subsystems, sinks)
FAMILIES = [module.FAMILY for module in (*_DYNAMIC, *_STATIC)]
RULES = {name: rule for family in FAMILIES for rule in family for name in rule.types}
