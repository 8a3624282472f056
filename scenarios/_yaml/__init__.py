"""The YAML document with the span of each key and value, and overriding and saving it."""

# What other folders may use:
__all__ = ["document", "overrides", "save"]
