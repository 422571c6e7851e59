"""What the command says on standard error: the library's errors in its own terms, and any message made safe."""

import re

from .._common.errors import worded

_LONGEST_WORD, _LONGEST_LINE = 200, 1000
# Control characters, line ends, the characters that override the direction of text, and halves of a character.
_UNSAFE = re.compile("[\0-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069\ud800-\udfff]")

# The keys of an error's `remedy` that a user of the command can act on.
_REMEDIES = {
    "exact": "pass exact {} such as 1/3",
    "digits": "pass decimals computed to {} digits",
    "more_moments": "pass more moments",
    "bounds": "use `waring bounds`, which gives the range of each tail over all laws with these moments",
    "uncertainty": "say --uncertainty {} if the numbers are exact as they stand",
    "larger_uncertainty": "if they are less accurate than that, give their relative error as --uncertainty",
    "complement": "pass the complementary events' moments, and switch --complement",
    "from_log": "pass logarithms, with --from-log",
    "method": "use --method {}",
    "precision": "ask for --precision {}",
    "auto": "leave out --method and --precision",
    "n": "use -n {} or less",
    "tol": "accept a larger --tol",
}


def describe(error: Exception) -> str:
    return worded(getattr(error, "problem", str(error)), getattr(error, "remedy", {}), _REMEDIES)


def _shortened(text: str, most: int) -> str:
    """Without its middle, if it is long. A message starts with the place and ends with the cause or the remedy."""
    return text if len(text) <= most else f"{text[: most // 2 - 3]}...{text[-most // 2 :]}"


def printable(text: str) -> str:
    return _UNSAFE.sub(lambda match: ascii(match[0])[1:-1], text)


def line(message: str) -> str:
    """A message as one line of bounded length. All that the command writes to standard error about its input is this.

    A message may quote file names, flags and cells. Their control characters could drive the terminal, and their
    marks of direction could reorder the line, so each of those is shown as an escape such as \\x1b.
    """
    message = re.sub(r"[^ ]+", lambda word: _shortened(word[0], _LONGEST_WORD), message)
    return f"waring: {_shortened(printable(_shortened(message, _LONGEST_LINE)), _LONGEST_LINE)}\n"
