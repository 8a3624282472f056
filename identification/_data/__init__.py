"""Data as people save it, from files, arrays and frames, as tables of named columns."""
