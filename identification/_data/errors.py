"""The error for a record that does not suit a method."""

from looplab.identification._data.record import FitError  # SHIM: FitError moves here


class UnsuitableRecordError(FitError):
    """Its parts are kept apart, since a list of several methods shows only the `reason` of each.

    `alternative` is a sentence that names a method which would suit the record.
    """

    def __init__(self, source: str, reason: str, alternative: str = "") -> None:
        super().__init__(f"{source}: {reason} {alternative}".rstrip())
        self.args = source, reason, alternative  # from which pickle makes it again
        self.reason = reason
