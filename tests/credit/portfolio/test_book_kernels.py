"""The kernels of loan books against plain NumPy, at every small width, so that SIMD remainders run."""

import numpy as np
import pytest

from waring._core import loans as kernels

pytestmark = pytest.mark.simd
WIDTHS = [*range(1, 19), 31, 32, 33, 70]


def complex_rows(rng, *shape):
    return np.exp(2j * np.pi * rng.random(shape)) * rng.uniform(0.5, 1, shape)


def interpolation_matrix(positions, rows):
    """Lagrange's weights, as [position, row]."""
    matrix = np.zeros((len(positions), rows))
    for i, x in enumerate(positions):
        near = np.arange(-3, 5) + int(x)
        for row in near:
            others = near[near != row]
            matrix[i, row % rows] += np.prod((x - others) / (row - others))
    return matrix


@pytest.mark.parametrize("width", WIDTHS)
def test_reading_a_table_and_adding_to_it(width):
    rng = np.random.default_rng(width)
    table, positions, values = rng.random((12, width)), rng.uniform(0, 30, 5), np.empty((5, width))
    matrix = interpolation_matrix(positions, 12)
    kernels.read_at(table, positions, values)
    np.testing.assert_allclose(values, matrix @ table, rtol=0, atol=1e-13)
    expected = table + matrix.T @ values
    kernels.add_at(table, positions, values)
    np.testing.assert_allclose(table, expected, rtol=0, atol=1e-13)


@pytest.mark.parametrize("width", WIDTHS)
def test_compensated_sums_keep_terms_that_are_far_below_the_total(width):
    count, position = 1000, 10.3
    table, values = np.ones((12, width)), 1e-16 * np.random.default_rng(width).random((count, width))
    expected = interpolation_matrix(np.array([position]), 12).T * values.sum(axis=0)
    kernels.add_at_compensated(table, np.zeros_like(table), np.full(count, position), values)
    np.testing.assert_allclose(table - 1, expected, rtol=0, atol=3e-16)


@pytest.mark.parametrize("width", WIDTHS)
def test_all_sectors_and_each_left_out(width):
    rng, sectors = np.random.default_rng(width), 1 + width % 4
    table, weights = complex_rows(rng, 10 * sectors, width), rng.random(6)
    positions = rng.uniform(3, 6, (6, sectors)) + 10 * np.arange(sectors)
    matrices = [interpolation_matrix(column, len(table)) for column in positions.T]
    factors = np.array(matrices) @ table
    expected = sum(matrix.T * weights @ np.delete(factors, s, 0).prod(axis=0) for s, matrix in enumerate(matrices))
    sums = np.empty_like(table)
    kernels.sum_other_sectors(sums.view(float), table.view(float), positions, weights)
    np.testing.assert_allclose(sums, expected, rtol=0, atol=1e-13)
    kernels.sum_all_sectors(sums[0].view(float), table.view(float), positions, weights)
    np.testing.assert_allclose(sums[0], weights @ factors.prod(axis=0), rtol=0, atol=1e-13)


@pytest.mark.parametrize("width", WIDTHS)
def test_multiplying_loans_in_and_dividing_them_out(width):
    rng, loans = np.random.default_rng(width), 2 * width
    transforms, counts = complex_rows(rng, loans, width), rng.integers(1, 4, loans)
    p = np.asfortranarray(rng.uniform(-0.02, 0.1, (loans, 3)).clip(0))
    factors = (1 - p)[:, :, None] + p[:, :, None] * transforms[:, None]
    products, sums = np.ones((3, width), complex), np.empty_like(transforms)
    kernels.multiply_in(products.view(float), transforms.view(float), p, 1 - p, counts, 0)
    np.testing.assert_allclose(products, (factors ** counts[:, None, None]).prod(axis=0), rtol=1e-12)
    kernels.divide_out(sums.view(float), products.view(float), transforms.view(float), p, 1 - p)
    np.testing.assert_allclose(sums, (p[:, :, None] * products / factors).sum(axis=1), rtol=1e-11)
