"""The command line. Whatever goes wrong ends here, as a message and an exit status."""

import io
import sys
import warnings
from collections.abc import Sequence

from looplab._cli.commands import app
from looplab._cli.terminal import show_error, warn

# What other folders may use:
__all__ = ["main"]


def main(arguments: Sequence[str] | None = None) -> None:
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="replace")  # not every terminal has every letter
    try:
        with warnings.catch_warnings():
            warnings.showwarning = lambda message, *_, **__: warn(str(message))
            app(arguments, prog_name="looplab")
    except KeyboardInterrupt:
        sys.exit(130)
    except Exception as error:
        sys.exit(show_error(error))
