"""A subset of MATLAB, evaluated to formulas over named variables. Nothing is executed."""

# What other folders may use:
__all__ = [
    "arrays",
    "evaluation",
    "formulas",
    "functions",
    "interpreter",
    "matfile",
    "scripts",
    "statements",
    "syntax",
    "systems",
    "terms",
    "workspace",
]
