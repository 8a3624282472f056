"""The figure description, and the files that are made from it."""
