"""The figure description, and its renderers for files, notebooks and browsers."""

# What other folders may use:
__all__ = [
    "browser_renderer",
    "description",
    "display",
    "layout",
    "matplotlib_renderer",
    "thinning",
]
