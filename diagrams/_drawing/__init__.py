"""From a wiring to a picture of it."""
