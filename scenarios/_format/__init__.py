"""The scenario format: a file for each section, with its keys and its reader."""
