"""Errors about a file or a record, which keep its name apart from what is wrong with it."""

from looplab.blocks._core.errors import InputError


class FitError(InputError):
    """The data does not suit the method. Another method, or a better experiment, may work.

    Examples
    --------
    An input that never changes tells nothing about the process.

    >>> import looplab
    >>> try:
    ...     looplab.fit([0, 1, 2, 3, 4, 5], [1, 1, 1, 1, 1, 1], [0, 1, 2, 3, 4, 5])
    ... except looplab.FitError as error:
    ...     print(error)
    the data: 'input' is 1 throughout, from 0 to 5, so nothing excites the process. ...
    """


class SourceError(InputError):
    """A table of several files or methods shows only the `reason` of each.

    `alternative` is a last sentence of the message, which such a table leaves out.
    """

    def __init__(self, source: str, reason: str, alternative: str = "") -> None:
        super().__init__(f"{source}: {reason} {alternative}".rstrip())
        self.args = source, reason, alternative  # from which pickle makes it again
        self.source, self.reason = source, reason


class UnsuitableRecordError(SourceError, FitError):
    """The record does not suit the method. `alternative` names a method that it would suit."""
