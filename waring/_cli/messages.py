"""Word the library's errors for the command line, from their fields."""

from .._common.errors import worded

# The keys of an error's `remedy` that a user of the command can act on.
_REMEDIES = {
    "exact": "pass exact {} such as 1/3",
    "digits": "pass decimals computed to {} digits",
    "more_moments": "pass more moments",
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
