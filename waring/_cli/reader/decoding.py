"""Bytes to text. Numbers are ASCII in every code page, so only the name of a column can depend on the guess."""

import codecs
import unicodedata

_MARKS = [
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
]
_CODE_PAGES = [f"cp{page}" for page in (1252, 1250, 1251, *range(1253, 1259), 932, 936, 949, 950, 874, 850)]
_BINARY = {
    b"\xd0\xcf\x11\xe0": "an old .xls workbook, or one with a password; save it as CSV, or as .xlsx without one",
    b"\x1f\x8b": "compressed, not text; unpack it",
}


def fold(name: str) -> str:
    """A name without its letter case or stray spaces."""
    if not name.isascii():
        # In pieces, because the time to put a run of accents in order grows with the square of its length.
        name = "".join(unicodedata.normalize("NFKD", name[i : i + 128]) for i in range(0, len(name), 128))
    return " ".join(name.casefold().split())


def _marked(data: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    even, odd = data[:4096:2].count(0), data[1:4096:2].count(0)
    if 8 * abs(even - odd) > len(data[:4096]):
        return "utf-16-be" if even > odd else "utf-16-le"
    return None


def _guessed(data: bytes, wanted: str) -> str:
    """UTF-8 if it can be; otherwise the first code page in which the wanted name appears."""
    try:
        return data.decode()
    except UnicodeDecodeError:
        head = data[: 1 << 16]
        pages = (page for page in [*_CODE_PAGES, "mac-roman"] if fold(wanted) in fold(head.decode(page, "replace")))
        return data.decode(next(pages, _CODE_PAGES[0]), "replace")


def decode(data: bytes, name: str, encoding: str | None, wanted: str | None) -> str:
    for start, kind in _BINARY.items():
        if data.startswith(start):
            raise ValueError(f"{name} is {kind}")
    encoding = encoding or _marked(data)
    try:
        text = _guessed(data, wanted or "") if encoding is None else data.decode(encoding)
    except LookupError:
        raise ValueError(f"--encoding {encoding} is not a text encoding that Python knows") from None
    except UnicodeError as error:
        raise ValueError(f"{name} is cut short, or is not in {encoding}: {error}. Give --encoding.") from None
    text = text.lstrip("\ufeff").rstrip("\x1a\0")
    if "\0" in text:
        raise ValueError(f"{name} holds null bytes, so it is not text, or needs --encoding")
    return text
