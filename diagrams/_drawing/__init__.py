"""Lays out block diagrams, and draws them as a textbook does."""

# What other folders may use:
__all__ = ["drawing", "view"]
