"""Text as numbered lines, and a sample of the first ones from which to guess the layout."""

import re

import numpy as np

from ..._common import Array, checks, limits
from .cells import INVISIBLE

SAMPLE_LINES = 200
# A line of the sample may take half of the characters that are left, or a short line's worth.
_SAMPLE_SIZE, _SHORT_LINE = 2**20, 1000
_SPACES = "".join(chr(code) for code in range(0x3001) if chr(code).isspace() and chr(code) != "\n")
# The line end above a line of nothing but delimiters. A lone "" is how a table of one column writes an empty cell.
_ABOVE_BLANK = re.compile(rf'\n(?=[{_SPACES}{INVISIBLE};,|"；，｜]*+\n)(?![{_SPACES}]*+""[{_SPACES}]*+\n)')


def fault(name: str, line: int, problem: str) -> ValueError:
    return ValueError(f"{name}, line {line}: {problem}")


class Lines:
    """The lines of a text, numbered from 1. `is_filled` says which are not blank, and `last` is the last of those.

    `sample` maps the numbers of the first few of them to their text. A very long line has lost its middle there.
    """

    def __init__(self, text: str, name: str) -> None:
        self.name = name
        ends = text.count("\n") + text.count("\r") - text.count("\r\n") if "\r" in text else text.count("\n")
        checks.limit(f"the number of lines in {name}", ends, limits.FILE_ROWS, limits.USE_PYTHON)
        text = text.replace("\r\n", "\n").replace("\r", "\n")
        hint = re.match(r'"?sep=([^\w"\n])"?[;,]*+$', text, re.IGNORECASE | re.MULTILINE)
        self.declared_delimiter = hint[1] if hint else None
        self._text = f"\n{text[hint.end() if hint else 0 :]}\n"
        # Line i lies between the line ends at _ends[i - 1] and _ends[i].
        self._ends = np.flatnonzero(np.frombuffer(self._text.encode("ascii", "replace"), np.uint8) == ord("\n"))
        blank = np.fromiter(map(re.Match.start, _ABOVE_BLANK.finditer(self._text)), np.intp)
        self.is_filled: Array = np.arange(len(self._ends)) > 0
        self.is_filled[np.searchsorted(self._ends, blank) + 1] = False
        filled = np.flatnonzero(self.is_filled)
        if not len(filled):
            raise ValueError(f"{name} holds no numbers")
        self.last = int(filled[-1])
        self.sample = self._sample(filled[:SAMPLE_LINES].tolist())

    def _sample(self, lines: list[int]) -> dict[int, str]:
        sample, left = {}, _SAMPLE_SIZE
        for line in lines:
            text, most = self.text(line, line), max(left // 2, _SHORT_LINE)
            sample[line] = text if len(text) <= most else text[: most // 2] + text[-most // 2 :]
            left -= len(sample[line])
        return sample

    def is_cut(self, line: int) -> bool:
        """Whether the sample has only a part of this line."""
        return len(self.sample[line]) < self._ends[line] - self._ends[line - 1] - 1

    def text(self, first: int, last: int) -> str:
        """These lines, with line ends between them."""
        return self._text[self._ends[first - 1] + 1 : self._ends[last]]

    def filled(self, first: int) -> tuple[str, Array]:
        """The text of the lines that are not blank, from `first` on, and their numbers."""
        is_filled = self.is_filled[first:]
        edges = first + np.flatnonzero(np.diff(is_filled, prepend=False, append=False))
        stretches = map(self.text, edges[::2], edges[1::2] - 1)
        return "\n".join(stretches), first + np.flatnonzero(is_filled)

    def excerpt(self, line: int) -> str:
        """A line of the sample, or the start of another."""
        return (self.sample.get(line) or self.text(line, line)[:_SHORT_LINE]).strip()

    def longer_than(self, size: int) -> list[int]:
        return (np.flatnonzero(np.diff(self._ends) > size + 1) + 1).tolist()

    def runs(self, first: int, size: int) -> list[tuple[int, int]]:
        """The first and last lines of runs of about `size` characters, which cover the text from `first` on."""
        marks = np.arange(self._ends[first - 1], self._ends[self.last], size)
        starts = np.unique(np.searchsorted(self._ends, marks, "right")).tolist()
        return [(start, stop - 1) for start, stop in zip(starts, [*starts[1:], self.last + 1], strict=False)]

    def next_with(self, text: str, after: int) -> int | None:
        """The first line below `after` that starts with this text."""
        found = self._text.find(f"\n{text}", self._ends[after])
        return None if found < 0 else int(np.searchsorted(self._ends, found)) + 1

    def fault(self, line: int, problem: str) -> ValueError:
        return fault(self.name, line, problem)
