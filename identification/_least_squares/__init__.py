"""The least-squares search: starting points, descent, and the choice among kinds of model."""

# What other folders may use:
__all__ = [
    "alternatives",
    "delay_search",
    "levenberg_marquardt",
    "limits",
    "linear",
    "noise",
    "ranking",
    "search",
    "starts",
    "terms",
]
