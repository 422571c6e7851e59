"""The kernel modules, as built for the chosen instruction set. Each loads when it is first imported from here."""

from typing import TYPE_CHECKING

from ._dispatch import compiled

__all__ = ["_binomial", "_buffers", "_fixed", "_gaussian", "_gradient", "_independent", "_solve", "_wide"]

if TYPE_CHECKING:
    from . import _binomial, _buffers, _fixed, _gaussian, _gradient, _independent, _solve, _wide
else:

    def __getattr__(name):
        if name not in __all__:
            raise AttributeError(name)
        return compiled(name)
