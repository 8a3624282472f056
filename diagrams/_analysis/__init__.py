"""Analysis from the traced graph: steady states, linear systems, margins and step metrics."""

# What other folders may use:
__all__ = [
    "linear",
    "linearise",
    "margins",
    "matrices",
    "metrics",
    "poles",
    "steady",
    "time_responses",
]
