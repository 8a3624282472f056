"""The command line. Whatever goes wrong ends here, as a message and an exit status."""

import io
import os
import sys
import warnings
from collections.abc import Sequence

from looplab._cli.commands import app
from looplab._cli.terminal import complain, warn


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
        if os.environ.get("LOOPLAB_DEBUG"):
            raise
        sys.exit(_report(error))


def _report(error: Exception) -> int:
    from looplab.blocks import InputError, LooplabError

    if isinstance(error, LooplabError):
        complain("\n".join([str(error), *getattr(error, "__notes__", ())]))
    elif isinstance(error, MemoryError):
        complain("out of memory. Record fewer signals, or take a longer step or an earlier stop.")
    else:
        complain(
            f"looplab or a plug-in failed unexpectedly: {type(error).__name__}: {error}\n"
            "To see where, run it again with the environment variable LOOPLAB_DEBUG=1."
        )
    return 2 if isinstance(error, InputError) else 1
