"""Check the arguments of `Portfolio`, and turn them into plain arrays."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ..._common import Array, Reals, arrays, checks, containers, limits
from ..._common.errors import located
from ..._common.labels import MISSING_LABELS, check_order, fold
from ..._common.warn import warn

MOST_RHO = 0.9999
MOST_MATRIX_SECTORS = 50  # that loans use, with a matrix of correlations
_MOST_MATRIX_ROWS = 1000  # of the matrix, used or not
_LARGEST_LOSS = 1e300  # so that the sum of all losses is finite
_MATRIX_ROUNDING = 1e-10  # by which a matrix of doubles may miss being symmetric, or having a diagonal of 1
_BETA_ROUNDING = 1e-15  # an lgd_std this near to its bound, relatively, is at the bound, as 0.3 is for an lgd of 0.1
_LABELS_SHOWN = 3  # of a matrix, in an error


class Arguments(NamedTuple):
    """A checked book. Arrays have an entry for each loan. Pickles hold these fields by name."""

    p: Array
    losses: Array
    rho: Array
    lgd: Array
    lgd_std: Array
    borrowers: Array  # numbered from 0, without gaps
    sectors: Array  # likewise
    sector_correlation: float | Array  # one for all pairs, or a matrix that `sectors` index


class _Labels(NamedTuple):
    codes: Array  # for each loan, the place of its label in `names`
    names: list[Any]  # in the order in which they first appear


def _for_each_loan(name: str, array: Array, count: int) -> Array:
    if array.ndim and array.shape != (count,):
        raise ValueError(
            f"{name} must be a number, or one for each of the {count} loans, but its shape is {array.shape}"
        )
    return np.broadcast_to(array, count).astype(float)


def _is_one_number(name: str, value: Any) -> bool:
    return containers.unrounded(name, value).ndim == 0


def _is_whole(label: object) -> bool:
    if isinstance(label, float | np.floating):
        return float(label).is_integer()
    return isinstance(label, int | np.integer)


def _labels(name: str, value: ArrayLike, count: int) -> _Labels:
    """Number the labels in `sectors` or `borrowers`."""
    array = containers.unrounded(name, value)
    if array.ndim == 0:
        raise ValueError(f"{name} must be a list or a column with a label for each loan, not {checks.brief(value)}")
    if array.shape != (count,):
        raise ValueError(f"{name} must hold a label for each of the {count} loans, but its shape is {array.shape}")
    labels = array.tolist()
    codes: dict[Any, int] = {}
    for i, label in enumerate(labels):
        is_name = isinstance(label, str | bytes) and len(label) > 0
        if not (is_name or _is_whole(label)):
            problem = f"= {checks.brief(label)}, but a {name.removesuffix('s')} is an integer or text"
            raise checks.bad_value(name, (i,), problem)
        codes.setdefault(label, len(codes))
    if array.dtype.kind == "f" and (np.abs(array) >= 2.0 ** (np.finfo(array.dtype).nmant + 1)).any():
        warn(f"{name} holds floats so large that different labels may have been rounded to one. Pass integers or text.")
    return _Labels(np.array([codes[label] for label in labels], np.intp), list(codes))


def _spelling(label: Any) -> str:
    """A label of any type as folded text."""
    if isinstance(label, bytes):
        label = label.decode(errors="backslashreplace")
    return fold(label) if isinstance(label, str) else str(int(label))


def _warn_of_doubtful_label(name: str, labels: _Labels) -> None:
    """Warn of the first label that may join loans by mistake, or part them by mistake."""
    first_spelled: dict[str, Any] = {}
    for code, label in enumerate(labels.names):
        spelling = _spelling(label)
        if spelling in MISSING_LABELS:
            doubt = "may stand for a missing value, but all loans with that label count as one"
        elif spelling in first_spelled:
            doubt = f"may be another spelling of {checks.brief(first_spelled[spelling])}, but counts as a different"
        else:
            first_spelled[spelling] = label
            continue
        place = checks.element(name, checks.first_index(labels.codes == code))
        warn(f"{place} = {checks.brief(label)} {doubt} {name.removesuffix('s')}")
        return


def _check_beta_law(lgd: Array, lgd_std: Array, is_one_std: bool) -> None:
    """Require each share to be fixed, or to have a beta law. `is_one_std` says that `lgd_std` was given as a number."""
    widest = np.sqrt(lgd * (1 - lgd))
    is_impossible = (lgd_std > 0) & (lgd_std >= widest * (1 - _BETA_ROUNDING))
    if not is_impossible.any():
        return
    i = int(np.argmax(is_impossible))
    mean = f"lgd[{i}]" if is_one_std and (lgd != lgd[i]).any() else "lgd"
    bound = f"below √(lgd (1 - lgd)) = {widest[i]:.4g}" if widest[i] > 0 else "0"
    problem = f"= {lgd_std[i]}, but no beta law has that: with {mean} = {lgd[i]} it must be {bound}"
    if (lgd == 1).all():
        problem += ". Give the mean loss given default too"
    raise checks.bad_value("lgd_std", () if is_one_std else (i,), problem)


def _check_agreement(borrowers: _Labels, name: str, values: Array, labels: list[Any] | None = None) -> None:
    """Require each borrower's loans to have one value. `labels` are what the values stand for, if they are codes."""
    first_row_of_borrower = np.unique(borrowers.codes, return_index=True)[1]
    first_rows = first_row_of_borrower[borrowers.codes]
    differs = values != values[first_rows]
    if differs.any():
        i = int(np.argmax(differs))
        mine, first = (checks.brief(labels[code] if labels else code) for code in values[[i, first_rows[i]]])
        borrower = checks.brief(borrowers.names[borrowers.codes[i]])
        problem = (
            f"= {mine}, but an earlier loan of the borrower {borrower} has {first}. "
            "A borrower's loans default together, so they must agree in p, rho and sector"
        )
        raise checks.bad_value(name, (i,), problem)


def _headings(value: Any) -> list[Any] | None:
    """The names of the columns of an Arrow, pandas or polars table. None for a plain array."""
    for attribute in ("column_names", "columns"):
        if hasattr(type(value), attribute):
            return list(getattr(value, attribute))
    return None


def _first_few(labels: list[Any]) -> str:
    return ", ".join(map(checks.brief, labels[:_LABELS_SHOWN])) + (", ..." if len(labels) > _LABELS_SHOWN else "")


def _square_matrix(value: Any) -> tuple[Array, list[Any]]:
    """A matrix of correlations with its columns in the order of its rows, and the label of each row."""
    columns = _headings(value)
    if columns is not None and len(columns) == len(value) + 1:
        raise ValueError(
            f"sector_correlation must be a square matrix, but its shape is {value.shape}. If the column "
            f"{checks.brief(columns[0])} holds the sectors' names, make it the index in pandas, or else drop it"
        )
    matrix = arrays.within(
        "sector_correlation",
        value,
        -1 - _MATRIX_ROUNDING,
        1 + _MATRIX_ROUNDING,
        "a correlation, from -1 to 1",
        percent=True,
    )
    if matrix.ndim != 2 or matrix.shape[0] != matrix.shape[1]:
        raise ValueError(f"sector_correlation must be one number or a square matrix, but its shape is {matrix.shape}")
    checks.limit(
        "the number of rows of sector_correlation", len(matrix), _MOST_MATRIX_ROWS, argument="sector_correlation"
    )
    if columns is None:
        return matrix, list(range(len(matrix)))
    # Only pandas labels the rows. Other tables' rows, if out of the columns' order, fail the check of the diagonal.
    rows = list(value.index) if hasattr(value, "iloc") else columns
    if len(set(rows)) < len(rows):
        repeated = next(label for label in rows if rows.count(label) > 1)
        raise ValueError(f"sector_correlation has more than one row for the sector {checks.brief(repeated)}")
    for label in rows:
        if label not in columns:
            raise ValueError(
                f"sector_correlation has a row {checks.brief(label)}, but no such column: its columns are "
                f"{_first_few(columns)}. "
                "The index and the columns of a DataFrame must hold the same sectors"
            )
    return matrix[:, [columns.index(label) for label in rows]], rows


def _checked_matrix(matrix: Array, labels: list[Any], columns: list[Any] | None) -> Array:
    """Require a correlation matrix, up to the rounding of its type, and return it as doubles without that rounding.

    `columns` are those of the caller's table, if it has names. An error's index is that of the entry in that table.
    """
    rounding = _MATRIX_ROUNDING
    if matrix.dtype.kind == "f":
        rounding = max(rounding, 4 * float(np.finfo(matrix.dtype).eps))
    matrix = matrix.astype(float)

    def bad_entry(i: int, j: int, problem: str) -> ValueError:
        index = (i, j if columns is None else columns.index(labels[j]))
        error = checks.bad_value("sector_correlation", index, f"= {matrix[i, j]}, but {problem}")
        if columns is None:
            return error
        return located(error, f"the sectors {checks.brief(labels[i])} and {checks.brief(labels[j])}", None, ())

    is_not_one = np.abs(np.diag(matrix) - 1) > rounding
    if is_not_one.any():
        i = int(np.argmax(is_not_one))
        raise bad_entry(i, i, "the matrix must have 1 on its diagonal")
    is_asymmetric = np.abs(matrix - matrix.T) > rounding
    if is_asymmetric.any():
        i, j = checks.first_index(is_asymmetric)
        raise bad_entry(i, j, f"{matrix[j, i]} across the diagonal, so the matrix is not symmetric")
    matrix = np.clip((matrix + matrix.T) / 2, -1, 1)
    np.fill_diagonal(matrix, 1)
    lowest = np.linalg.eigvalsh(matrix).min(initial=1)
    if lowest < -rounding * len(matrix):
        problem = f"is not positive semidefinite: its lowest eigenvalue is {lowest:.3g}"
        # Shrinking by t turns the lowest eigenvalue λ into (1 - t) λ + t, which is 0 at t = -λ / (1 - λ).
        share = float(f"{-1.1 * lowest / (1 - lowest):.2g}")  # a tenth more, so that two digits will do
        advice = f"No factors have these correlations. Shrinking each by {100 * share:.2g}% of itself would mend that."
        raise checks.bad_value("sector_correlation", (), problem, advice=advice)
    return matrix


def _sector_correlation(value: Any, sectors: _Labels) -> float | Array:
    """One number, or the matrix of the sectors in the order of their codes."""
    if isinstance(value, Mapping):
        raise TypeError("sector_correlation must be one number or a matrix, not a dict; make a DataFrame of it")
    if _is_one_number("sector_correlation", value):
        checks.limit("the number of sectors", len(sectors.names), limits.SECTORS, argument="sectors")
        number = checks.scalar("sector_correlation", value)
        return float(arrays.within("sector_correlation", number, 0, 1, "in [0, 1], or a matrix", percent=True))
    matrix, labels = _square_matrix(value)
    matrix = _checked_matrix(matrix, labels, _headings(value))
    places = {label: place for place, label in enumerate(labels)}
    for code, name in enumerate(sectors.names):
        if name not in places:
            problem = f"= {checks.brief(name)}, but sector_correlation has no such sector"
            if _headings(value) is None:
                problem += f". A plain array has the sectors 0 to {len(labels) - 1}; for names, pass a DataFrame"
            else:
                problem += f": it has {_first_few(labels)}"
            raise checks.bad_value("sectors", checks.first_index(sectors.codes == code), problem)
    advice = "Merge some sectors, or give one correlation for all pairs."
    checks.limit("the number of sectors with a matrix", len(sectors.names), MOST_MATRIX_SECTORS, advice, "sectors")
    used = [places[name] for name in sectors.names]
    return np.asarray(matrix[np.ix_(used, used)])


def checked(
    *,
    p: Reals,
    losses: Reals,
    rho: Reals,
    lgd: Reals,
    lgd_std: Reals,
    borrowers: ArrayLike | None,
    sectors: ArrayLike | None,
    sector_correlation: Reals | None,
) -> Arguments:
    """The arguments of `Portfolio`, as copies."""
    amounts = arrays.within("losses", losses, 0, _LARGEST_LOSS, "an amount of 0 or more").astype(float)
    if amounts.ndim != 1:
        raise ValueError(f"losses must be one row, with a loss for each loan, but its shape is {amounts.shape}")
    count = len(amounts)
    checks.limit("the number of loans", count, limits.LOANS, argument="losses")
    if (sectors is None) != (sector_correlation is None):
        raise ValueError("sectors and sector_correlation, the correlation of their factors, must be given together")

    def column(name: str, value: Reals, most: float, meaning: str) -> Array:
        return _for_each_loan(name, arrays.within(name, value, 0, most, meaning, percent=True), count)

    given = Arguments(
        p=_for_each_loan("p", arrays.probabilities("p", p), count),
        losses=amounts,
        rho=column("rho", rho, MOST_RHO, f"a correlation from 0 to {MOST_RHO}"),
        lgd=column("lgd", lgd, 1, "a share, in [0, 1]"),
        lgd_std=column("lgd_std", lgd_std, 1, "the standard deviation of a share, below 0.5"),
        borrowers=np.arange(count),
        sectors=np.zeros(count, np.intp),
        sector_correlation=1.0,
    )
    sector_labels = None if sectors is None else _labels("sectors", sectors, count)
    borrower_labels = None if borrowers is None else _labels("borrowers", borrowers, count)
    check_order(p=p, losses=losses, rho=rho, lgd=lgd, lgd_std=lgd_std, borrowers=borrowers, sectors=sectors)
    _check_beta_law(given.lgd, given.lgd_std, is_one_std=_is_one_number("lgd_std", lgd_std))
    if sector_labels is not None:
        correlation = _sector_correlation(sector_correlation, sector_labels)
        given = given._replace(sectors=sector_labels.codes, sector_correlation=correlation)
        if isinstance(correlation, float):  # a matrix confirms each label by having it
            _warn_of_doubtful_label("sectors", sector_labels)
    if borrower_labels is not None:
        _warn_of_doubtful_label("borrowers", borrower_labels)
        given = given._replace(borrowers=borrower_labels.codes)
        _check_agreement(borrower_labels, "p", given.p)
        _check_agreement(borrower_labels, "rho", given.rho)
        if sector_labels is not None:
            _check_agreement(borrower_labels, "sectors", given.sectors, sector_labels.names)
    return given
