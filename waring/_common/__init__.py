"""What every public function shares. Nothing here imports the rest of the library.

errors.py     the exceptions, their fields and the wording of their remedies
limits.py     the largest sizes accepted
checks.py     checks on single arguments, and on `out`
containers.py lists and data frames as arrays, with each element's precision kept
arrays.py     checks on the elements of arrays
batch.py      running a kernel over blocks of rows, on threads, and naming the first bad row
interrupt.py  Ctrl-C
tails.py      P[N < k] and P[N >= k], each to its relative accuracy
"""

from typing import Any, TypeAlias

import numpy as np

Array: TypeAlias = np.ndarray[Any, np.dtype[Any]]
