# Lets a loop that runs without the GIL be interrupted.

from cpython.exc cimport PyErr_Occurred

# Work is counted in operations of about a nanosecond. A pause takes the GIL, which another thread may hold for 5 ms.
# So these trade the wait after Ctrl-C against the time lost to pauses.
cdef enum:
    WORK_BETWEEN_PAUSES = 1 << 24  # in `pace`
    WORK_BETWEEN_POLLS = 1 << 22  # in `interrupted`, whose callers count an operation on long doubles as one, too
    POLL_FROM = 2048  # a triangle with a side of at most this has too little work to need a poll


cdef inline int pause() except -1 with gil:
    """Give Python a turn, in which it may raise KeyboardInterrupt."""
    from waring._common.interrupt import checkpoint
    checkpoint()
    return 0


cdef inline int pace(Py_ssize_t* work, Py_ssize_t more) except -1 nogil:
    """Add `more` operations to the count in work[0], and pause whenever enough have been done."""
    work[0] += more
    if work[0] > WORK_BETWEEN_PAUSES:
        work[0] = 0
        pause()
    return 0


cdef inline bint interrupted(Py_ssize_t step, Py_ssize_t cost) noexcept nogil:
    """Whether to stop, for a kernel that cannot raise. Each step of its loop costs about `cost` operations.

    When this returns true, an exception is set, and the caller must call `raise_if_set`. With a cost of at
    most POLL_FROM it never takes the GIL.
    """
    if cost <= POLL_FROM:
        return False
    cdef Py_ssize_t steps_between_polls = WORK_BETWEEN_POLLS // cost + 1
    return (step + 1) % steps_between_polls == 0 and pause_fails()


cdef inline bint pause_fails() noexcept with gil:
    """Pause, and return whether an exception is set. The cast keeps Cython from printing and clearing it."""
    return PyErr_Occurred() != NULL or (<int (*)() noexcept>pause)() != 0


cdef inline int raise_if_set() except -1:
    """Raise the exception that `interrupted` left, if there is one."""
    return -1 if PyErr_Occurred() != NULL else 0
