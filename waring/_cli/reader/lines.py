"""Text as numbered lines that each hold a whole record, and a sample of the first ones from which to guess."""

import re

import numpy as np

from ..._common import Array, checks, limits
from .cells import BREAK, INVISIBLE

SAMPLE_LINES = 200
# A line of the sample may take half of the characters that are left, or a short line's worth.
_SAMPLE_SIZE, _SHORT_LINE = 2**20, 1000
_SPACES = "".join(chr(code) for code in range(0x3001) if chr(code).isspace() and chr(code) != "\n")
# The line end above a line of nothing but delimiters. A lone "" is how a table of one column writes an empty cell.
_ABOVE_BLANK = re.compile(rf'\n(?=[{_SPACES}{INVISIBLE};,|"；，｜]*+\n)(?![{_SPACES}]*+""[{_SPACES}]*+\n)')
# A quoted cell opens and closes next to a delimiter, whichever that is, or next to the end of a line.
_QUOTED = r'"(?<!\w")(?<!\w ")(?:[^"]++|"")*+"(?! *+\w)'
_REST_OF_RECORD = re.compile(rf'(?:{_QUOTED}|")(?:[^"\n]++|{_QUOTED}|")*+')  # from its first quotation mark


def _on_one_line(record: re.Match[str]) -> str:
    """Its line ends move out of its cells and behind it, so that the lines below keep their numbers."""
    return record[0].replace("\n", BREAK) + "\n" * record[0].count("\n")


class Lines:
    """The lines of a text, numbered from 1. `is_filled` says which are not blank, and `last` is the last of those.

    `sample` maps the numbers of the first few of them to their text. A very long line has lost its middle there.
    """

    def __init__(self, text: str, name: str) -> None:
        self.name = name
        text = text.replace("\r\n", "\n").replace("\r", "\n")
        checks.limit(f"the number of lines in {name}", text.count("\n"), limits.FILE_ROWS, limits.USE_PYTHON)
        hint = re.match(r'"?sep=([^\w"\n])"?[;,]*+$', text, re.IGNORECASE | re.MULTILINE)
        self.declared_delimiter = hint[1] if hint else None
        self._text = _REST_OF_RECORD.sub(_on_one_line, f"\n{text[hint.end() if hint else 0 :]}\n")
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

    def fault(self, line: int, problem: str) -> ValueError:
        return ValueError(f"{self.name}, line {line}: {problem}")
