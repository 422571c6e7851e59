"""The exceptions. They pickle whole, so that they can cross between processes."""


class WaringError(ValueError):
    """The base of the errors below.

    Examples
    --------
    >>> issubclass(waring.PrecisionError, waring.WaringError)
    True
    """

    __module__ = "waring"


class InvalidMomentsError(WaringError):
    """No law has these moments, whatever their rounding.

    Examples
    --------
    >>> waring.pmf([1.0, 0.5, 0.6])
    Traceback (most recent call last):
    waring.InvalidMomentsError: mu[2] = 0.6 is above mu[1] = 0.5, but moments never rise...
    """

    __module__ = "waring"


class PrecisionError(WaringError):
    """The tolerance cannot be met. The message gives the ways out.

    Attributes
    ----------
    error_bound : float
        The best bound that was on offer.
    digits_needed : int or None
        The significant digits that the input needs, at least. None where digits are not the matter,
        as when a quadrature does not converge.

    Examples
    --------
    >>> try:
    ...     waring.pmf(1 / np.arange(1.0, 42))
    ... except waring.PrecisionError as error:
    ...     print(error.digits_needed)
    28
    """

    __module__ = "waring"

    def __init__(self, message: str, error_bound: float = float("inf"), digits_needed: int | None = None):
        super().__init__(message)
        self.error_bound = error_bound
        self.digits_needed = digits_needed


class LimitError(WaringError):
    """The call is larger than the function's stated limit.

    Examples
    --------
    >>> waring.table([1.0, 1e-9, 1e-18], n=10**6)
    Traceback (most recent call last):
    waring.LimitError: n for a table is 1,000,000, above the limit of 16,000...
    """

    __module__ = "waring"
