"""The slow twin of waring.bounds: a textbook simplex on a dense tableau of Fractions, with Bland's rule."""

from fractions import Fraction
from math import comb


def _optimize(rows, basis, costs, columns):
    while True:
        prices = (costs[j] - sum(costs[b] * row[j] for b, row in zip(basis, rows, strict=True)) for j in range(columns))
        entering = next((j for j, price in enumerate(prices) if price < 0), None)
        if entering is None:
            return sum(costs[b] * row[-1] for b, row in zip(basis, rows, strict=True))
        leaving = min((row[-1] / row[entering], basis[i], i) for i, row in enumerate(rows) if row[entering] > 0)[2]
        _pivot(rows, basis, leaving, entering)


def _pivot(rows, basis, i, j):
    rows[i], basis[i] = [x / rows[i][j] for x in rows[i]], j
    for other, row in enumerate(rows):
        if other != i and row[j]:
            rows[other] = [x - row[j] * y for x, y in zip(row, rows[i], strict=True)]


def least(costs, matrix, targets):
    """min costs · x over x >= 0 with matrix x = targets >= 0, or None if there is no such x."""
    size, count = len(costs), len(targets)
    rows = [[*map(Fraction, [*row, *(i == j for j in range(count)), targets[i]])] for i, row in enumerate(matrix)]
    basis = list(range(size, size + count))
    if _optimize(rows, basis, [0] * size + [1] * count, size) > 0:
        return None
    for i in range(count):
        if basis[i] >= size and any(rows[i][:size]):
            _pivot(rows, basis, i, next(j for j in range(size) if rows[i][j]))
    return _optimize(rows, basis, [*costs, *[0] * count], size)


def moment_program(mu, n, error=0):
    """(matrix, targets) for the laws on 0..n with moments within a relative error of mu. Slack variables follow."""
    rows = [[Fraction(comb(k, j), comb(n, j)) for k in range(n + 1)] for j in range(len(mu))]
    if not error:
        return rows, list(mu)
    sides = [(j, side) for j in range(1, len(mu)) for side in (-1, 1)]
    matrix = [rows[j] + [side * (other == (j, side)) for other in sides] for j, side in sides]
    return [rows[0] + [0] * len(sides), *matrix], [1, *(mu[j] * (1 + side * error) for j, side in sides)]


def expectation_range(mu, values, error=0):
    matrix, targets = moment_program(mu, len(values) - 1, error)
    costs = [*map(Fraction, values), *[0] * (len(matrix[0]) - len(values))]
    lower = least(costs, matrix, targets)
    return None if lower is None else (lower, -least([-cost for cost in costs], matrix, targets))


def shortfall_range(mu, n, level):
    """The greatest is one program, over the worst mass and the rest. The least takes one for each threshold."""
    mass, (matrix, targets) = 1 - Fraction(level), moment_program(mu, n)
    lower = min(t + least([max(k - t, 0) for k in range(n + 1)], matrix, targets) / mass for t in range(n + 1))
    both = [row + row for row in matrix] + [[1] * (n + 1) + [0] * (n + 1)]
    return lower, -least([-k for k in range(n + 1)] + [0] * (n + 1), both, [*targets, mass]) / mass
