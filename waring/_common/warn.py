"""The warning for a call that is legal, but looks like a slip."""

import sys
import warnings
from types import FrameType


def warn(message: str) -> None:
    """Issue a UserWarning that points at the caller's own line, however deep in the library it is raised."""
    frame: FrameType | None = sys._getframe()
    level = 1
    while frame is not None and frame.f_globals.get("__name__", "").partition(".")[0] == "waring":
        frame, level = frame.f_back, level + 1
    warnings.warn(message, UserWarning, stacklevel=level)
