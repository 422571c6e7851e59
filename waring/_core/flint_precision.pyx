"""FLINT has one precision for the whole process. This lends it to one thread at a time, and puts it back.

It is compiled because Ctrl-C can stop a Python method at its first line, so an `__exit__` in Python may never run.
"""

import os
import threading

cdef object lock = threading.RLock()
# For each open block, the outermost first: (FLINT's context, the bits to put back, the thread that holds the lock).
cdef list open_blocks = []


cdef class WorkingPrecision:
    """For a `with` block that has the flint module to itself, working at `bits` bits. The block may change them."""

    cdef object flint, bits
    cdef bint is_open

    def __init__(self, flint, bits):
        self.flint = flint
        self.bits = bits

    def __enter__(self):
        context = self.flint.ctx
        lock.acquire()
        open_blocks.append((context, context.prec, threading.get_ident()))
        self.is_open = True
        try:
            context.prec = self.bits
        except BaseException:
            self.close()
            raise
        return self.flint

    def __exit__(self, *_exception):
        self.close()

    def __del__(self):
        # If Ctrl-C comes just as a compiled `__enter__` returns, Python 3.14 (but not 3.15) skips `__exit__`.
        # Nothing else refers to this object, so it is deleted at once.
        if self.is_open:
            self.close()

    cdef close(self):
        self.is_open = False
        undo_innermost()
        lock.release()


cdef undo_innermost():
    """Put back the precision from before the innermost open block."""
    context, saved_bits, _ = open_blocks.pop()
    context.prec = saved_bits


def _after_fork():
    """In a forked child, reset the lock and the precision if another thread of the parent held them."""
    global lock
    if open_blocks:
        _, _, holder = open_blocks[0]
        if holder == threading.get_ident():
            return
    lock = threading.RLock()
    while open_blocks:
        undo_innermost()


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_after_fork)
