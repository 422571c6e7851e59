# What a kernel takes for granted, such as the padding of an array. Only the sanitizer build checks it.

cdef extern from * nogil:
    """
    #ifdef WARING_CHECK_ASSUMPTIONS
    #include <stdio.h>
    #include <stdlib.h>
    #define waring_assume(holds) \\
        ((holds) ? (void)0 : (fprintf(stderr, "%s: a kernel's assumption is false: %s\\n", __func__, #holds), abort()))
    #else
    #define waring_assume(holds) ((void)0)
    #endif
    """
    void assume "waring_assume"(bint holds)
