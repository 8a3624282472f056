"""Records, and the readers that make them from files, arrays and frames."""

# What other folders may use:
__all__ = [
    "errors",
    "grids",
    "mat_loader",
    "measurement",
    "numbers",
    "record",
    "roles",
    "sources",
    "stamps",
    "table",
    "text",
    "timeline",
    "units",
    "workbook",
]
