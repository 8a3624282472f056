"""What a job found, as tables for the terminal and as one HTML page that needs nothing else."""

# What other folders may use:
__all__ = [
    "analyses",
    "catalogue",
    "figures",
    "fit_summary",
    "origin",
    "page",
    "scenario",
    "summary",
    "tables",
]
