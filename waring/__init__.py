"""The law of the number of events that occur among n: within its stated tolerance, or an error."""

import importlib as _importlib
import typing as _typing

from ._dispatch import show_config
from ._errors import InvalidMomentsError, LimitError, PrecisionError, WaringError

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

# The rest loads on first use, to keep `import waring` quick. A name that is not here is a module.
_HOMES = {
    "Diagnostics": "_diagnose",
    "Distribution": "_distribution",
    "diagnose": "_diagnose",
    "enclose": "_enclose",
    "exact_pmf": "_proved",
    "logpmf": "_logs",
    "moments": "_moments",
    "pmf": "_laws",
    "table": "_laws",
}

if _typing.TYPE_CHECKING:
    from . import credit, events, independent, life, mixture
    from ._diagnose import Diagnostics, diagnose
    from ._distribution import Distribution
    from ._enclose import enclose
    from ._laws import pmf, table
    from ._logs import logpmf
    from ._moments import moments
    from ._proved import exact_pmf
else:

    def __getattr__(name):
        if name not in __all__:
            raise AttributeError(f"module 'waring' has no attribute {name!r}")
        module = _importlib.import_module(f".{_HOMES.get(name, name)}", __name__)
        globals()[name] = getattr(module, name) if name in _HOMES else module
        return globals()[name]

    def __dir__():
        return sorted({*globals(), *__all__})
