"""Bytes to text. Numbers are ASCII in every code page, so only names and labels can depend on the guess."""

import re

from ..._common.labels import fold

_CODE_PAGES = [f"cp{page}" for page in (1252, 1250, 1251, *range(1253, 1259), 932, 936, 949, 950, 874, 850)]
# How the files start that are taken for tables, but are not read.
_OTHER_FORMATS = {
    rb"\xd0\xcf\x11\xe0": "an old .xls workbook, or one with a password",
    rb"\x1f\x8b": "compressed with gzip",
    rb"PK\x03\x04.{26}mimetype": "an OpenDocument file, such as .ods",
    rb'(\xef\xbb\xbf)?\s*+(\{\s*+"|\[\s*+[\[{]|\[[^]]*+\]\s*+\Z)': "JSON",
    rb"(\xef\xbb\xbf)?\s*+<(?i:\?xml|!doctype|html|table)": "XML or HTML",
}


def check_format(data: bytes, name: str) -> None:
    for start, kind in _OTHER_FORMATS.items():
        if re.match(start, data, re.DOTALL):
            raise ValueError(f"{name} is {kind}, a format that is not read; save it as plain CSV or .xlsx")


def _evident_encoding(data: bytes) -> str | None:
    """That which a byte-order mark shows, or a null in every other byte."""
    for encoding in ("utf-32-le", "utf-32-be", "utf-16-le", "utf-16-be", "utf-8"):
        if data.startswith("\ufeff".encode(encoding)):
            return encoding
    even, odd = data[:4096:2].count(0), data[1:4096:2].count(0)
    if 8 * abs(even - odd) > len(data[:4096]):
        return "utf-16-be" if even > odd else "utf-16-le"
    return None


def _code_page(data: bytes, wanted: str) -> str:
    """The first in which the wanted name appears."""
    head = data[: 1 << 16]
    pages = (page for page in [*_CODE_PAGES, "mac-roman"] if fold(wanted) in fold(head.decode(page, "replace")))
    return next(pages, _CODE_PAGES[0])


def decode(data: bytes, name: str, encoding: str | None, wanted: str | None) -> tuple[str, str | None]:
    """The text; and its code page, if that had to be guessed because it is not UTF-8."""
    encoding, guess = encoding or _evident_encoding(data), None
    try:
        text = data.decode(encoding or "utf-8")
    except LookupError:
        raise ValueError(f"--encoding {encoding} is not a text encoding that Python knows") from None
    except UnicodeError as error:
        if encoding is not None:
            raise ValueError(f"{name} is cut short, or is not in {encoding}: {error}. Give --encoding.") from None
        guess = _code_page(data, wanted or "")
        text = data.decode(guess, "replace")
    text = text.lstrip("\ufeff").rstrip("\x1a\0")
    if "\0" in text:
        raise ValueError(f"{name} holds null bytes, so it is not text, or needs --encoding")
    return text, guess
