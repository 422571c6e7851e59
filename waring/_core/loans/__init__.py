"""The Laplace transform of a loan book's loss given the factor, for `credit/_portfolio`.

A node is one value of a sector's factor. A transform is a row of complex numbers, one for each frequency.

conditional.pxi  each loan's probability of default, given the factor
product.pxi      the product of the loans' transforms, and the same with each loan left out
taylor.pxi       the logarithm of that product for small loans, as a Taylor series
tables.pxi       interpolation between the rows of a table, and its transpose
others.pxi       the product of the sectors' tables, and the same with each sector left out
shares.pxi       the law of one loan's loss, where its loss given default has a beta law
"""

from ..dispatch import load_solver

load_solver(__name__)

from .solver import (
    STENCIL,
    TAYLOR_TERMS,
    add_at,
    add_at_compensated,
    divide_out,
    fill_beta_laws,
    fill_conditional,
    fill_fixed_transforms,
    multiply_in,
    read_at,
    sum_all_sectors,
    sum_other_sectors,
    sum_over_loans,
    sum_over_nodes,
)

__all__ = [
    "STENCIL",
    "TAYLOR_TERMS",
    "add_at",
    "add_at_compensated",
    "divide_out",
    "fill_beta_laws",
    "fill_conditional",
    "fill_fixed_transforms",
    "multiply_in",
    "read_at",
    "sum_all_sectors",
    "sum_other_sectors",
    "sum_over_loans",
    "sum_over_nodes",
]
