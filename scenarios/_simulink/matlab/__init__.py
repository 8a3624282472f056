"""A subset of MATLAB, evaluated to formulas over named variables. Nothing is executed."""
