from collections.abc import Iterator
from typing import Any

def extend(row: Any, values: Iterator[Any], count: int, arb: type, bits: int, others: dict[int, Any]) -> Any: ...
