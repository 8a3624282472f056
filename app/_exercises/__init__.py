"""Coursework: data with hidden parameters for each student, and marks for their answers."""
