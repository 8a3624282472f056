"""Regenerating papers, and comparing our numbers with theirs."""

# What other folders may use:
__all__ = ["paper_files", "reproduce", "workers"]
