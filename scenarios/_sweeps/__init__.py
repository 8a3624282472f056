"""Many runs of one scenario: numbering them, sharing them out, and gathering their measures."""
