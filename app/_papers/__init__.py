"""Regenerating papers, and comparing our numbers with theirs."""
