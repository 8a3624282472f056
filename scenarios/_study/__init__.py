"""One run of a scenario, with its measures, fits and figures."""

# What other folders may use:
__all__ = [
    "analyses",
    "estimate",
    "identify",
    "members",
    "panels",
    "python_lock",
    "trial",
    "variants",
]
