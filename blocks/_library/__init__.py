"""The blocks, with a file for each family."""

# What other folders may use:
__all__ = [
    "approximations",
    "arithmetic",
    "callback",
    "controllers",
    "convert",
    "delays",
    "discrete",
    "edges",
    "equations",
    "integrators",
    "linear",
    "logic",
    "nonlinear",
    "pid",
    "processes",
    "random",
    "sources",
    "subsystem",
    "tables",
    "vectors",
]
