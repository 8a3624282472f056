"""The figure description, and its renderers for files, notebooks and browsers."""
