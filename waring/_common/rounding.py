"""The size of one rounding, which the error bounds count."""

# A double that is rounded to nearest is within this share of the exact value.
UNIT_ROUNDOFF = 2.0**-53
