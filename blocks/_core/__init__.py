"""What every block is made of: errors, the graph and its symbols, formulas and the contract."""

# What other folders may use:
__all__ = [
    "array_functions",
    "block",
    "cores",
    "errors",
    "files",
    "formula",
    "function_table",
    "functions",
    "graph",
    "linear_systems",
    "operations",
    "parameters",
    "polynomials",
    "recording",
    "registry",
    "signals",
    "symbol",
    "wiring",
]
