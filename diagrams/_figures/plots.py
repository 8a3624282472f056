"""# SHIM: import COLOURS from description.py, and delete this file."""

from looplab.diagrams._figures.description import COLOURS

__all__ = ["COLOURS"]
