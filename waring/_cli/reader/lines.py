"""Text as numbered lines, and a sample of its first records from which to guess the layout."""

import re

import numpy as np

from ..._common import Array, checks, limits
from .cells import BREAK, INVISIBLE

SAMPLE_LINES = 200
# A record of the sample may take half of the characters that are left, or a short line's worth.
_SAMPLE_SIZE, _SHORT_LINE = 2**20, 1000
_SPACES = "".join(chr(code) for code in range(0x3001) if chr(code).isspace() and chr(code) != "\n")
# The line end above a line of nothing but delimiters. A lone "" is how a table of one column writes an empty cell.
_ABOVE_BLANK = re.compile(rf'\n(?=[{_SPACES}{INVISIBLE};,|"；，｜]*+\n)(?![{_SPACES}]*+""[{_SPACES}]*+\n)')
QUOTED = re.compile(r'(?<![\w"])(?<!\w )"(?:[^"]++|"")*+"(?! *+\w)')  # a quote beside a word, as in 12", is plain text
_RECORD = re.compile(rf'(?:[^"\n]++|{QUOTED.pattern}|")*+')
_LINE = re.compile(".*")


class Lines:
    """The lines of a text, numbered from 1. `is_filled` says which are not blank, and `last` is the last of those.

    A record is a line, or several if a quoted cell holds line ends. `sample` has the first few by the numbers of their
    first lines, and `below` the number of the line after each. A very long record has lost its middle, and is in `cut`.
    """

    def __init__(self, text: str, name: str, delimiter: str | None = None) -> None:
        text = text.replace("\r\n", "\n").replace("\r", "\n")
        checks.limit(f"the number of lines in {name}", text.count("\n"), limits.FILE_ROWS, limits.USE_PYTHON)
        hint = re.match(r'"?sep=([^\w"\n])"?[;,]*+$', text, re.IGNORECASE | re.MULTILINE)
        self.name, self.delimiter = name, delimiter or (hint[1] if hint else None)  # None, if it is to be guessed
        self._text = f"\n{text[hint.end() if hint else 0 :]}\n"
        # Line i lies between the line ends at _ends[i - 1] and _ends[i].
        self._ends = np.flatnonzero(np.frombuffer(self._text.encode("ascii", "replace"), np.uint8) == ord("\n"))
        blank = np.fromiter(map(re.Match.start, _ABOVE_BLANK.finditer(self._text)), np.intp)
        self.is_filled: Array = np.arange(len(self._ends)) > 0
        self.is_filled[np.searchsorted(self._ends, blank) + 1] = False
        if not self.is_filled.any():
            raise ValueError(f"{name} holds no numbers")
        self.last = int(np.flatnonzero(self.is_filled)[-1])
        self.take_sample(may_join=True)

    def take_sample(self, *, may_join: bool) -> None:
        """Fill `sample`, `below` and `cut`. Unless quotes may join lines, each line is a record."""
        self.sample: dict[int, str] = {}
        self.below: dict[int, int] = {}
        self.cut: set[int] = set()
        pattern, line, left = _RECORD if may_join else _LINE, 1, _SAMPLE_SIZE
        while line <= self.last and len(self.sample) < SAMPLE_LINES:
            first = line + int(self.is_filled[line:].argmax())
            record = next(pattern.finditer(self._text, self._ends[first - 1] + 1))[0]
            line = self.below[first] = first + record.count("\n") + 1
            if len(record) > (most := max(left // 2, _SHORT_LINE)):
                record = record[: most // 2] + record[-most // 2 :]
                self.cut.add(first)
            self.sample[first] = record.replace("\n", BREAK)
            left -= len(record)

    def text(self, first: int, last: int = -1) -> str:
        """These lines, with line ends between them."""
        return self._text[self._ends[first - 1] + 1 : self._ends[last]]

    def filled(self, first: int) -> tuple[str, Array]:
        """The text of the lines that are not blank, from `first` on, and their numbers."""
        is_filled = self.is_filled[first:]
        edges = first + np.flatnonzero(np.diff(is_filled, prepend=False, append=False))
        stretches = map(self.text, edges[::2], edges[1::2] - 1, strict=True)
        return "\n".join(stretches), first + np.flatnonzero(is_filled)

    def excerpt(self, line: int) -> str:
        """A record of the sample, or the start of another line."""
        return (self.sample.get(line) or self.text(line, line)[:_SHORT_LINE]).replace(BREAK, "\n").strip()

    def fault(self, line: int, problem: str) -> ValueError:
        return ValueError(f"{self.name}, line {line}: {problem}")
