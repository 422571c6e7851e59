"""Profile-likelihood intervals: each parameter's range over the region where the log-likelihood reaches `cutoff`."""

from scipy import optimize

from .likelihood import ROOT_TOLERANCE, History, Point, highest, loading_root, peaks_between


def loading_interval(history: History, profile: list[Point], cutoff: float) -> tuple[float, float]:
    """The least and the greatest loading in the region.

    `profile` holds maxima over the threshold, by rising loading. It starts at 0, and includes every peak.
    """

    def excess(loading: float) -> float:
        return history.best_threshold(loading).value - cutoff

    inside = [i for i, point in enumerate(profile) if point.value >= cutoff]
    first, last = inside[0], inside[-1]
    low, high = profile[first].loading, profile[last].loading
    if first > 0:
        low = loading_root(excess, profile[first - 1].loading, low)
    if last < len(profile) - 1:
        high = loading_root(excess, high, profile[last + 1].loading)
    return low, high


def threshold_interval(
    history: History, profile: list[Point], cutoff: float, loadings: tuple[float, float]
) -> tuple[float, float]:
    """The least and the greatest threshold in the region.

    `loadings` is the result of `loading_interval`. The region has no point outside it, so only it is searched.
    """
    inside = [point for point in profile if point.value >= cutoff]
    scanned = sorted({*loadings, *(point.loading for point in inside)})

    def excess(threshold: float) -> float:
        """The maximum over the loading, less the cutoff."""
        points = [history.at(threshold, loading) for loading in scanned]
        peaks = peaks_between(points, lambda loading: history.at(threshold, loading))
        return highest(points + peaks).value - cutoff

    def end(start: Point, direction: int) -> float:
        """Step out of the region from a point in it, and then find its edge."""
        step = direction * 2 / abs(start.twice_by_threshold) ** 0.5  # two standard errors at that loading
        near, far = start.threshold, start.threshold + step
        while excess(far) >= 0:
            step *= 2
            near, far = far, far + step
        return optimize.brentq(excess, near, far, xtol=ROOT_TOLERANCE)

    inside.sort(key=lambda point: point.threshold)
    return end(inside[0], direction=-1), end(inside[-1], direction=1)
