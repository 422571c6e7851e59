"""The text of one cell: how it is tidied, and what it looks like.

A cell may be megabytes long, so no pattern here backtracks over a run of characters.
"""

import functools
import re
import string

MARK_NAMES = {".": "point", ",": "comma"}
# A number that a workbook stores is written 1·25, since it says nothing about the mark of those that it holds as text.
STORED_POINT = "·"
BREAK = "\v"  # stands for a line break within a cell
UNCALCULATED = "#UNCALCULATED!"  # stands for a formula without a value
ERROR_VALUE = re.compile(r"#(?:\w/\w|NV|[^\s!?]++[!?])", re.IGNORECASE)  # such as #N/A or #REF!, in any language


def number_pattern(marks: str) -> str:
    """A decimal with one of these marks, and perhaps a percent sign; a ratio; or -inf."""
    marks += STORED_POINT
    return rf"(?i:[+-]?(?=[{marks}]?\d)\d*+(?:[{marks}]\d*+)?(?:e[+-]?\d{{1,12}})? ?%?|[+-]?\d++ ?/ ?\d++|-inf)"


_NUMBER = re.compile(number_pattern(".,"), re.ASCII)
MISSING = re.compile(r"[-+]?(nan|inf|infinity)|na|n/a|#[\w/]++[!?]?|null|none|-++|\?++|\.++", re.IGNORECASE)

INVISIBLE = "\u200b\u200e\u200f\ufeff"
# Only spaces, signs and full-width forms are folded. Folding all that Unicode allows would make 10² into 102.
_FORMS = {
    **dict.fromkeys([0xA0, *range(0x2000, 0x200B), 0x202F, 0x205F, 0x3000], " "),
    **{code: chr(code - ord("！") + ord("!")) for code in range(ord("！"), ord("～") + 1)},
    **dict.fromkeys(map(ord, "−–"), "-"),
    **dict.fromkeys(map(ord, INVISIBLE), ""),
    ord(BREAK): "\n",
}
_FORM = re.compile(f"[{''.join(map(chr, _FORMS))}]")


def _unquoted(cell: str) -> str:
    if len(cell) > 2 and cell[0] == "=" and cell[1] == cell[-1] == '"':
        cell = cell[1:]
    return cell[1:-1].strip() if len(cell) > 1 and cell[0] == cell[-1] in "\"'" else cell.removeprefix("'")


def tidy(cells: list[str]) -> list[str]:
    """The cells without stray spaces, quotes or typographic forms."""
    text = "".join(cells)
    if BREAK in text or (not text.isascii() and _FORM.search(text)):
        cells = [cell.translate(_FORMS) for cell in cells]
        text = "".join(cells)
    stripped = map(str.strip, cells)
    return list(map(_unquoted, stripped) if '"' in text or "'" in text else stripped)


def is_number(cell: str) -> bool:
    """Whether it is a decimal, with either mark and perhaps a percent sign; a ratio; or -inf."""
    return _NUMBER.fullmatch(cell) is not None


def is_one_or_two(text: str) -> bool:
    """Whether text that stands alone could as well be a decimal as two numbers with a comma between."""
    return bool(re.fullmatch(r"0,1|[1-9]\d*+,\d++", text))


def resembles_number(cell: str) -> bool:
    """Whether it looks more like a number, even a missing or mistyped one, than like a name."""
    return bool(MISSING.fullmatch(cell) or re.match(r"[-+.,(<>~$€£]*+\d|\S?[.,]\d", cell))


def column_letters(place: int) -> str:
    """A, B, ..., Z, AA, ... for 0, 1, ..."""
    return (column_letters(place // 26 - 1) if place >= 26 else "") + string.ascii_uppercase[place % 26]


@functools.cache
def column_place(letters: str) -> int:
    return 26 * (column_place(letters[:-1]) + 1) + string.ascii_uppercase.index(letters[-1]) if letters else -1
