"""The built-in methods. They register by entry points, as those of any package do."""

# What other folders may use:
__all__ = ["grey_box"]
