"""From a diagram to one flat system: tracing, ordering, algebraic loops, switches and derivatives."""
