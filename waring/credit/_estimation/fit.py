"""`fit_defaults`: the default probability and the asset correlation that best explain yearly default counts."""

import math
from dataclasses import dataclass
from typing import TYPE_CHECKING

from ..._common import Array, Reals, arrays, checks, limits
from ..._common.labels import check_order
from ..._core import public
from .._models.correlations import default_correlation
from .._models.variables import special

if TYPE_CHECKING:
    from .likelihood import History, Point

_LARGEST_LOADING = 100.0  # rho = 0.9999
# Past this loading, which is rho = 0.9, the factor swamps a name's own variable, and a falling profile keeps falling.
_LAST_PEAK = 3.0
_SCAN_RATIO = 2  # between neighbouring loadings. A year's log-likelihood changes shape over a ratio of about e
_LOWEST_LEVEL, _HIGHEST_LEVEL = 0.01, 1 - 1e-9


@public("waring.credit")
@dataclass(frozen=True)
class DefaultFit:
    """The result of `fit_defaults`.

    Attributes
    ----------
    p : float
        The default probability for one year, over good and bad years alike.
    rho : float
        The asset correlation. This is the `rho` that `gaussian_copula` and `Portfolio` take.
    default_correlation : float
        The correlation between two names' defaults. It is much smaller than `rho`; do not pass it to a model.
    log_likelihood : float
        At the maximum, with the binomial coefficients.
    p_interval, rho_interval : tuple of float
        The profile-likelihood intervals, each as (low, high).

    Examples
    --------
    >>> import waring
    >>> fit = waring.credit.fit_defaults([2, 11, 4, 25, 7, 3], 500)
    >>> print(f"{fit.rho:.4f} {fit.default_correlation:.4f}")
    0.0906 0.0118
    """

    p: float
    rho: float
    default_correlation: float
    log_likelihood: float
    p_interval: tuple[float, float]
    rho_interval: tuple[float, float]


def _checked_history(counts: Reals, sizes: Reals) -> tuple[Array, Array]:
    """The defaults and the sizes of the years whose cohort is not empty."""
    defaults, members = arrays.cohorts(counts, sizes, limits.EVENTS)
    check_order(counts=counts, sizes=sizes)
    if defaults.ndim != 1:
        raise ValueError(f"counts and sizes must have one entry for each year, but their shape is {defaults.shape}")
    checks.limit("the number of years", len(defaults), limits.COHORTS, argument="counts")
    defaults, members = defaults[members > 0], members[members > 0]
    if len(defaults) < 2:
        raise ValueError(
            "counts must cover two years or more, since only the differences between years show a correlation. "
            "For a bound on p from a single year, use prudent_pd."
        )
    if not defaults.any():
        raise ValueError("counts has no default, so the likelihood is greatest at p = 0. For a bound, use prudent_pd.")
    if ((defaults == 0) | (defaults == members)).all():
        raise ValueError(
            "in every year either no name or every name defaulted, so counts cannot tell rho from 1. "
            "Pass the number of defaults and the size of the whole cohort, for each year."
        )
    return defaults, members


def _scan(history: History, largest_cohort: int, drop: float) -> list[Point]:
    """The maximum over p at a rising series of loadings, until it is `drop` below its best and cannot rise again."""
    # Below this loading, the factor moves a default rate by much less than the rate's own sampling error.
    loading = 0.25 / math.sqrt(largest_cohort)
    points = [history.best_threshold(0), history.best_threshold(loading)]
    while loading < _LARGEST_LOADING:
        is_far_below = points[-1].value < max(point.value for point in points) - drop
        if loading >= _LAST_PEAK and is_far_below and points[-1].by_loading_squared < 0:
            break
        loading = min(_SCAN_RATIO * loading, _LARGEST_LOADING)
        points.append(history.best_threshold(loading))
    return points


def _rho(loading: float) -> float:
    return loading**2 / (1 + loading**2)


@public("waring.credit")
def fit_defaults(counts: Reals, sizes: Reals, *, level: float = 0.95) -> DefaultFit:
    """Estimate a default probability and an asset correlation from yearly default counts, by maximum likelihood.

    In each year the names follow the one-factor Gaussian model of `gaussian_copula`, and the years are independent.
    A maximum at rho = 0 is an answer: the counts vary no more than independent names' would.

    Each year's likelihood has an estimated relative error under 1e-9 + 1e-14 times its cohort's size.

    Parameters
    ----------
    counts : array_like of shape (years,)
        The number of defaults in each year. They are counts, not rates.
    sizes : array_like of shape (years,), or int
        The number of names at the start of each year.
    level : float
        The confidence level of the intervals. Each holds the values at which the log-likelihood, maximized over the
        other parameter, is within half the `level` quantile of χ²(1) of its maximum. Correlations are searched up to
        0.9999, and an interval that gets that far is given the end 1.

    Returns
    -------
    DefaultFit

    Raises
    ------
    ValueError
        If there is only one year, or no default at all. `prudent_pd` serves those.

    Examples
    --------
    >>> import waring
    >>> fit = waring.credit.fit_defaults([2, 11, 4, 25, 7, 3], [480, 495, 510, 505, 470, 490])
    >>> print(f"p = {fit.p:.4f}, rho = {fit.rho:.3f}")
    p = 0.0173, rho = 0.088
    >>> print("rho is from {:.3f} to {:.3f}".format(*fit.rho_interval))
    rho is from 0.024 to 0.318
    """
    # SciPy's optimizers take long to import, so only a call pays for them.
    from .intervals import loading_interval, threshold_interval
    from .likelihood import History, highest, peaks_between

    defaults, members = _checked_history(counts, sizes)
    meaning = f"a confidence level from {_LOWEST_LEVEL} to {_HIGHEST_LEVEL}, such as 0.95"
    level = float(
        arrays.within("level", checks.scalar("level", level), _LOWEST_LEVEL, _HIGHEST_LEVEL, meaning, percent=True)
    )
    drop = float(special().chdtri(1, 1 - level)) / 2

    history = History(defaults, members)
    scanned = _scan(history, int(members.max()), drop)
    profile = sorted(scanned + peaks_between(scanned, history.best_threshold), key=lambda point: point.loading)
    best = highest(profile)
    if best.loading == _LARGEST_LOADING:
        raise ValueError("the likelihood is greatest at a rho above 0.9999: nearly every cohort defaults as one name")

    cutoff = best.value - drop
    low, high = loading_interval(history, profile, cutoff)
    thresholds = threshold_interval(history, profile, cutoff, (low, high))
    p, p_low, p_high = special().ndtr([best.threshold, *thresholds]).tolist()
    return DefaultFit(
        p=p,
        rho=_rho(best.loading),
        default_correlation=float(default_correlation(p, _rho(best.loading))),
        log_likelihood=best.value,
        p_interval=(p_low, p_high),
        rho_interval=(_rho(low), 1.0 if high == _LARGEST_LOADING else _rho(high)),
    )
