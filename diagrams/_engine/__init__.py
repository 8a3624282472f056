"""The stepping logic, written once against the builder that both back ends implement."""

# What other folders may use:
__all__ = ["batch", "history", "implicit", "memory", "noise", "stepping", "tableaux"]
