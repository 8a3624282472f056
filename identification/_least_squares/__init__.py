"""The least-squares search: starting points, descent, and the choice among kinds of model."""
