"""Numbers as people write them, turned into plain text that keeps every digit."""

import re
import unicodedata
from dataclasses import dataclass

from ..._common import checks

_NUMBER = re.compile(r"([+-]?)(?=[.,]?\d)(\d*)(?:([.,])(\d*))?(?:[eE]([+-]?\d{1,12}))? ?(%?)", re.ASCII)
_RATIO = re.compile(r"([+-]?\d+) ?/ ?(\d+)", re.ASCII)
_MISSING = re.compile(r"[-+]?(nan|inf|infinity)|na|n/a|#[\w/]+[!?]?|null|none|-+|\?+|\.+", re.IGNORECASE)
_SIGNS = str.maketrans({"−": "-", "–": "-", "\u200b": None, "\ufeff": None, "\u200e": None, "\u200f": None})


def tidy(cell: str) -> str:
    """Without stray spaces, quotes or typographic forms."""
    if not cell.isascii():
        # Only spaces and full-width forms are folded: folding 10² would make it 102.
        folded = (unicodedata.normalize("NFKC", c) if c.isspace() or "！" <= c <= "～" else c for c in cell)
        cell = "".join(folded).translate(_SIGNS)
    cell = cell.strip()
    if len(cell) > 2 and cell[0] == "=" and cell[1] == cell[-1] == '"':
        cell = cell[1:]
    return cell[1:-1].strip() if len(cell) > 1 and cell[0] == cell[-1] in "\"'" else cell.removeprefix("'")


def is_number(cell: str) -> bool:
    return bool(_NUMBER.fullmatch(cell) or _RATIO.fullmatch(cell)) or cell.lower() == "-inf"


def is_one_or_two(text: str) -> bool:
    """Whether text that stands alone could as well be a decimal as two numbers with a comma between."""
    return bool(re.fullmatch(r"0,1|[1-9]\d*,\d+", text))


def is_spoiled_number(cell: str) -> bool:
    """Whether it looks more like a missing or mistyped number than like a name."""
    return bool(_MISSING.fullmatch(cell) or re.match(r"[-+.,(<>~$€£]*\d|\S?[.,]\d", cell))


@dataclass
class Column:
    """Cells, and where each came from: `place` followed by its entry in `positions`."""

    cells: list[str]
    place: str
    positions: list[int]
    places: int = 0  # by which the header says to move the point: 2 for percentages

    def where(self, i: int) -> str:
        return f"{self.place} {self.positions[i]}"

    def _fault(self, i: int, problem: str) -> ValueError:
        return ValueError(f"{self.where(i)}: {checks.brief(self.cells[i])} {problem}")

    def numbers(self, whole: bool = False) -> list[str]:
        """Each as a decimal or a ratio in plain ASCII. `whole` numbers may be large, so 1,000 is ambiguous."""
        plain: list[str] = []
        marks: dict[str, int] = {}
        for i, cell in enumerate(self.cells):
            if match := _NUMBER.fullmatch(cell):
                sign, units, mark, decimals, exponent, percent = match.groups("")
                if whole and mark and len(decimals) == 3 and len(units) <= 3 and units[:1] > "0":
                    raise self._fault(i, "is ambiguous: write whole numbers without a point or a separator")
                if mark and marks.setdefault(mark, i) == i and len(marks) > 1:
                    other = self.where(min(marks.values()))
                    raise self._fault(i, f"is ambiguous, because the decimal mark is another one at {other}")
                power = int(exponent or 0) - (2 if percent else self.places)
                plain.append(sign + units + "." * bool(mark) + decimals + (f"e{power}" if power or exponent else ""))
            elif match := _RATIO.fullmatch(cell):
                if not match[2].strip("0"):
                    raise self._fault(i, "divides by zero")
                plain.append(f"{match[1]}/{match[2]}" + "0" * self.places)
            elif cell.lower() == "-inf":
                plain.append("-inf")
            elif cell:
                raise self._fault(i, "is not a number such as 0.05, 5e-2, 5% or 1/20")
            else:
                raise ValueError(f"{self.where(i)}: the cell is empty; fill it in, or remove its row")
        return plain
