"""A law, or a diagnosis, as text or as a picture."""

import dataclasses
import io
import json
import math
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from .._common import Array
from .._common.tails import both_tails
from .._distribution import Distribution, plot
from .._moments import Diagnostics

_CHUNK = 10_000


def _chunks(array: Array) -> Iterator[list[Any]]:
    return (array[start : start + _CHUNK].tolist() for start in range(0, len(array), _CHUNK))


def _law(law: Array, form: str) -> Iterator[str]:
    columns = {"k": np.arange(len(law)), "pmf": law, "at_least": both_tails(law)[1][:-1]}
    if form == "json":
        for name, column in columns.items():
            yield f'{"{" if name == "k" else "], "}"{name}": ['
            yield from (", " * (i > 0) + ", ".join(map(str, chunk)) for i, chunk in enumerate(_chunks(column)))
        yield "]}\n"
        return
    width = len(str(len(law) - 1))
    yield "k,pmf,at_least\n" if form == "csv" else f"{'k':>{width}}  {'P[N = k]':<17}  P[N >= k]\n"
    line = "{!s},{!s},{!s}\n" if form == "csv" else f"{{:{width}}}  {{:<17.10g}}  {{:.10g}}\n"
    for chunks in zip(*map(_chunks, columns.values()), strict=True):
        yield "".join(map(line.format, *chunks))


def _json_value(value: Any) -> Any:
    """JSON has no infinity or NaN."""
    if isinstance(value, list):
        return list(map(_json_value, value))
    return None if isinstance(value, float) and not math.isfinite(value) else value


def _diagnosis(report: Diagnostics, form: str) -> Iterator[str]:
    fields = {name: np.asarray(value).tolist() for name, value in dataclasses.asdict(report).items()}
    if form == "json":
        yield json.dumps({name: _json_value(value) for name, value in fields.items()}) + "\n"
    elif form == "csv":
        del fields["sensitivity"]
        yield (
            ",".join(fields) + "\n" + ",".join("" if value is None else str(value) for value in fields.values()) + "\n"
        )
    else:
        yield f"{report}\n"


def text(result: Array | Diagnostics, form: str) -> Iterator[str]:
    return _diagnosis(result, form) if isinstance(result, Diagnostics) else _law(result, form)


def picture(law: Any, path: str, log: bool) -> bytes:
    """In the format that the path's suffix names. No window is opened."""
    figure, drawn = plot.matplotlib("figure").Figure(figsize=(7, 4), dpi=130, layout="constrained"), io.BytesIO()
    Distribution(law).plot(figure.subplots(), log=log)
    figure.savefig(drawn, format=Path(path).suffix[1:].lower() or "png")
    return drawn.getvalue()
