"""The results file: a Markdown table with a row for each runner of each race. The harness writes it; others read it."""

import math
from pathlib import Path
from typing import NamedTuple

_UNITS = {"s": 1.0, "ms": 1e-3, "µs": 1e-6, "ns": 1e-9}

_HEAD = """\
# Benchmark results

One run of the harness, which wrote this file. [The benchmarks page](benchmarks.md) gives the method.
The ratio is a runner's time over that of the first runner of the same work, so above 1 the first is faster.
"""


class Row(NamedTuple):
    work: str
    runner: str
    seconds: float
    error: str


Rows = dict[tuple[str, str], Row]  # by work and runner


def time_text(seconds: float) -> str:
    seconds = float(f"{seconds:.3g}")
    unit = next((unit for unit, size in _UNITS.items() if seconds >= size), "ns")
    return f"{seconds / _UNITS[unit]:.4g} {unit}"


def ratio_text(ratio: float, digits: int = 3) -> str:
    return f"{ratio:.{max(0, digits - 1 - math.floor(math.log10(ratio)))}f}"


def table(rows: list[list[str]]) -> str:
    """Markdown, with the columns lined up. The first row is the header."""
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    lines = [rows[0], ["-" * width for width in widths], *rows[1:]]
    return "".join("| " + " | ".join(map(str.ljust, line, widths, strict=True)) + " |\n" for line in lines)


def text(machine: list[str], topics: dict[str, list[Row]]) -> str:
    """A topic is a benchmark file's docstring: a title, and then what is timed and how the error is measured."""
    parts = [_HEAD, "".join(f"- {line}\n" for line in machine)]
    for topic, rows in topics.items():
        title, _, method = topic.partition("\n")
        lines, firsts = [["work", "runner", "time", "error", "ratio"]], {}
        for row in rows:
            first = firsts.setdefault(row.work, row)
            work, ratio = (row.work, "") if row is first else ("", ratio_text(row.seconds / first.seconds))
            lines.append([work, row.runner, time_text(row.seconds), row.error, ratio])
        parts += [f"## {title.rstrip('.')}\n", method.strip() + "\n", table(lines)]
    return "\n".join(parts)


def read(path: Path) -> Rows:
    rows, work = {}, ""
    for line in path.read_text("utf-8").splitlines():
        cells = [cell.strip() for cell in line.split("|")[1:-1]]
        if line.startswith("|") and cells[2][0].isdigit():
            work, runner, (number, unit) = cells[0] or work, cells[1], cells[2].split()
            rows[work, runner] = Row(work, runner, float(number) * _UNITS[unit], cells[3])
    return rows
