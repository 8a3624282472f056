"""A small structured language for kernels, and the back ends that run it."""
