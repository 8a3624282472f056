"""The blocks, with a file for each family."""
