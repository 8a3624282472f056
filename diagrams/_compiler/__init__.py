"""From a diagram to one flat system: tracing, ordering, loops, switches and derivatives."""

# What other folders may use:
__all__ = [
    "binding",
    "block_numbers",
    "derivatives",
    "discontinuities",
    "loops",
    "ordering",
    "signal_names",
    "sparse",
    "state_jacobian",
    "switching",
    "system",
    "trace",
    "tracing",
]
