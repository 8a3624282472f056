"""One run of a scenario, with its measures, fits and figures."""
