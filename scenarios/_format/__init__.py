"""The scenario format: a file for each section, with its keys and its reader."""

# What other folders may use:
__all__ = [
    "analyse",
    "blocks",
    "distributions",
    "drawable",
    "exercise",
    "figures",
    "identify",
    "keys",
    "reader",
    "result_formulas",
    "scenario",
    "schema",
    "subsystems",
    "sweep",
    "tables",
    "values",
]
