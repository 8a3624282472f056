"""A small structured language for kernels, and the back ends that run it."""

# What other folders may use:
__all__ = ["builder", "llvm_text", "native", "program", "python"]
