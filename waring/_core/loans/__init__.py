"""The Laplace transform of a loan book's loss given the factor, for `credit/_portfolio`.

conditional.pxi  each loan's probability of default, given the factor
product.pxi      the product of the loans' transforms, and the same with each loan left out
taylor.pxi       the Taylor series of a small loan's factor in that product
tables.pxi       reading a table between its rows, and adding to it there
others.pxi       the product of the sectors' tables, with each sector left out
shares.pxi       the law of one loan's loss, where it loses a random share
"""

from ..dispatch import load_solver

load_solver(__name__)

from .solver import (
    STENCIL,
    TAYLOR_TERMS,
    add_at,
    divide_out,
    fill_beta_laws,
    fill_conditional,
    fill_fixed_transforms,
    multiply_in,
    read_at,
    sum_other_sectors,
    sum_over_loans,
    sum_over_nodes,
)

__all__ = [
    "STENCIL",
    "TAYLOR_TERMS",
    "add_at",
    "divide_out",
    "fill_beta_laws",
    "fill_conditional",
    "fill_fixed_transforms",
    "multiply_in",
    "read_at",
    "sum_other_sectors",
    "sum_over_loans",
    "sum_over_nodes",
]
