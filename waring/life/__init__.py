"""Statuses of several independent lives: survival from a life table, annuities and assurances.

A status holds while at least r of the n lives are alive. r = n is the joint life, and r = 1 the last survivor.

_table.py      a life table, with its checks, and the yearly death probabilities that a life meets in it
_survival.py   survival
_contracts.py  annuity and assurance
"""

from ._contracts import annuity, assurance
from ._survival import survival

__all__ = ["annuity", "assurance", "survival"]
