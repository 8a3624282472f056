"""Simulink models as scenarios."""

# What other folders may use:
__all__ = ["reference", "translation"]
