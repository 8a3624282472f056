"""The threads of a sweep or a fit take turns at Python, and work at once only in compiled kernels.

So plug-ins and the warning filters need not be safe for threads, and nothing is lost: Python
would run one thread at a time anyway.
"""

import threading
from collections.abc import Iterator
from contextlib import contextmanager

_lock = threading.Lock()
_thread = threading.local()


@contextmanager
def holding_python_lock() -> Iterator[None]:
    with _lock:
        _thread.has_lock = True
        try:
            yield
        finally:
            _thread.has_lock = False


@contextmanager
def releasing_python_lock(is_native: bool = True) -> Iterator[None]:
    """Let other threads take the lock meanwhile, if this one holds it."""
    if not (is_native and getattr(_thread, "has_lock", False)):
        yield
        return
    _thread.has_lock = False
    _lock.release()
    try:
        yield
    finally:
        _lock.acquire()
        _thread.has_lock = True
