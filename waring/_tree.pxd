from ._bands cimport Band, Reach

cdef enum:
    LANE_EVENTS = 256  # the most that one lane takes, when the lanes share one law
    PLAIN_EVENTS = 20  # up to which the plain composition is quickest

# Either array may be NULL, and is then one minus the other.
cdef struct Events:
    const double* occur
    const double* fail
    Py_ssize_t n

cdef inline Events part(Events events, Py_ssize_t start, Py_ssize_t n) noexcept nogil:
    if events.occur != NULL:
        events.occur += start
    if events.fail != NULL:
        events.fail += start
    events.n = n
    return events

cdef inline double occur_at(Events events, Py_ssize_t i) noexcept nogil:
    return events.occur[i] if events.occur != NULL else 1 - events.fail[i]

cdef inline double fail_at(Events events, Py_ssize_t i) noexcept nogil:
    return events.fail[i] if events.fail != NULL else 1 - events.occur[i]

cdef Py_ssize_t room_size(Py_ssize_t n) noexcept nogil
cdef Py_ssize_t tree_scratch(Py_ssize_t n) noexcept nogil
cdef int band_of(
    Events events, const Reach* reach, Band* band, double* room, double* scratch, bint interruptible
) except -1 nogil
cdef int law_of(Events events, Py_ssize_t top, double* out, double* scratch, bint interruptible) except -1 nogil
