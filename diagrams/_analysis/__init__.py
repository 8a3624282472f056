"""Analysis from the traced graph: steady states, linear systems, margins and step metrics."""
