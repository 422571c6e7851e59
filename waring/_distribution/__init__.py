"""`Distribution`, in distribution.py: tails, quantiles and expectations of a law. plot.py draws it."""

from .distribution import Distribution

__all__ = ["Distribution"]
