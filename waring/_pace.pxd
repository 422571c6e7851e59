# Lets a loop that runs without the GIL be interrupted.

cdef inline int pause() except -1 with gil:
    from waring._interrupt import checkpoint
    checkpoint()
    return 0


cdef inline int pace(Py_ssize_t* work, Py_ssize_t more) except -1 nogil:
    """Count steps of about a nanosecond, and give Python a turn after every few million."""
    work[0] += more
    if work[0] > 1 << 24:
        work[0] = 0
        pause()
    return 0
