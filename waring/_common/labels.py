"""When two labels are the same. pandas arguments are matched by position, so their labels must not say otherwise."""

import inspect
import itertools
import unicodedata
from collections.abc import Callable, Collection
from typing import Any

from .warn import warn

# What a missing label becomes in a column that is turned into text or into pandas' codes; as `fold` gives it.
MISSING_LABELS = ("nan", "none", "<na>", "", "-1")
_ADVICE = "Take both from one table, or pass .to_numpy() to ignore the index."


def fold(name: str) -> str:
    """A name without its letter case or stray spaces, and in one Unicode form."""
    if not name.isascii():
        # In pieces, because the time to put a run of accents in order grows with the square of its length.
        name = "".join(unicodedata.normalize("NFKD", name[i : i + 128]) for i in range(0, len(name), 128))
    return " ".join(name.casefold().split())


def _agree(labels: Any, others: Any) -> bool:
    return labels.equals(others) or list(labels) == list(others)


def _overlap_out_of_order(labels: Any, others: Any) -> bool:
    """Whether two axes have labels in common, but do not line up."""
    return not _agree(labels, others) and not set(labels).isdisjoint(others)


def _conflict(labels: Any, others: Any) -> bool:
    """The same for axes that may be matched with each other, since they are of one length."""
    return len(labels) == len(others) and _overlap_out_of_order(labels, others)


def _are_out_of_order(first: Any, second: Any) -> bool:
    if first.ndim == second.ndim:
        return any(map(_conflict, first.axes, second.axes, strict=True))
    # A Series may go with either the rows or the columns of a DataFrame.
    pairs = list(itertools.product(first.axes, second.axes))
    return any(itertools.starmap(_conflict, pairs)) and not any(itertools.starmap(_agree, pairs))


def warn_of_order(
    function: Callable[..., Any], arguments: tuple[Any, ...], keywords: dict[str, Any], exempt: Collection[str]
) -> None:
    """Warn if two pandas arguments of this call, neither of them `exempt`, have indexes that do not line up."""
    labelled = []
    for value in (*arguments, *keywords.values()):
        if hasattr(value, "iloc"):
            labelled.append(value)
    if len(labelled) < 2:  # as in nearly every call, so this much must be quick
        return
    for first, second in itertools.combinations(labelled, 2):
        if _are_out_of_order(first, second):
            given = inspect.signature(function).bind(*arguments, **keywords).arguments
            names = [name for name, value in given.items() if value is first or value is second]
            if any(name in exempt for name in names):
                continue
            warn(f"the indexes of {' and '.join(names)} do not line up, but they were matched by position. {_ADVICE}")
            return


def check_order(**columns: Any) -> None:
    """Refuse pandas columns whose rows have labels in common but do not line up."""
    labelled = [(name, column.index) for name, column in columns.items() if hasattr(column, "iloc")]
    for (first, labels), (second, others) in itertools.combinations(labelled, 2):
        if _overlap_out_of_order(labels, others):
            raise ValueError(
                f"the indexes of {first} and {second} do not line up, but rows are matched by position. {_ADVICE}"
            )
