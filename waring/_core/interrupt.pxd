# Lets a loop that runs without the GIL be interrupted.

from cpython.exc cimport PyErr_Occurred


cdef inline int pause() except -1 with gil:
    from waring._common.interrupt import checkpoint
    checkpoint()
    return 0


cdef inline int pace(Py_ssize_t* work, Py_ssize_t more) except -1 nogil:
    """Count steps of about a nanosecond, and give Python a turn after every few million."""
    work[0] += more
    if work[0] > 1 << 24:
        work[0] = 0
        pause()
    return 0


cdef inline bint interrupted(Py_ssize_t step, Py_ssize_t cost) noexcept nogil:
    """Whether to stop, for a kernel that cannot raise. Each step of its loop costs about `cost` operations.

    When this returns true, an exception is set, and the caller must call `raise_if_set`. With a cost of at
    most 2048 it never takes the GIL.
    """
    return cost > 2048 and (step + 1) % ((1 << 22) // cost + 1) == 0 and pause_fails()


cdef inline bint pause_fails() noexcept with gil:
    return PyErr_Occurred() != NULL or (<int (*)() noexcept>pause)() != 0


cdef inline int raise_if_set() except -1:
    return -1 if PyErr_Occurred() != NULL else 0
