"""The compiled model, its kernels, and the runs that are made with them."""

# What other folders may use:
__all__ = [
    "batch",
    "grid",
    "kernels",
    "model",
    "rows",
    "run",
    "simulation",
    "solver",
    "steady",
    "step_choice",
]
