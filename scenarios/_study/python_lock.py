"""The threads of a sweep take turns at Python, and work at once only in compiled kernels.

So plug-ins and the warning filters need not be safe for threads, and nothing is lost: Python
would run one thread at a time anyway.
"""

import threading
from collections.abc import Iterator
from contextlib import contextmanager

_turn = threading.Lock()
_thread = threading.local()


@contextmanager
def in_turn() -> Iterator[None]:
    with _turn:
        _thread.has_turn = True
        try:
            yield
        finally:
            _thread.has_turn = False


@contextmanager
def out_of_turn(is_native: bool = True) -> Iterator[None]:
    """Let other threads have the turn meanwhile, if this one has it."""
    if not (is_native and getattr(_thread, "has_turn", False)):
        yield
        return
    _thread.has_turn = False
    _turn.release()
    try:
        yield
    finally:
        _turn.acquire()
        _thread.has_turn = True
