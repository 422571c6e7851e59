/* What long division needs and Cython cannot spell: 128-bit integers, and the limbs of a Python int.
 * Where either is missing or unknown, HAVE_LIMBS is 0 and Python's own arithmetic does the work.
 */
#ifndef WARING_LIMBS_H
#define WARING_LIMBS_H

#include <Python.h>
#include <stdint.h>

#if defined(__SIZEOF_INT128__) && !defined(PYPY_VERSION) && PY_VERSION_HEX < 0x030F0000 && PYLONG_BITS_IN_DIGIT == 30
#define HAVE_LIMBS 1
typedef __int128 wide_int;
#define top_bit(limb) (32 - __builtin_clz(limb))
#if PY_VERSION_HEX >= 0x030C0000
#define limbs_of(x) (((PyLongObject *)(x))->long_value.ob_digit)
#define limb_tag(x) ((Py_ssize_t)((PyLongObject *)(x))->long_value.lv_tag)
#define signed_limb_count(x) ((1 - (limb_tag(x) & 3)) * (limb_tag(x) >> 3))
#else
#define limbs_of(x) (((PyLongObject *)(x))->ob_digit)
#define signed_limb_count(x) Py_SIZE(x)
#endif
#else
#define HAVE_LIMBS 0
typedef int64_t wide_int;
#define top_bit(limb) 0
#define limbs_of(x) ((const uint32_t *)NULL)
#define signed_limb_count(x) 0
#endif

#endif
