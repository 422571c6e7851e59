"""The Laplace transform of a loan book's loss given the factor, for `credit/_portfolio`.

conditional.pxi  each loan's probability of default, given the factor
product.pxi      the product of the loans' transforms, and the same with each loan left out
tables.pxi       reading a table between its rows, and adding to it there
shares.pxi       the law of one loan's loss, where it loses a random share
"""

from ..dispatch import load_solver

load_solver(__name__)

from .solver import (
    STENCIL,
    add_at,
    fill_beta_laws,
    divide_out,
    fill_conditional,
    fill_fixed_transforms,
    multiply_in,
    read_at,
)

__all__ = [
    "STENCIL",
    "add_at",
    "fill_beta_laws",
    "divide_out",
    "fill_conditional",
    "fill_fixed_transforms",
    "multiply_in",
    "read_at",
]
