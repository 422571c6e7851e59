"""The W′ recursion on wide integers, where it is exact.

An integer is `width` signed digits in base 2^48, each in a 64-bit lane, and is kept modulo 2^(48 width).
A sweep at most doubles a digit, so BLOCK sweeps can pass between carries. A carry moves each digit's
excess one place up without rippling, which leaves it within 2^47 + 2^15 of zero.
"""

cdef enum:
    DIGIT_BITS = 48
    BLOCK = 14  # columns in registers, and sweeps between carries
    BAND = 8  # groups of BLOCK sweeps that a block gets while it is in the first-level cache


cdef inline void carry(ivec* number, Py_ssize_t planes) noexcept nogil:
    # The bias makes every digit positive, because AVX2 has no signed 64-bit shift.
    cdef ivec bias = splat_integer((<uint64_t>1 << 63) + (<uint64_t>1 << 47))
    cdef ivec unbias = splat_integer((<uint64_t>1 << 47) + (1 << 15))
    cdef ivec mask = splat_integer((<uint64_t>1 << DIGIT_BITS) - 1)
    cdef ivec biased, excess, below = splat_integer(1 << 15)
    cdef Py_ssize_t plane
    for plane in range(planes):
        biased = number[plane] + bias
        excess = biased >> DIGIT_BITS
        number[plane] = (biased & mask) + shift_up(excess, below) - unbias
        below = excess


cdef inline void tile(ivec* columns, Py_ssize_t stride, ivec* edge, bint last) noexcept nogil:
    """Give one plane of a block BLOCK sweeps, or if `last` only those that each column still lacks."""
    cdef ivec c[BLOCK]
    cdef ivec beyond
    cdef int d, i
    for i in range(BLOCK):
        c[i] = columns[i * stride]
    if last:
        for d in range(BLOCK):
            edge[d] = c[0]
            for i in range(BLOCK - 1):
                if i < BLOCK - 1 - d:
                    c[i] = difference(c[i], c[i + 1])
    else:
        for d in range(BLOCK):
            beyond = edge[d]
            edge[d] = c[0]
            for i in range(BLOCK - 1):
                c[i] = difference(c[i], c[i + 1])
            c[BLOCK - 1] = difference(c[BLOCK - 1], beyond)
    for i in range(BLOCK):
        columns[i * stride] = c[i]


cdef void band(ivec* end, Py_ssize_t blocks, Py_ssize_t planes, Py_ssize_t start, ivec* edges) noexcept nogil:
    """Do the groups of sweeps start..start+BAND. Block b from the end is finished by group b."""
    cdef Py_ssize_t block, group, plane, i
    cdef ivec* columns
    cdef ivec* edge
    for block in range(start, blocks):
        columns = end - (block + 1) * BLOCK * planes
        edge = edges
        for group in range(start, min(start + BAND, block + 1)):
            for plane in range(planes):
                tile(columns + plane, planes, edge, group == block)
                edge += BLOCK
            for i in range(BLOCK):
                carry(columns + i * planes, planes)


cdef class Integers:
    """`count` integers of at least `bits` bits, all zero at first."""

    cdef readonly Py_ssize_t count
    cdef readonly Py_ssize_t width
    cdef Py_ssize_t padding
    cdef char* memory
    cdef int64_t* digits

    def __cinit__(self, Py_ssize_t count, Py_ssize_t bits):
        self.count = count
        self.width = (bits + 4 * DIGIT_BITS - 1) // (4 * DIGIT_BITS) * 4  # the same on every instruction set
        self.padding = (BLOCK - count % BLOCK) % BLOCK  # columns before the first, to fill its block
        self.memory = <char*>calloc((count + self.padding) * self.width + 8, sizeof(int64_t))
        if self.memory == NULL:
            raise MemoryError
        self.digits = <int64_t*>(self.memory + 64 - <size_t>self.memory % 64) + self.padding * self.width

    def __dealloc__(self):
        free(self.memory)

    def __setitem__(self, Py_ssize_t k, value):
        if not 0 <= k < self.count:
            raise IndexError(k)
        self.store(k, value)

    def __getitem__(self, Py_ssize_t k):
        if not 0 <= k < self.count:
            raise IndexError(k)
        cdef bytearray packed = bytearray(self.width * (DIGIT_BITS // 8))
        cdef unsigned char* target = packed
        cdef uint64_t digit, borrow = 0
        cdef Py_ssize_t i, place
        for place in range(self.width):
            digit = <uint64_t>self.digits[k * self.width + place] - borrow
            borrow = digit >> 63
            for i in range(DIGIT_BITS // 8):
                target[place * (DIGIT_BITS // 8) + i] = digit >> 8 * i & 255
        return int.from_bytes(packed, "little", signed=True)

    cdef int store(self, Py_ssize_t k, value) except -1:
        """Set integer k. Raise OverflowError if the value does not fit."""
        cdef bytes packed = value.to_bytes(self.width * (DIGIT_BITS // 8), "little", signed=True)
        cdef const unsigned char* source = <const unsigned char*>PyBytes_AS_STRING(packed)
        cdef int64_t* digits = self.digits + k * self.width
        cdef Py_ssize_t place
        for place in range(self.width):
            digits[place] = (
                <int64_t>(source[0] | <unsigned>source[1] << 8 | <unsigned>source[2] << 16 | <unsigned>source[3] << 24)
                | <int64_t>(source[4] | <unsigned>source[5] << 8) << 32
            )
            source += DIGIT_BITS // 8
        self.tidy(k)
        return 0

    cdef void tidy(self, Py_ssize_t k) noexcept nogil:
        """Carry in integer k, whose digits were set from outside."""
        carry(<ivec*>(self.digits + k * self.width), self.width // LANES)

    cdef void sweep(self, Py_ssize_t count) noexcept nogil:
        """Subtract from each of the first `count` integers the next one."""
        cdef Py_ssize_t k, plane, planes = self.width // LANES
        cdef ivec* number = <ivec*>self.digits
        for k in range(count):
            for plane in range(planes):
                number[k * planes + plane] -= number[(k + 1) * planes + plane]
            carry(number + k * planes, planes)

    cpdef wprime(self):
        """Turn μ_k into W′(k, n), where n = count - 1."""
        cdef Py_ssize_t start = 0, planes = self.width // LANES, blocks = (self.count + self.padding) // BLOCK
        cdef ivec* end = <ivec*>(self.digits + self.count * self.width)
        cdef cnp.ndarray edges = new_scratch(BAND * BLOCK * self.width)
        while start < blocks:
            if blocks * planes > 1000:
                checkpoint()
            with nogil:
                band(end, blocks, planes, start, <ivec*>start_of(edges))
            start += BAND
