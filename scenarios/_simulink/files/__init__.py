"""The readers of .slx and .mdl files, which all give one `Model`."""

# What other folders may use:
__all__ = ["libraries", "reading", "systems"]
