"""What the number format of a workbook's cell says about its number: a date, a unit or a currency."""

import re
from typing import NamedTuple
from xml.etree.ElementTree import Element

from . import units

# A workbook gives only the numbers of the built-in formats. Those from 27 to 36, and from 50 on, are Asian.
_DATE_IDS = [*range(14, 23), *range(27, 37), *range(45, 48), *range(50, 59), *range(71, 82)]
_BUILT_IN = dict.fromkeys(_DATE_IDS, "yyyy") | dict.fromkeys([9, 10, 67, 68], "0%") | dict.fromkeys(range(5, 9), "$0")

# "Text", an \escaped character or a [$currency-locale]; or else padding, a color or a condition, which show nothing.
_LITERAL = re.compile(r'"([^"]*+)"|\\(.)|\[\$([^]-]*+)[^]]*+\]|[_*].|\[(?![hms]++\])[^]]*+\]', re.IGNORECASE)
_DATE_CODE = re.compile(r"(?<![a-z])(?:y++|m++|d++|h++|s++)++(?![a-z])", re.IGNORECASE)
_DIGIT_CODE = re.compile(r"general|e[+-]|[-+\d#?.,/()@]", re.IGNORECASE)


class Format(NamedTuple):
    is_date: bool = False
    to_percent: int | None = None  # if it has a unit: the number times 10 to this power is a percentage
    word: str = ""  # any other text that it shows, such as a currency


def _meaning(code: str) -> Format:
    code = code.partition(";")[0]  # the part for positive numbers
    bare = _LITERAL.sub("", code)
    if _DATE_CODE.search(bare) and not re.search("[#?]|(?<![.0])0", bare):  # seconds alone may have decimals
        return Format(is_date=True)
    if "%" in bare:  # 0% shows 0.05 as 5%, but 0"%" shows 5 so
        return Format(to_percent=2)
    literals = "".join(map("".join, _LITERAL.findall(code)))
    shown = (literals + _DIGIT_CODE.sub("", bare)).strip(" \xa0-+(),'")
    if places := units.places_in(shown):
        return Format(to_percent=2 - places)
    return Format(word=shown)


def cell_formats(styles: Element) -> dict[str, Format]:
    """The format of each style, by the number that cells give for it."""
    own = {int(each.attrib["numFmtId"]): each.attrib["formatCode"] for each in styles.iterfind("{*}numFmts/*")}
    meanings = {number: _meaning(code) for number, code in (_BUILT_IN | own).items()}
    numbers = (int(style.get("numFmtId", 0)) for style in styles.iterfind("{*}cellXfs/*"))
    return {str(i): meanings.get(number, Format()) for i, number in enumerate(numbers)}
