"""The result of `waring bounds`, as text or as a picture."""

import decimal
import json
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

from .._common import Array
from .table import aligned

_HEADINGS = {"lower": "least P[N >= k]", "upper": "greatest P[N >= k]"}


@dataclass(frozen=True)
class Band:
    """`keys` are the counts k, or the levels. Each other column is a lower or an upper end, as its name ends."""

    key: str
    keys: list[float]
    ends: dict[str, Array]

    def text(self, form: str) -> Iterator[str]:
        columns = {self.key: self.keys} | {name: values.tolist() for name, values in self.ends.items()}
        if form == "json":
            yield json.dumps(columns) + "\n"
        elif form == "csv":
            yield ",".join(columns) + "\n"
            yield from (",".join(map(str, row)) + "\n" for row in zip(*columns.values(), strict=True))
        else:
            cells = [[self.key, *map(str, self.keys)]]
            cells += [[_heading(name), *_outward(columns[name], name.endswith("upper"))] for name in self.ends]
            yield from aligned(list(zip(*cells, strict=True)))

    def draw(self, axes: Any, log: bool) -> None:
        lower, upper = self.ends["lower"], self.ends["upper"]
        axes.fill_between(self.keys, lower, upper, step="mid", alpha=0.25, linewidth=0)
        for name in ("upper", "lower"):
            axes.step(self.keys, self.ends[name], where="mid", label=_HEADINGS[name].split()[0])
        axes.locator_params(axis="x", integer=True)
        axes.set(xlabel="k", ylabel="P[N ≥ k]", yscale="log" if log else "linear")
        axes.legend(title="over all laws with these moments")


def _heading(name: str) -> str:
    quantity, _, side = name.rpartition("_")
    return _HEADINGS.get(name) or f"{'least' if side == 'lower' else 'greatest'} {quantity.replace('_', ' ')}"


def _outward(values: list[float], up: bool) -> list[str]:
    """Ten digits, rounded so that what is printed is still a bound."""
    context = decimal.Context(10, decimal.ROUND_CEILING if up else decimal.ROUND_FLOOR)
    return [
        f"{context.create_decimal(value).normalize(context):.10g}" if value % 1 else f"{value:.0f}" for value in values
    ]
