"""The law of the number of events that occur among n: within its stated tolerance, or an error."""

import importlib as _importlib
import typing as _typing

from . import _core  # noqa: F401 - a missing build or a wrong WARING_SIMD fails here, at import
from ._common.errors import InvalidMomentsError, LimitError, PrecisionError, WaringError

__version__ = "0.1.0"

__all__ = [
    "Diagnostics",
    "Distribution",
    "InvalidMomentsError",
    "LimitError",
    "PrecisionError",
    "WaringError",
    "bounds",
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
    "sample_moments",
    "show_config",
    "table",
]

# The rest loads on first use, to keep `import waring` quick.
if _typing.TYPE_CHECKING:
    from . import bounds, credit, events, independent, life, mixture
    from ._config import show_config
    from ._distribution import Distribution
    from ._moments import Diagnostics, diagnose, enclose, exact_pmf, logpmf, moments, pmf, sample_moments, table
else:

    def __getattr__(name):
        if name not in __all__:
            raise AttributeError(f"module 'waring' has no attribute {name!r}")
        if name in ("bounds", "credit", "events", "independent", "life", "mixture"):
            return _importlib.import_module(f".{name}", __name__)
        homes = {"Distribution": "._distribution", "show_config": "._config"}
        home = _importlib.import_module(homes.get(name, "._moments"), __name__)
        globals()[name] = getattr(home, name)
        return globals()[name]

    def __dir__():
        return sorted({*globals(), *__all__})
