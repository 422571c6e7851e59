"""Cells as aligned text."""

from collections.abc import Iterator, Sequence


def aligned(rows: Sequence[Sequence[str]], numbers_right: bool = False) -> Iterator[str]:
    """With `numbers_right`, every column but the first is set to the right."""
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    for first, *rest in rows:
        others = map(str.rjust if numbers_right else str.ljust, rest, widths[1:], strict=True)
        yield "  ".join([first.ljust(widths[0]), *others]).rstrip() + "\n"
