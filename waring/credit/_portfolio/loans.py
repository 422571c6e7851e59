"""The loans of one sector, and their probabilities of default given its factor. A higher factor means more defaults."""

from collections.abc import Iterator
from dataclasses import dataclass, fields
from typing import NamedTuple

import numpy as np

from ..._common import Array
from ..._common.interrupt import checkpoint
from ..._core import loans as kernels

# The numbers in a block of work. More spend less time in Python, and fewer fit a cache.
BLOCK = 1 << 16


def blocks(count: int, width: int, numbers: int = BLOCK) -> Iterator[slice]:
    """Cut `count` rows of `width` numbers into slices of about so many numbers. Ctrl-C is noticed between them."""
    rows = max(numbers // max(width, 1), 1)
    for start in range(0, count, rows):
        checkpoint()
        yield slice(start, min(start + rows, count))


class Conditional(NamedTuple):
    """Arrays of the shape [group, node], with x = threshold + slope · z."""

    p: Array  # Φ(x), the probability of default
    q: Array  # Φ(-x)
    density: Array  # φ(x)


@dataclass(frozen=True)
class Loans:
    """Groups of equal loans, the largest loans first. Each field has an entry for each group.

    Here a loan is all that one borrower owes.
    """

    groups: Array  # its place among the groups of the whole book
    counts: Array
    p: Array
    thresholds: Array  # given the factor z, a loan defaults with the probability Φ(threshold + slope · z)
    slopes: Array
    exposures: Array  # the most that a default can lose
    means: Array  # the mean loss on default
    deviations: Array  # its standard deviation, which is 0 for a fixed loss

    def __len__(self) -> int:
        return len(self.counts)

    def __getitem__(self, chosen: slice | Array) -> Loans:
        return Loans(*(getattr(self, field.name)[chosen] for field in fields(self)))

    @property
    def is_random(self) -> Array:
        """Whether a default loses a random share of the exposure."""
        return self.deviations > 0

    @property
    def squares(self) -> Array:
        """The mean square of the loss on default."""
        return self.means**2 + self.deviations**2

    def capped_means(self, cap: float) -> Array:
        """The mean loss on default, or `cap` if that is less."""
        return np.minimum(self.means, cap)

    def beta_shapes(self) -> tuple[Array, Array]:
        """The parameters a and b of each share's beta law. All shares must be random."""
        mean, deviation = self.means / self.exposures, self.deviations / self.exposures
        size = np.maximum(mean * (1 - mean) / deviation**2 - 1, np.finfo(float).eps)
        return mean * size, (1 - mean) * size

    def given(self, z: Array) -> Conditional:
        """The probabilities at each of the factor's values z."""
        result = Conditional(*(np.empty((len(self), len(z)), order="F") for _ in Conditional._fields))
        kernels.fill_conditional(self.thresholds, self.slopes, np.ascontiguousarray(z), *result)
        return result

    def mean_total(self, amounts: Array, z: Array) -> Array:
        """At each z, the mean of the sum of `amounts` over the loans that default."""
        totals = np.zeros(len(z))
        for block in blocks(len(self), len(z)):
            totals += (self.counts[block] * amounts[block]) @ self[block].given(z).p
        return totals

    def mean_losses(self, z: Array, weights: Array, cap: float) -> Array:
        """Each group's mean loss, summed over z with the weights.

        What a giant loan loses beyond `cap` is added exactly, since it would magnify the error of that sum.
        """
        weighted_p = np.concatenate([self[block].given(z).p @ weights for block in blocks(len(self), len(z))])
        capped = self.capped_means(cap)
        return np.asarray(self.counts * (capped * weighted_p + (self.means - capped) * self.p))
