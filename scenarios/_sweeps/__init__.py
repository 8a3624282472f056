"""Many runs of one scenario: numbering them, sharing them out, and gathering their measures."""

# What other folders may use:
__all__ = ["cluster", "findings", "journal", "runner", "scheduling", "sweep"]
