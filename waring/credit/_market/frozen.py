"""The fields of the frozen classes, which check their arguments before they keep them."""

import numpy as np


class Frozen:
    """A base for frozen dataclasses. Their arrays are read-only copies, after unpickling too."""

    def _keep(self, **fields: object) -> None:
        for name, value in fields.items():
            if isinstance(value, np.ndarray):
                value = value.copy()
                value.flags.writeable = False
            object.__setattr__(self, name, value)

    def __setstate__(self, state: dict[str, object]) -> None:
        self._keep(**state)
