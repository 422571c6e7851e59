from collections.abc import Callable
from typing import Any

def supported_sets() -> list[str]: ...
def call_in_default_modes(
    function: Callable[..., Any], arguments: tuple[Any, ...], keywords: dict[str, Any]
) -> Any: ...
