"""PI and PID settings from a model: the rules, an optimised design, and how each one does."""

# What other folders may use:
__all__ = ["design", "loop", "rules"]
