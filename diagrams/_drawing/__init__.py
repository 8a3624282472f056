"""Lays out block diagrams, and draws them as a textbook does."""
