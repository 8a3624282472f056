"""What each command does, and the files that it writes."""

# What other folders may use:
__all__ = [
    "csv",
    "draw",
    "file_watcher",
    "fit",
    "folder",
    "import_model",
    "new",
    "run",
    "stored_fits",
    "tune",
]
