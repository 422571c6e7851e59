"""RandomRecovery."""

import dataclasses
from collections.abc import Hashable

import numpy as np

from ..._common import Floats, Reals, arrays, checks
from ..._common.errors import located
from ..._common.labels import check_order
from ..._core import public
from .amounts import MOST_OUTCOMES
from .frozen import Frozen
from .labels import index_of

_SUM_SLACK = 1e-6  # allows for probabilities that were stored as float32


@public("waring.credit")
@dataclasses.dataclass(frozen=True, eq=False, init=False)
class RandomRecovery(Frozen):
    """A recovery that is lower when defaults are many, in Krekel's model, for a `Pool`.

    The values of a name's latent variable at which it defaults are cut into slices with the given probabilities.
    The lowest values get the lowest recovery. Swaps, the index and baskets use the mean recovery.

    Parameters
    ----------
    rates : array_like of shape (outcomes,) or (names, outcomes)
        The possible recoveries, from 0 to 1, in any order.
    probabilities : array_like of shape (outcomes,) or (names, outcomes)
        The probability of each, given a default. Each row adds up to 1.

    Attributes
    ----------
    rates, probabilities : ndarray

    Examples
    --------
    With a fixed recovery of 40%, a tranche above 60% could lose nothing.

    >>> from waring import credit
    >>> recovery = credit.RandomRecovery([0.7, 0.4, 0.1], [0.35, 0.3, 0.35])
    >>> pool = credit.Pool("2025-01-15", "5Y", [0.01] * 50, recovery=recovery, discount=0.04)
    >>> print(f"{1e4 * pool.tranche(0.6, 1, '5Y', 0.01, 0.8).spread:.1f} bp")
    14.4 bp
    """

    rates: Floats
    probabilities: Floats
    _index: list[Hashable] | None = dataclasses.field(repr=False)

    def __init__(self, rates: Reals, probabilities: Reals) -> None:
        values = arrays.within("rates", rates, 0, 1, "a share, in [0, 1]", percent=True).astype(float)
        chances = arrays.probabilities("probabilities", probabilities).astype(float)
        for name, array in {"rates": values, "probabilities": chances}.items():
            if array.ndim not in (1, 2) or not array.size:
                raise ValueError(
                    f"{name} must be one row of outcomes, or a row for each name, but its shape is {array.shape}"
                )
        has_rows_of_both = values.ndim == 2 and chances.ndim == 2
        if values.shape[-1] != chances.shape[-1] or (has_rows_of_both and len(values) != len(chances)):
            raise ValueError(
                f"there must be a probability for each rate, but their shapes are {chances.shape} and {values.shape}"
            )
        if values.ndim == chances.ndim:
            check_order(rates=rates, probabilities=probabilities)
        checks.limit("the number of outcomes", values.shape[-1], MOST_OUTCOMES, argument="rates")
        # A Pool compares the index of a pandas table with its own names.
        labels = None
        if chances.ndim == 2:
            labels = index_of(probabilities)
        if values.ndim == 2:
            labels = index_of(rates) or labels
        totals = np.asarray(chances.sum(axis=-1))
        wrong = np.asarray(np.abs(totals - 1) > _SUM_SLACK)
        if wrong.any():
            index = checks.first_index(wrong)
            error = checks.bad_value("probabilities", index, f"add up to {totals[index]:.8g}, but must add up to 1")
            if labels and index:
                located(error, f"name {checks.brief(labels[index[0]])}", None, index)
            raise error
        self._keep(rates=values, probabilities=chances / totals[..., None], _index=labels)
