"""The law of a loan book's loss given the factor, on a grid, and the backward pass for each loan's share.

Loans come by rising loss. A few at a time are composed on a fine grid, with each loss split between its two
neighbouring cells so that its mean is kept. Those laws are convolved up a tree whose grid doubles at every other
level, so that each level adds about the same noise, and no law is much longer than the last.
"""

cdef enum:
    FEW_LOANS = 32  # that are never split up, and whose laws the backward pass keeps at once
    TILE = 4 * LANES
    MARGIN = 2 * LANES  # zeros on either side of a law that is being composed

# P[loss = k cells] is v[k] for start <= k < stop.
cdef struct Law:
    double* v
    Py_ssize_t start
    Py_ssize_t stop

cdef struct Branch:
    Py_ssize_t first  # its loans
    Py_ssize_t stop
    Branch* halves[2]  # NULL for a leaf
    double unit  # of `fine`
    int doublings  # from there to the unit of `law`
    Law fine  # a leaf keeps only its range
    Law law

cdef struct Book:
    Py_ssize_t loans
    const double* losses
    double* p  # given the factor
    double* q
    double* counts  # the sums of p, of p · loss and of p · loss² over the loans before each
    double* means
    double* squares
    double top  # larger losses are dropped
    double finest  # no unit is smaller; every loss is a multiple of it, unless it is 0
    double floor  # entries below it are dropped
    double* free  # the rest of the arena
    double* end
    Py_ssize_t work


cdef int run_short() except -1 with gil:
    raise BufferError


cdef inline double* claim(Book* book, Py_ssize_t count) except NULL nogil:
    """Zeroed memory from the arena."""
    if count > book.end - book.free:
        run_short()
    book.free += count
    return <double*>memset(book.free - count, 0, count * sizeof(double))


cdef inline int new_law(Book* book, Law* law, Py_ssize_t start, Py_ssize_t stop) except -1 nogil:
    law[0] = Law(claim(book, max(stop - start, 0)) - start, start, max(stop, start))
    return 0


cdef inline void trim_law(Law* law, double floor) noexcept nogil:
    while law.stop > law.start and law.v[law.stop - 1] < floor:
        law.stop -= 1
        law.v[law.stop] = 0
    while law.start < law.stop and law.v[law.start] < floor:
        law.v[law.start] = 0
        law.start += 1


cdef inline Py_ssize_t cells_below_top(const Book* book, double unit) noexcept nogil:
    return <Py_ssize_t>(book.top / unit) + 1


cdef inline Py_ssize_t split_loss(const Book* book, Py_ssize_t i, double inverse, double* excess) noexcept nogil:
    """The whole cells in a loan's loss, and the share of one more."""
    cdef double cells = min(book.losses[i], 2 * book.top) * inverse
    cdef Py_ssize_t whole = <Py_ssize_t>cells
    excess[0] = cells - whole
    return whole


cdef int add_loans(Book* book, Law* law, Py_ssize_t first, Py_ssize_t stop, double unit) except -1 nogil:
    """Compose in place. The law has zeros on both sides, as far as the loans reach and MARGIN more."""
    cdef Py_ssize_t i, j, shift, limit = cells_below_top(book, unit)
    cdef double excess, inverse = 1 / unit
    cdef vec q, low, high, total
    cdef double* v = law.v
    for i in range(first, stop):
        shift = split_loss(book, i, inverse, &excess)
        q, low, high = splat(book.q[i]), splat(book.p[i] * (1 - excess)), splat(book.p[i] * excess)
        law.stop = min(law.stop + shift + 1, limit)
        j = law.stop - LANES
        while j + LANES > law.start + shift:
            total = multiply_add(low, load(v + j - shift), q * load(v + j))
            store(v + j, multiply_add(high, load(v + j - shift - 1), total))
            j -= LANES
        while j + LANES > law.start:
            store(v + j, q * load(v + j))
            j -= LANES
        if (stop - i) % 4 == 1:  # a trim stalls the next loan
            trim_law(law, book.floor)
    return pace(&book.work, (stop - first) * ((law.stop - law.start) // 2 + 16))


cdef int with_room(Book* book, Law* copy, Law law, Py_ssize_t first, Py_ssize_t stop, double unit) except -1 nogil:
    """Make a copy to which those loans can be added."""
    cdef double reach = (stop - first) * (min(book.losses[stop - 1], 2 * book.top) / unit + 2)
    cdef Py_ssize_t end = <Py_ssize_t>min(law.stop + reach, <double>cells_below_top(book, unit))
    new_law(book, copy, law.start - MARGIN, end + MARGIN)
    copy.start, copy.stop = law.start, law.stop
    memcpy(copy.v + law.start, law.v + law.start, (law.stop - law.start) * sizeof(double))
    return 0


cdef inline int coarsen(Book* book, Law* law, Law fine, int doublings) except -1 nogil:
    cdef Py_ssize_t j, k, step = <Py_ssize_t>1 << doublings
    cdef double mass, moment, carried = 0, inverse = 1.0 / step
    new_law(book, law, fine.start >> doublings, ((fine.stop - 1) >> doublings) + 2)
    for j in range(law.start, law.stop):
        mass = moment = 0
        for k in range(step):
            if fine.start <= j * step + k < fine.stop:
                mass += fine.v[j * step + k]
                moment += fine.v[j * step + k] * (k * inverse)
        law.v[j], carried = (mass - moment) + carried, moment
    trim_law(law, book.floor)
    return 0


cdef inline void add_multiple(double* out, const double* x, Py_ssize_t count, double factor) noexcept nogil:
    cdef Py_ssize_t k
    for k in range(count):
        out[k] += factor * x[k]


cdef inline double dot(const double* x, const double* y, Py_ssize_t count) noexcept nogil:
    cdef vec total = splat(0)
    cdef Py_ssize_t k = 0
    while k + LANES <= count:
        total = multiply_add(load(x + k), load(y + k), total)
        k += LANES
    return lane_sum(multiply_add(load_first(x + k, <int>(count - k)), load_first(y + k, <int>(count - k)), total))


cdef int slide(Book* book, Law a, Law b, int sign, Law out) except -1 nogil:
    """out[k] = Σ_j a[j] b[k + sign · j], a few vectors of k at a time."""
    cdef double* mark = book.free
    cdef Law padded
    cdef vec sums[4]
    cdef vec factor
    cdef const double* x
    cdef Py_ssize_t i, j, low, high, k = out.start
    new_law(book, &padded, b.start - TILE, b.stop + TILE)
    memcpy(padded.v + b.start, b.v + b.start, (b.stop - b.start) * sizeof(double))
    while k < out.stop:
        low, high = (b.start - k - TILE + 1, b.stop - k) if sign > 0 else (k - b.stop + 1, k + TILE - b.start)
        for i in range(4):
            sums[i] = opaque_zero()
        for j in range(max(low, a.start), min(high, a.stop)):
            factor, x = splat(a.v[j]), padded.v + k + sign * j
            for i in range(4):
                sums[i] = multiply_add(factor, load(x + i * LANES), sums[i])
        for i in range(4):
            store_first(out.v + k + i * LANES, <int>min(max(out.stop - k - i * LANES, 0), <Py_ssize_t>LANES), sums[i])
        k += TILE
        pace(&book.work, 2 * min(high - low, a.stop - a.start))
    book.free = mark
    return 0


cdef int convolve(Book* book, Law* law, Law a, Law b, double unit) except -1 nogil:
    new_law(book, law, a.start + b.start, min(a.stop + b.stop - 1, cells_below_top(book, unit)))
    if a.stop - a.start < b.stop - b.start:
        slide(book, a, b, -1, law[0])
    else:
        slide(book, b, a, -1, law[0])
    trim_law(law, book.floor)
    return 0


cdef Branch* grow(Book* book, Py_ssize_t first, Py_ssize_t stop, double unit, bint refine) except NULL nogil:
    """The law of some loans in cells of `unit`. If it is split in two, `refine` gives the halves a finer grid."""
    cdef Branch* branch = <Branch*>claim(book, sizeof(Branch) // sizeof(double) + 1)
    cdef double count = book.counts[stop] - book.counts[first], mean = book.means[stop] - book.means[first]
    cdef double deviation = sqrt(max(book.squares[stop] - book.squares[first], 0))
    cdef double cells = min(14 * deviation + 3 * book.losses[stop - 1], book.top) / unit
    cdef double* mark
    cdef double certain = 1
    cdef Py_ssize_t i, middle = (first + stop) // 2
    branch.first, branch.stop, branch.unit = first, stop, unit
    # In a leaf, splitting the losses may add a variance of unit² / 4.
    while min(mean * branch.unit, count * branch.unit ** 2 / 4) > unit ** 2 / 4 and branch.unit >= 2 * book.finest:
        branch.unit, branch.doublings = branch.unit / 2, branch.doublings + 1
    if stop - first <= FEW_LOANS or (stop - first) << branch.doublings <= cells:
        mark = book.free
        with_room(book, &branch.fine, Law(&certain, 0, 1), first, stop, branch.unit)
        add_loans(book, &branch.fine, first, stop, branch.unit)
        branch.law = branch.fine
        if branch.doublings:
            coarsen(book, &branch.law, branch.fine, branch.doublings)
        memmove(mark, branch.law.v + branch.law.start, (branch.law.stop - branch.law.start) * sizeof(double))
        branch.law.v, book.free = mark - branch.law.start, mark + (branch.law.stop - branch.law.start)
        return branch
    branch.doublings = refine and unit >= 2 * book.finest
    branch.unit = unit / (1 + branch.doublings)
    for i in range(2):
        branch.halves[i] = grow(book, middle if i else first, stop if i else middle, branch.unit, not refine)
    convolve(book, &branch.fine, branch.halves[0].law, branch.halves[1].law, branch.unit)
    branch.law = branch.fine
    if branch.doublings:
        coarsen(book, &branch.law, branch.fine, 1)
    return branch


cdef int leaf_back(
    Book* book, Law before, Py_ssize_t first, Py_ssize_t stop, double unit, double* after, double* out
) except -1 nogil:
    """Add E[payoff; loan i defaults] to out[i], and average `after`, the payoff by cell, over these loans."""
    cdef Law kept[FEW_LOANS]
    cdef double* mark = book.free
    cdef Py_ssize_t i, k, shift, size, limit = cells_below_top(book, unit), middle = (first + stop) // 2
    cdef Law law
    cdef double excess
    cdef vec hit, total, x
    with_room(book, &law, before, first, stop, unit)
    if stop - first > FEW_LOANS:
        add_loans(book, &law, first, middle, unit)
        leaf_back(book, law, middle, stop, unit, after, out)
        book.free = mark
        return leaf_back(book, before, first, middle, unit, after, out)
    for i in range(stop - first):
        size = law.stop - law.start
        kept[i] = Law(claim(book, size + LANES) - law.start, law.start, law.stop)
        memcpy(kept[i].v + law.start, law.v + law.start, size * sizeof(double))
        add_loans(book, &law, first + i, min(first + i + 1, stop - 1), unit)
    for i in range(stop - 1, first - 1, -1):
        law, shift, total = kept[i - first], split_loss(book, i, 1 / unit, &excess), splat(0)
        k = law.start
        while k < law.stop:
            x, hit = load(after + k), splat(0)
            if k + shift < limit:
                hit = splat(1 - excess) * load(after + k + shift)
                hit = multiply_add(splat(excess), load(after + k + shift + 1), hit)
            total = multiply_add(load(law.v + k), hit, total)
            store(after + k, multiply_add(splat(book.p[i]), hit, splat(book.q[i]) * x))
            k += LANES
        out[i] += book.p[i] * lane_sum(total)
    book.free = mark
    return 0


cdef int branch_back(Book* book, const Branch* branch, Law payoff, double* out) except -1 nogil:
    """`payoff` has the range of the branch's law, and is 0 outside it."""
    cdef double* mark = book.free
    cdef double share, certain = 1
    cdef Py_ssize_t i, j, k, step = <Py_ssize_t>1 << branch.doublings
    cdef Law own, other, fine
    if branch.halves[0] == NULL:
        with_room(book, &fine, Law(&certain, 0, 0), branch.first, branch.stop, branch.unit)
        fine.start, fine.stop = branch.fine.start, branch.fine.stop
    else:
        new_law(book, &fine, branch.fine.start, branch.fine.stop)
    for k in range(fine.start, fine.stop):
        j, share = k >> branch.doublings, (k & (step - 1)) * (1.0 / step)
        if payoff.start <= j < payoff.stop:
            fine.v[k] = (1 - share) * payoff.v[j]
        if payoff.start <= j + 1 < payoff.stop:
            fine.v[k] += share * payoff.v[j + 1]
    if branch.halves[0] == NULL:
        leaf_back(book, Law(&certain, 0, 1), branch.first, branch.stop, branch.unit, fine.v, out)
    for i in range(0 if branch.halves[0] == NULL else 2):
        own, other = branch.halves[i].law, branch.halves[1 - i].law
        new_law(book, &own, own.start, own.stop)
        slide(book, other, fine, 1, own)
        branch_back(book, branch.halves[i], own, out)
    book.free = mark
    return 0


cdef void set_factor(Book* book, const double* levels, const double* slopes, double z) noexcept nogil:
    """Set p and q. The arrays are padded to a multiple of 64."""
    cdef Py_ssize_t i
    cdef vec x
    for i in range((book.loans + LANES - 1) // LANES):
        x = load(levels + i * LANES) + load(slopes + i * LANES) * splat(z)
        normal_sides(x, NORMAL_REACH, <vec*>book.p + i, <vec*>book.q + i)


cdef Book book_of(cnp.ndarray loans, Py_ssize_t count, cnp.ndarray scratch) noexcept:
    """`loans` has rows of levels, slopes and losses. The scratch is five such rows, and then the arena."""
    cdef Py_ssize_t size = cnp.PyArray_DIM(loans, 1)
    cdef double* rows = start_of(scratch)
    return Book(
        count, doubles(loans, 2), rows, rows + size, rows + 2 * size, rows + 3 * size, rows + 4 * size, 0, 0, 0,
        rows + 5 * size, rows + cnp.PyArray_SIZE(scratch) - 8, 0,
    )


def book_means(
    cnp.ndarray loans, Py_ssize_t count, cnp.ndarray z, cnp.ndarray weights, cnp.ndarray means, cnp.ndarray p
):
    """Set the mean loss at each z, where a loan defaults with probability Φ(level + slope · z).

    Unless `p` is None, add those probabilities to it, times the weights.
    """
    cdef cnp.ndarray scratch = new_scratch(5 * cnp.PyArray_DIM(loans, 1))
    cdef Book book = book_of(loans, count, scratch)
    cdef Py_ssize_t node
    with nogil:
        for node in range(cnp.PyArray_SIZE(z)):
            set_factor(&book, doubles(loans, 0), doubles(loans, 1), entry_of(z, node))
            (<double*>cnp.PyArray_DATA(means))[node] = dot(book.p, book.losses, count)
            if p is not None:
                add_multiple(<double*>cnp.PyArray_DATA(p), book.p, count, entry_of(weights, node))
            pace(&book.work, 4 * count)


def book_pass(
    cnp.ndarray loans, Py_ssize_t count, cnp.ndarray z, cnp.ndarray weights, double unit, double finest, double top,
    Py_ssize_t arena, cnp.ndarray faint, cnp.ndarray cells, cnp.ndarray notes, cnp.ndarray shares,
):
    """Work through the nodes z, each of which may lose the mass `faint`. Raise BufferError if the arena is short.

    `cells` has a row for each node, or one for all. If `shares` is None, add each law, times its weight, to its row.
    To its row of `notes`, write the mean loss, and the least and the greatest loss beyond which only faint mass lies.
    Otherwise `cells` holds payoffs: add E[payoff; the loan defaults], times the weight, to each loan's share.
    """
    cdef cnp.ndarray scratch = new_scratch(5 * cnp.PyArray_DIM(loans, 1) + arena)
    cdef Book book = book_of(loans, count, scratch)
    cdef Py_ssize_t i, node, size = cnp.PyArray_DIM(cells, 1)
    cdef double* first_free = book.free
    cdef double* row
    cdef double loss, defaults, mean, square
    cdef Branch* root
    cdef Law law
    book.top, book.finest = top, finest
    with nogil:
        for node in range(cnp.PyArray_SIZE(z)):
            set_factor(&book, doubles(loans, 0), doubles(loans, 1), entry_of(z, node))
            book.free, book.counts[0], book.means[0], book.squares[0] = first_free, 0, 0, 0
            defaults = mean = square = 0
            for i in range(count):
                loss = book.p[i] * book.losses[i]
                defaults, mean, square = defaults + book.p[i], mean + loss, square + loss * book.losses[i]
                book.counts[i + 1], book.means[i + 1], book.squares[i + 1] = defaults, mean, square
            book.floor = entry_of(faint, node) / (8 * count)
            root = grow(&book, 0, count, unit, True)
            row = doubles(cells, node if cnp.PyArray_DIM(cells, 0) > 1 else 0)
            law = Law(root.law.v, min(root.law.start, size), min(root.law.stop, size))
            if shares is None:
                add_multiple(row + law.start, law.v + law.start, law.stop - law.start, entry_of(weights, node))
                note_range(law, unit, book.means[count], entry_of(faint, node), doubles(notes, node))
            else:
                new_law(&book, &law, law.start, law.stop)
                add_multiple(law.v + law.start, row + law.start, law.stop - law.start, entry_of(weights, node))
                branch_back(&book, root, law, <double*>cnp.PyArray_DATA(shares))


cdef void note_range(Law law, double unit, double mean, double faint, double* notes) noexcept nogil:
    cdef double below = 0
    cdef Py_ssize_t k
    notes[0], notes[1], notes[2] = mean, INFINITY, INFINITY
    for k in range(law.start, law.stop):
        below += law.v[k]
        if below > faint:
            notes[1] = min(notes[1], k * unit)
        if 1 - below <= faint:
            notes[2] = k * unit
            return
