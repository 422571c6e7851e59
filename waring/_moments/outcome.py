"""What a solver says about one row."""

import math
from typing import NamedTuple

from .._core.floats import Status
from .._numbers import Numbers

__all__ = ["Outcome", "Status"]


class Outcome(NamedTuple):
    """All that a refusal needs to know about a row. _core/floats/solver.pxd lists the statuses."""

    status: Status
    bound: float = math.inf  # on the summed error; for a refusal, the smallest that any attempt reached
    position: int = 0  # of the malformed moment, or of the most negative probability
    value: float = 0.0  # that probability
    numbers: Numbers | None = None  # the row as exact numbers, if the solver read it so
