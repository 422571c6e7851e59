"""The results file: a Markdown table with a row for each runner of each race. The harness writes it; others read it."""

import math
from dataclasses import dataclass
from pathlib import Path

RECORDED = Path(__file__).with_name("results.md")
_UNITS = {"s": 1.0, "ms": 1e-3, "µs": 1e-6, "ns": 1e-9}

_HEAD = """\
# Benchmark results

One run of the harness, which wrote this file. [The benchmarks page](../docs/benchmarks.md) gives the method.
The ratio is a runner's time over that of the first runner of the same work, so above 1 the first is faster.
"""


@dataclass(frozen=True)
class Row:
    topic: str  # what the work is and how its error is measured; the docstring of its file
    work: str
    runner: str
    seconds: float
    error: str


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
    return "".join("| " + " | ".join(map(str.ljust, line, widths)) + " |\n" for line in lines)


def text(machine: list[str], rows: list[Row]) -> str:
    parts = [_HEAD, "".join(f"- {line}\n" for line in machine)]
    for topic in dict.fromkeys(row.topic for row in rows):
        title, _, note = topic.partition("\n")
        lines, firsts = [["work", "runner", "time", "error", "ratio"]], {}
        for row in (row for row in rows if row.topic == topic):
            first = firsts.setdefault(row.work, row)
            work, ratio = (row.work, "") if row is first else ("", ratio_text(row.seconds / first.seconds))
            lines.append([work, row.runner, time_text(row.seconds), row.error, ratio])
        parts += [f"## {title.rstrip('.')}\n", note.strip() + "\n", table(lines)]
    return "\n".join(parts)


def times(path: Path = RECORDED) -> dict[tuple[str, str], float]:
    """The seconds of each (work, runner)."""
    found, work = {}, ""
    for line in path.read_text("utf-8").splitlines():
        cells = [cell.strip() for cell in line.split("|")[1:-1]]
        if cells and cells[2][0].isdigit():
            work, (number, unit) = cells[0] or work, cells[2].split()
            found[work, cells[1]] = float(number) * _UNITS[unit]
    return found
