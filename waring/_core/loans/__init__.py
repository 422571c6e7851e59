"""A loan book with any losses, given the common factor.

book.pxi  the law of its loss on a grid, and each loan's share of a payoff
"""

from ..dispatch import load_solver

load_solver(__name__)

from .solver import book_means, book_pass

__all__ = ["book_means", "book_pass"]
