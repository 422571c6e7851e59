"""One thread's scratch for the general path and for long doubles, which grows on demand."""

cdef enum:
    METHOD_ROWS = 6  # the most rows of scratch that a method needs, which `multiplicative` does
    WORKSPACE_ROWS = 3 + METHOD_ROWS  # before those: the `law_factors`, the working row, and a table's binomials

# What the `law_factors` in a workspace were made for.
cdef struct FactorsKey:
    Py_ssize_t n  # -1 if there are none yet
    Form form
    size_t number_size

cdef struct Workspace:
    long double* memory  # free it at the end, unless it came from `workspace_in`
    Py_ssize_t capacity  # long doubles in each row
    FactorsKey factors


cdef inline Workspace new_workspace(long double* memory, Py_ssize_t capacity) noexcept nogil:
    return Workspace(memory=memory, capacity=capacity, factors=FactorsKey(n=-1, form=PLAIN_WPRIME, number_size=0))


cdef inline Py_ssize_t workspace_size(Py_ssize_t n) noexcept nogil:
    """The doubles that `workspace_in` needs, with a cache line to align them in."""
    return WORKSPACE_ROWS * (n + 1 + SLACK) * (sizeof(long double) // sizeof(double)) + CACHE_LINE


cdef inline double* aligned(double* memory) noexcept nogil:
    """The first address from `memory` on that starts a cache line."""
    cdef size_t line = CACHE_LINE * sizeof(double)
    return <double*>((<size_t>memory + line - 1) // line * line)


cdef inline Workspace workspace_in(double* scratch, Py_ssize_t n) noexcept nogil:
    """A workspace in the caller's memory, which serves up to n events without growing."""
    return new_workspace(<long double*>aligned(scratch), n + 1 + SLACK)


cdef inline bint reserve(Workspace* space, Py_ssize_t n) noexcept nogil:
    """Make room for n events, and return whether there was memory for it."""
    cdef Py_ssize_t capacity = n + 1 + SLACK
    cdef long double* memory
    if space.capacity < capacity:
        free(space.memory)
        memory = <long double*>malloc(WORKSPACE_ROWS * capacity * sizeof(long double))
        space[0] = new_workspace(memory, capacity if memory != NULL else 0)
    return space.memory != NULL


cdef inline long double* working_row(const Workspace* space) noexcept nogil:
    return space.memory + space.capacity


cdef inline long double* binomials_scratch(const Workspace* space) noexcept nogil:
    return space.memory + 2 * space.capacity


cdef inline long double* method_scratch(const Workspace* space) noexcept nogil:
    return space.memory + 3 * space.capacity


cdef inline const real* cached_factors(Workspace* space, Form form, Py_ssize_t n, const real* like) noexcept nogil:
    """The `law_factors` in the type of `like`. The rows of a batch mostly share them."""
    assume(n < space.capacity)
    if not (space.factors.n == n and space.factors.form == form and space.factors.number_size == sizeof(real)):
        law_factors(form, <real*>space.memory, n)
        space.factors = FactorsKey(n=n, form=form, number_size=sizeof(real))
    return <real*>space.memory
