"""The W′ recursion on wide integers, where it is exact. A sweep subtracts from each integer the one after it.

An integer is `width` signed digits in base 2^48, lowest first, each in a 64-bit lane. It is kept modulo 2^(48 width).
A sweep subtracts digit from digit, which at most doubles them, so BLOCK sweeps can pass between carries.

Of n + 1 integers, number k needs n - k sweeps. To keep that triangle of work in registers and in the cache, the
integers are cut into blocks of BLOCK, counted from the end, and the sweeps into groups of BLOCK. Block b then needs
b whole groups, and a last one that is a small triangle.
"""

cdef enum:
    DIGIT_BITS = 48
    DIGIT_BYTES = 6
    WIDTH_STEP = 4  # a width is a multiple of this on every instruction set, so that they all give the same result
    # Integers in a block, and sweeps in a group. A block takes 14 of AVX2's 16 registers, and a digit near 2^47 can
    # double 14 times within its lane.
    BLOCK = 14
    GROUPS_PER_PASS = 8  # that a block gets at one visit; their edges are meant to stay in the first-level cache
    CACHE_LINE = 64  # bytes
    # Blocks times vectors in an integer, above which Ctrl-C is looked for at each pass. Smaller rows are soon done.
    POLL_FROM = 1000

cdef extern from *:
    const int64_t BASE "((int64_t)1 << 48)"  # 2^DIGIT_BITS, which is too large for an enum


cdef inline void carry(ivec* number, Py_ssize_t vectors) noexcept nogil:
    """Split each digit as excess · 2^48 + rest, with |rest| <= 2^47, and add the excess to the next digit's rest.

    Nothing ripples further, so each digit ends within 2^47 + 2^15 of zero. The top digit's excess is dropped.
    """
    # AVX2 has no signed 64-bit shift, so 2^63 is added to make each digit positive. That adds 2^15 to its excess.
    # Adding 2^47 too makes the shift round to nearest.
    cdef uint64_t excess_bias = 1 << (63 - DIGIT_BITS), rest_bias = BASE // 2
    cdef ivec bias = splat_integer((excess_bias << DIGIT_BITS) + rest_bias)
    cdef ivec unbias = splat_integer(excess_bias + rest_bias)
    cdef ivec rest_mask = splat_integer(BASE - 1)
    cdef ivec biased, excess, excess_below = splat_integer(excess_bias)
    cdef Py_ssize_t v
    for v in range(vectors):
        biased = number[v] + bias
        excess = biased >> DIGIT_BITS
        number[v] = (biased & rest_mask) + shift_up(excess, excess_below) - unbias
        excess_below = excess


cdef inline void sweep_square(ivec* block, Py_ssize_t stride, ivec* edge) noexcept nogil:
    """Give BLOCK sweeps to one vector of digits from each integer of a block; those vectors are `stride` apart.

    edge[d] holds the integer after the block as it was before sweep d. It is replaced by this block's first integer,
    for the block before this one.
    """
    cdef ivec held[BLOCK]
    cdef ivec after
    cdef int d, i
    for i in range(BLOCK):
        held[i] = block[i * stride]
    for d in range(BLOCK):
        after = edge[d]
        edge[d] = held[0]
        for i in range(BLOCK - 1):
            held[i] = difference(held[i], held[i + 1])
        held[BLOCK - 1] = difference(held[BLOCK - 1], after)
    for i in range(BLOCK):
        block[i * stride] = held[i]


cdef inline void sweep_triangle(ivec* block, Py_ssize_t stride, ivec* edge) noexcept nogil:
    """`sweep_square` for a block's last group, in which integer i needs only BLOCK - 1 - i sweeps."""
    cdef ivec held[BLOCK]
    cdef int d, i
    for i in range(BLOCK):
        held[i] = block[i * stride]
    for d in range(BLOCK):
        edge[d] = held[0]
        for i in range(BLOCK - 1):  # a constant length, so that the compiler unrolls it and `held` stays in registers
            if i < BLOCK - 1 - d:
                held[i] = difference(held[i], held[i + 1])
    for i in range(BLOCK):
        block[i * stride] = held[i]


cdef void sweep_pass(
    ivec* end, Py_ssize_t blocks, Py_ssize_t vectors, Py_ssize_t first_group, ivec* edges
) noexcept nogil:
    """Give every block the GROUPS_PER_PASS groups of sweeps from `first_group` on, or as many as it still needs.

    The integers have `vectors` vectors each, and end at `end`. `edges` is room for an edge for each group and vector.
    """
    cdef Py_ssize_t b, group, v, i
    cdef ivec* block
    cdef ivec* edge
    for b in range(first_group, blocks):
        block = end - (b + 1) * BLOCK * vectors
        edge = edges
        for group in range(first_group, min(first_group + GROUPS_PER_PASS, b + 1)):
            for v in range(vectors):
                if group == b:
                    sweep_triangle(block + v, vectors, edge)
                else:
                    sweep_square(block + v, vectors, edge)
                edge += BLOCK
            for i in range(BLOCK):
                carry(block + i * vectors, vectors)


cdef inline Py_ssize_t width_for(Py_ssize_t bits) noexcept nogil:
    """The digits in an integer of at least that many bits."""
    cdef Py_ssize_t step_bits = WIDTH_STEP * DIGIT_BITS
    return (bits + step_bits - 1) // step_bits * WIDTH_STEP


cdef inline int64_t digit_from_bytes(const unsigned char* source) noexcept nogil:
    """Six little-endian bytes, written as four and two so that the compiler makes two loads of them."""
    cdef uint64_t lower = source[0] | <unsigned>source[1] << 8 | <unsigned>source[2] << 16 | <unsigned>source[3] << 24
    cdef uint64_t upper = source[4] | <unsigned>source[5] << 8
    return lower | upper << 32


@cython.final
cdef class Integers:
    """`count` signed integers of at least `bits` bits, all zero at first. Indexing reads and sets them as ints."""

    cdef readonly Py_ssize_t count
    cdef readonly Py_ssize_t width
    cdef Py_ssize_t padding  # unused integers before number 0, which fill its block
    cdef char* memory
    cdef int64_t* digits  # of number 0, and then of the others

    def __cinit__(self, Py_ssize_t count, Py_ssize_t bits):
        self.count = count
        self.width = width_for(bits)
        self.padding = (BLOCK - count % BLOCK) % BLOCK
        self.memory = <char*>calloc((count + self.padding) * self.width + CACHE_LINE // 8, sizeof(int64_t))
        if self.memory == NULL:
            raise MemoryError
        cdef char* aligned = self.memory + CACHE_LINE - <size_t>self.memory % CACHE_LINE
        self.digits = <int64_t*>aligned + self.padding * self.width
        assume(self.width % LANES == 0)
        assume(<size_t>self.digits % sizeof(ivec) == 0)

    def __dealloc__(self):
        free(self.memory)

    def __setitem__(self, Py_ssize_t k, value):
        if not 0 <= k < self.count:
            raise IndexError(k)
        self.store(k, value)

    def __getitem__(self, Py_ssize_t k):
        if not 0 <= k < self.count:
            raise IndexError(k)
        cdef bytearray packed = bytearray(self.width * DIGIT_BYTES)
        cdef unsigned char* target = packed
        cdef uint64_t digit, borrow = 0
        cdef Py_ssize_t i, place
        for place in range(self.width):
            digit = <uint64_t>self.digits_of(k)[place] - borrow
            borrow = digit >> 63  # a negative digit borrows 1 from the next
            for i in range(DIGIT_BYTES):
                target[place * DIGIT_BYTES + i] = (digit >> (8 * i)) & 0xFF
        return int.from_bytes(packed, "little", signed=True)

    cdef inline int64_t* digits_of(self, Py_ssize_t k) noexcept nogil:
        assume(0 <= k < self.count)
        return self.digits + k * self.width

    cdef int store(self, Py_ssize_t k, value) except -1:
        """Set integer k to an int. Raise OverflowError if that does not fit."""
        cdef bytes packed = value.to_bytes(self.width * DIGIT_BYTES, "little", signed=True)
        self.store_bytes(k, <const unsigned char*>PyBytes_AS_STRING(packed))
        self.carry_in(k)
        return 0

    cdef void store_bytes(self, Py_ssize_t k, const unsigned char* source) noexcept nogil:
        """Set the digits of integer k from little-endian bytes."""
        cdef int64_t* digits = self.digits_of(k)
        cdef Py_ssize_t place
        for place in range(self.width):
            digits[place] = digit_from_bytes(source + place * DIGIT_BYTES)

    cdef void carry_in(self, Py_ssize_t k) noexcept nogil:
        """Bring the digits of integer k near zero, as the sweeps assume. Call this after setting them."""
        carry(<ivec*>self.digits_of(k), self.width // LANES)

    cdef void sweep(self, Py_ssize_t count) noexcept nogil:
        """Subtract from each of the first `count` integers the one after it."""
        assume(count < self.count)
        cdef Py_ssize_t k, v, vectors = self.width // LANES
        cdef ivec* number = <ivec*>self.digits
        for k in range(count):
            for v in range(vectors):
                number[k * vectors + v] -= number[(k + 1) * vectors + v]
            carry(number + k * vectors, vectors)

    cpdef wprime(self):
        """Turn μ_k into W′(k, n) = Σ_i (-1)^i C(n - k, i) μ_{k+i}, where n = count - 1."""
        assume((self.count + self.padding) % BLOCK == 0)
        cdef Py_ssize_t first_group, vectors = self.width // LANES, blocks = (self.count + self.padding) // BLOCK
        cdef ivec* end = <ivec*>(self.digits + self.count * self.width)
        cdef cnp.ndarray edges = new_scratch(GROUPS_PER_PASS * BLOCK * self.width)
        for first_group in range(0, blocks, GROUPS_PER_PASS):
            if blocks * vectors > POLL_FROM:
                checkpoint()
            with nogil:
                sweep_pass(end, blocks, vectors, first_group, <ivec*>start_of(edges))
