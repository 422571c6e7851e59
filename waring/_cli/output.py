"""A law, its summary or a diagnosis, as text or as a picture."""

import dataclasses
import io
import json
import math
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import numpy as np

from .._common import Array
from .._common.tails import both_tails
from .._distribution import Distribution, plot
from .._moments import Diagnostics
from .band import Band
from .law import Law
from .report import Report

Result = Law | Band | Report | Diagnostics

_CHUNK = 10_000


def _formatted(values: Array, form: Callable[[Any], str]) -> list[str]:
    """Each run of equal values is formatted once. Most of a long law is zeros, and most of its tail zeros or ones."""
    starts = np.flatnonzero(np.append(True, values[1:] != values[:-1]))
    texts = np.array(list(map(form, values[starts].tolist())), object)
    return texts.repeat(np.diff(starts, append=len(values))).tolist()


class _Rows:
    """The columns of a law's rows, in chunks: a row for each multiple of the unit, or for every amount."""

    def __init__(self, law: Law, every_amount: bool) -> None:
        self._pmf, self._at_least = law.pmf, both_tails(law.pmf)[1]
        self._per_unit = law.unit if every_amount else 1
        self._amounts = range(0, (len(law.pmf) - 1) * law.unit + 1, law.unit // self._per_unit)
        self._starts = range(0, len(self._amounts), _CHUNK)
        self.largest = self._amounts[-1]

    def _rows(self) -> Iterator[Array]:
        return (np.arange(start, min(start + _CHUNK, len(self._amounts))) for start in self._starts)

    def amounts(self, width: int = 0) -> Iterator[list[str]]:
        for start in self._starts:
            texts = list(map(repr, self._amounts[start : start + _CHUNK]))
            yield texts if len(texts[0]) >= width else [text.rjust(width) for text in texts]

    def pmf(self, form: Callable[[Any], str]) -> Iterator[list[str]]:
        for rows in self._rows():
            units, remainders = np.divmod(rows, self._per_unit)
            yield _formatted(np.where(remainders == 0, self._pmf[units], 0), form)

    def at_least(self, form: Callable[[Any], str]) -> Iterator[list[str]]:
        for rows in self._rows():
            yield _formatted(self._at_least[-(-rows // self._per_unit)], form)


def _law(law: Law, form: str) -> Iterator[str]:
    rows = _Rows(law, every_amount=form != "table" and law.lists_every_amount)
    if form == "json":
        for name, chunks in {"k": rows.amounts(), "pmf": rows.pmf(str), "at_least": rows.at_least(str)}.items():
            yield f'{"{" if name == "k" else "], "}"{name}": ['
            for i, texts in enumerate(chunks):
                if i > 0:
                    yield ", "
                yield ", ".join(texts)
        yield "]}\n"
        return
    if form == "csv":
        yield "k,pmf,at_least\n"
        between, columns = ",", [rows.amounts(), rows.pmf(str), rows.at_least(str)]
    else:
        width = len(str(rows.largest))
        yield f"{'k':>{width}}  {'P[N = k]':<17}  P[N >= k]\n"
        between, columns = "  ", [rows.amounts(width), rows.pmf("{:<17.10g}".format), rows.at_least("{:.10g}".format)]
    for chunk in zip(*columns, strict=True):
        yield "\n".join(map(between.join, zip(*chunk, strict=True))) + "\n"


def _summary(law: Law, levels: list[float], form: str) -> Iterator[str]:
    """The mean and standard deviation, and the quantile and expected shortfall at each level, in true amounts."""
    distribution = Distribution(law.pmf)
    mean, std = distribution.mean() * law.unit, distribution.std() * law.unit
    columns: dict[str, list[Any]] = {
        "level": levels,
        "quantile": [int(count) * law.unit for count in distribution.ppf(levels)],
        "expected_shortfall": list(distribution.expected_shortfall(levels) * law.unit),
    }
    rows = list(zip(*columns.values(), strict=True))
    if form == "json":
        lists = ", ".join(f'"{name}": [{", ".join(map(str, column))}]' for name, column in columns.items())
        yield f'{{"mean": {mean!s}, "std": {std!s}, {lists}}}\n'
    elif form == "csv":
        yield ",".join([*columns, "mean", "std"]) + "\n"
        yield from (",".join(map(str, [*row, mean, std])) + "\n" for row in rows)
    else:
        yield f"mean                {mean:.10g}\nstandard deviation  {std:.10g}\n\n"
        cells = [("level", "quantile", "expected shortfall")]
        cells += [(str(level), str(quantile), f"{shortfall:.10g}") for level, quantile, shortfall in rows]
        widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
        yield from (f"{row[0]:<{widths[0]}}  {row[1]:>{widths[1]}}  {row[2]}\n" for row in cells)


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


def text(result: Result, form: str, levels: list[float] | None) -> Iterator[str]:
    if isinstance(result, Band | Report):
        return result.text(form)
    if isinstance(result, Diagnostics):
        return _diagnosis(result, form)
    return _law(result, form) if levels is None else _summary(result, levels, form)


def _draw_law(law: Law, axes: Any, log: bool) -> None:
    Distribution(law.pmf).plot(axes, log=log)
    if law.unit > 1:
        # Fewer ticks leave room for long amounts.
        axes.locator_params(axis="x", nbins=6)
        axes.xaxis.set_major_formatter(lambda count, _: f"{round(count) * law.unit:,}")


def picture(result: Law | Band | Report, path: str, log: bool) -> bytes:
    """In the format that the path's suffix names. No window is opened."""
    figure, drawn = plot.matplotlib("figure").Figure(figsize=(7, 4), dpi=130, layout="constrained"), io.BytesIO()
    if isinstance(result, Band | Report):
        result.draw(figure.subplots(), log)
    else:
        _draw_law(result, figure.subplots(), log)
    figure.savefig(drawn, format=Path(path).suffix[1:].lower() or "png")
    return drawn.getvalue()
