"""A line on the terminal that shows the stage and the time taken, once a run has lasted long enough to need it."""

import itertools
import threading
import time
from typing import TextIO

from . import messages

_DELAY, _TICK = 0.5, 0.1


class Progress:
    def __init__(self, stream: TextIO) -> None:
        self._stream, self._stage, self._shown = stream, "", 0
        self._lock, self._done = threading.Lock(), threading.Event()
        self._thread = threading.Thread(target=self._tick, daemon=True)

    def __enter__(self) -> Progress:
        if self._stream.isatty():
            self._thread.start()
        return self

    def __exit__(self, *_: object) -> None:
        self._done.set()
        if self._thread.is_alive():
            self._thread.join()
        self._show("")

    def stage(self, name: str) -> None:
        self._stage = name

    def say(self, notes: list[str]) -> None:
        """Write the notes, and empty their list."""
        self._show("", "".join(map(messages.line, notes)))
        notes.clear()

    def _show(self, line: str, after: str = "") -> None:
        with self._lock:
            if line or self._shown:
                self._stream.write(f"\r{line:<{self._shown}}\r")
            self._shown = len(line)
            self._stream.write(after)
            self._stream.flush()

    def _tick(self) -> None:
        start = time.monotonic()
        self._done.wait(_DELAY - _TICK)
        for spinner in itertools.cycle("|/-\\"):
            if self._done.wait(_TICK):
                return
            if self._stage:
                self._show(f"{spinner} {self._stage}, {time.monotonic() - start:.1f} s")
