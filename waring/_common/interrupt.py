"""Lets long work end early: on Ctrl-C in the main thread, and in the workers that it started."""

import threading
from collections.abc import Callable


class _Worker(threading.local):
    abandoned: Callable[[], bool] | None = None


worker = _Worker()


def checkpoint() -> None:
    """Call this every few tens of milliseconds. Entering it is what lets Python run its signal handlers."""
    if worker.abandoned is not None and worker.abandoned():
        raise KeyboardInterrupt
