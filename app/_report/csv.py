"""# SHIM: import from looplab._jobs.csv, and delete this file."""

from looplab._jobs.csv import as_csv

__all__ = ["as_csv"]
