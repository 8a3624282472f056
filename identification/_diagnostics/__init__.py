"""How far to trust a fit: its intervals, its warnings and the plots of its residuals."""

# What other folders may use:
__all__ = ["fit_warnings", "plots", "step_checks", "uncertainty"]
