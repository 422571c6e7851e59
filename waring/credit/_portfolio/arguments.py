"""Check the arguments of `Portfolio`, and turn them into plain arrays."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ..._common import Array, Reals, arrays, checks, containers, limits

MOST_RHO = 0.9999
MOST_MATRIX_SECTORS = 50  # that loans use, with a matrix of correlations
_MOST_MATRIX_ROWS = 1000  # of the matrix, used or not
_LARGEST_LOSS = 1e300  # so that the sum of all losses is finite
_MATRIX_ROUNDING = 1e-10  # by which a matrix of doubles may miss being symmetric, or having a diagonal of 1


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


def _is_whole(label: object) -> bool:
    if isinstance(label, float | np.floating):
        return float(label).is_integer()
    return isinstance(label, int | np.integer)


def _labels(name: str, value: ArrayLike, count: int) -> _Labels:
    """Number the labels in `sectors` or `borrowers`."""
    array = containers.unrounded(name, value)
    if array.shape != (count,):
        raise ValueError(f"{name} must hold a label for each of the {count} loans, but its shape is {array.shape}")
    labels = array.tolist()
    codes: dict[Any, int] = {}
    for i, label in enumerate(labels):
        is_name = isinstance(label, str | bytes) and len(label) > 0
        if not (is_name or _is_whole(label)):
            problem = f"= {checks.brief(label)}, but a {name.removesuffix('s')} is an integer or a name"
            raise checks.bad_value(name, (i,), problem)
        codes.setdefault(label, len(codes))
    return _Labels(np.array([codes[label] for label in labels], np.intp), list(codes))


def _check_beta_law(lgd: Array, lgd_std: Array, is_one_number: bool) -> None:
    widest = np.sqrt(lgd * (1 - lgd))
    is_impossible = (lgd_std > 0) & (lgd_std >= widest)
    if is_impossible.any():
        i = int(np.argmax(is_impossible))
        bound = f"below √(lgd (1 - lgd)) = {widest[i]:.4g}" if widest[i] > 0 else "0"
        problem = f"= {lgd_std[i]}, but no beta law has that: with lgd = {lgd[i]} it must be {bound}"
        raise checks.bad_value("lgd_std", () if is_one_number else (i,), problem)


def _check_agreement(borrowers: _Labels, name: str, values: Array, labels: list[Any] | None = None) -> None:
    """Require each borrower's loans to have one value. `labels` are what the values stand for, if they are codes."""
    first_rows = np.unique(borrowers.codes, return_index=True)[1][borrowers.codes]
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


def _square_matrix(value: Any) -> tuple[Array, list[Any]]:
    """A matrix of correlations with its columns in the order of its rows, and the label of each row."""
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
    if not hasattr(value, "iloc"):
        return matrix, list(range(len(matrix)))
    rows, columns = list(value.index), list(value.columns)
    if len(set(rows)) < len(rows):
        repeated = next(label for label in rows if rows.count(label) > 1)
        raise ValueError(f"sector_correlation has more than one row for the sector {checks.brief(repeated)}")
    for label in rows:
        if label not in columns:
            raise ValueError(
                f"sector_correlation has a row {checks.brief(label)}, but no such column. "
                "The index and the columns of a DataFrame must hold the same sectors"
            )
    return matrix[:, [columns.index(label) for label in rows]], rows


def _checked_matrix(matrix: Array, labels: list[Any]) -> Array:
    """Require a correlation matrix, up to the rounding of its type, and return it as doubles without that rounding."""
    rounding = _MATRIX_ROUNDING
    if matrix.dtype.kind == "f":
        rounding = max(rounding, 4 * float(np.finfo(matrix.dtype).eps))
    matrix = matrix.astype(float)

    def entry(i: int, j: int) -> str:
        return f"{matrix[i, j]} for the sectors {checks.brief(labels[i])} and {checks.brief(labels[j])}"

    is_not_one = np.abs(np.diag(matrix) - 1) > rounding
    if is_not_one.any():
        i = int(np.argmax(is_not_one))
        raise checks.bad_value("sector_correlation", (), f"must have 1 on its diagonal, but it has {entry(i, i)}")
    is_lopsided = np.abs(matrix - matrix.T) > rounding
    if is_lopsided.any():
        i, j = checks.first_index(is_lopsided)
        raise checks.bad_value("sector_correlation", (), f"is not symmetric: it has {entry(i, j)}, but {entry(j, i)}")
    matrix = np.clip((matrix + matrix.T) / 2, -1, 1)
    np.fill_diagonal(matrix, 1)
    lowest = np.linalg.eigvalsh(matrix).min(initial=1)
    if lowest < -rounding * len(matrix):
        problem = f"is not positive semidefinite: its lowest eigenvalue is {lowest:.3g}"
        share = float(f"{-1.1 * lowest / (1 - lowest):.2g}")  # a tenth more than enough, so that two digits will do
        advice = f"No factors have these correlations. Shrinking each by {100 * share:.2g}% of itself would mend that."
        raise checks.bad_value("sector_correlation", (), problem, advice=advice)
    return matrix


def _sector_correlation(value: Any, sectors: _Labels) -> float | Array:
    """One number, or the matrix of the sectors in the order of their codes."""
    if containers.unrounded("sector_correlation", value).ndim == 0:
        checks.limit("the number of sectors", len(sectors.names), limits.SECTORS, argument="sectors")
        return float(arrays.probabilities("sector_correlation", checks.scalar("sector_correlation", value)))
    matrix, labels = _square_matrix(value)
    matrix = _checked_matrix(matrix, labels)
    places = {label: place for place, label in enumerate(labels)}
    for code, name in enumerate(sectors.names):
        if name not in places:
            problem = f"= {checks.brief(name)}, but sector_correlation has no such sector"
            if not hasattr(value, "iloc"):
                problem += f". A plain array has the sectors 0 to {len(labels) - 1}; for names, pass a DataFrame"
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
    containers.check_order(p=p, losses=losses, rho=rho, lgd=lgd, lgd_std=lgd_std, borrowers=borrowers, sectors=sectors)
    _check_beta_law(given.lgd, given.lgd_std, is_one_number=not hasattr(lgd_std, "__len__"))
    if sector_labels is not None:
        correlation = _sector_correlation(sector_correlation, sector_labels)
        given = given._replace(sectors=sector_labels.codes, sector_correlation=correlation)
    if borrower_labels is not None:
        given = given._replace(borrowers=borrower_labels.codes)
        _check_agreement(borrower_labels, "p", given.p)
        _check_agreement(borrower_labels, "rho", given.rho)
        if sector_labels is not None:
            _check_agreement(borrower_labels, "sectors", given.sectors, sector_labels.names)
    return given
