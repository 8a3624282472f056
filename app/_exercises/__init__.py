"""Coursework: data with hidden parameters for each student, and marks for their answers."""

# What other folders may use:
__all__ = ["marking", "setting"]
