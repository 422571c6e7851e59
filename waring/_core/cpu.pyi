from collections.abc import Callable
from typing import Any

def has_avx2() -> bool: ...
def call_in_default_modes(
    function: Callable[..., Any], arguments: tuple[Any, ...], keywords: dict[str, Any]
) -> Any: ...
