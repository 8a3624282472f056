"""From a diagram to one flat system: tracing, ordering, loops, switches and derivatives."""
