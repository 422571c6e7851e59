"""Amounts of money: their thousands separators and currencies, and which mark is the decimal one.

A column is tried with a decimal point and with a decimal comma, and is read only if that leaves one value for each
cell. A `text` holds tidy cells, with a null character after each.
"""

import re
from collections.abc import Callable

from .cells import MARK_NAMES, number_pattern

# Letters are a currency only if they are listed, because they may as well be a scale: 5 MIO, 5 M$.
# They are tried in this order: the commonest first, and kr. before kr.
_CURRENCIES = (
    "$ € £ ¥ ₹ ₽ ₩ ₺ ₪ ₫ ₴ ₦ ₱ ₸ ฿ ￡ ￥ ￦ 円 元 A$ AU$ C$ CA$ HK$ MX$ NT$ NZ$ R$ S$ US$ "
    "Fr. Ft Kč kr. kr lei Rp Rs. Rs zł "
    "AED ARS AUD BGN BRL CAD CHF CLP CNY COP CZK DKK EGP EUR GBP HKD HUF IDR ILS INR ISK JPY KES KRW MXN MYR NGN NOK "
    "NZD PEN PHP PKR PLN RMB RON RUB SAR SEK SGD THB TRY TWD UAH USD VND ZAR"
)
_CURRENCY = re.compile("|".join(map(re.escape, _CURRENCIES.split())))
_OTHER_MARK = {".": ",", ",": "."}
_SEPARATORS = " '’"  # of thousands, beside either decimal mark

Fault = Callable[[int, str], ValueError]  # from the index of a cell, and what is wrong with it


def _pattern(mark: str) -> str:
    """An amount with this decimal mark."""
    wholes = [rf"[1-9]\d{{0,2}}(?:[{separator}]\d{{3}})+" for separator in _OTHER_MARK[mark] + _SEPARATORS]
    if mark == ".":
        wholes.append(r"[1-9]\d?(?:,\d\d)+,\d{3}")  # lakhs and crores
    digits = rf"(?:(?:{'|'.join(wholes)}|\d++)(?:[{mark}]\d++)?|[{mark}]\d++)"
    currency = f"(?:{_CURRENCY.pattern})"
    before = f"[+-]?{currency} *+{digits}|{currency} *+[+-]{digits}"
    zero = f"{currency} *+-|- *+{currency}"  # as accountants write it
    return f"(?:{number_pattern(mark)}|[+-]?{digits}(?: *+{currency})?|{before}|{zero})"


_AMOUNT = re.compile(f"{_pattern('.')}|{_pattern(',')}", re.ASCII)
_MISFIT = {mark: re.compile(rf"\0(?!{_pattern(mark)}\0|\Z)", re.ASCII) for mark in MARK_NAMES}


def is_amount(cell: str) -> bool:
    """Whether it is a number, perhaps with thousands separators or a currency."""
    return _AMOUNT.fullmatch(cell) is not None


def without_currency(text: str) -> str:
    return _CURRENCY.sub("", text)


def _index(text: str, offset: int) -> int:
    """The cell in which a place in the joined text lies."""
    return text.count("\0", 0, offset)


def decimal_mark(text: str, given: str | None, fault: Fault, where: Callable[[int], str]) -> str:
    """The decimal mark with which every cell is an amount."""
    marks = given or (MARK_NAMES if "." in text or "," in text else ".")
    misfits = {mark: _MISFIT[mark].search(f"\0{text}") for mark in marks}  # the first cell that is no amount with it
    fitting = [mark for mark, misfit in misfits.items() if misfit is None]
    if len(fitting) > 1 and (match := re.search("[.,]", bare := without_currency(text))):
        raise fault(
            _index(bare, match.start()),
            f"is ambiguous: nothing in its column shows whether the {MARK_NAMES[match[0]]} parts thousands or "
            "decimals; name the decimal mark with --decimal point or --decimal comma",
        )
    if fitting:
        return fitting[0]
    indices = sorted(_index(text, misfit.start()) for misfit in misfits.values() if misfit is not None)
    first, last = indices[0], indices[-1]
    if not is_amount(text.split("\0", last + 1)[last]):
        raise fault(last, "is not an amount such as 1200.50, 1,200.50 or 1 200,50 EUR")
    if given:
        raise fault(last, f"does not fit --decimal {MARK_NAMES[given]}")
    raise fault(last, f"is ambiguous, because the decimal mark is another one at {where(first)}")


def check_currency(text: str, fault: Fault, where: Callable[[int], str]) -> None:
    """Refuse amounts in two currencies, which cannot be added."""
    matches = _CURRENCY.finditer(text)
    if (first := next(matches, None)) and (other := next((each for each in matches if each[0] != first[0]), None)):
        place = where(_index(text, first.start()))
        raise fault(_index(text, other.start()), f"is not in {first[0]}, the currency at {place}; use one currency")


def ungrouped(text: str, mark: str) -> str:
    """Amounts with this decimal mark, without their currency and thousands separators."""
    text = without_currency(text)
    for separator in _OTHER_MARK[mark] + _SEPARATORS:
        text = text.replace(separator, "")
    return text.replace("-\0", "0\0")
