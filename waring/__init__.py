"""The law of the number of events that occur among n: within its stated tolerance, or an error."""

from . import credit, events, independent, life, mixture
from ._diagnose import Diagnostics, diagnose
from ._dispatch import show_config
from ._distribution import Distribution
from ._enclose import enclose
from ._errors import InvalidMomentsError, LimitError, PrecisionError, WaringError
from ._laws import pmf, table
from ._logs import logpmf
from ._moments import moments
from ._proved import exact_pmf

__version__ = "0.1.0"

__all__ = [
    "Diagnostics",
    "Distribution",
    "InvalidMomentsError",
    "LimitError",
    "PrecisionError",
    "WaringError",
    "credit",
    "diagnose",
    "enclose",
    "events",
    "exact_pmf",
    "independent",
    "life",
    "logpmf",
    "mixture",
    "moments",
    "pmf",
    "show_config",
    "table",
]
