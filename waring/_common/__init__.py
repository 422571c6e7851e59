"""What every public function shares. Nothing here imports the rest of the library.

errors.py     the exceptions, their fields and the wording of their remedies
warn.py       the warning for a call that is legal, but looks like a slip
limits.py     the largest sizes accepted
rounding.py   the unit roundoff
checks.py     checks on single arguments, and on `out`
containers.py lists and data frames as arrays, with each element's precision kept
labels.py     spellings of one label; the refusal, or the warning, of pandas arguments that do not line up
arrays.py     checks on the elements of arrays
batch.py      running a kernel over blocks of rows, on threads, and naming the first bad row
interrupt.py  Ctrl-C
roots.py      Newton's method on arrays
tails.py      P[N < k] and P[N >= k], each to its relative accuracy
"""

from collections.abc import Sequence
from typing import Any, SupportsFloat

import numpy as np
from numpy.typing import ArrayLike, NDArray

# An array of any element type.
type Array = np.ndarray[Any, np.dtype[Any]]
# What most public functions return.
type Floats = NDArray[np.float64]
# What they take: a real number of any type, such as Fraction or Decimal, or an array, nested list or table of them.
type Reals = ArrayLike | SupportsFloat | Sequence[Reals]
