"""The YAML document with the place of each value, and overriding and saving it."""
