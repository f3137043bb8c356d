"""The package's one warning class."""

import inspect
import warnings

from corrchi2._stored import Public


class AccuracyWarning(UserWarning, metaclass=Public):
    """A result is returned, but it may be far from the true value.

    Examples
    --------
    >>> import warnings
    >>> from corrchi2 import AccuracyWarning, from_multinomial
    >>> with warnings.catch_warnings():
    ...     warnings.simplefilter("ignore", AccuracyWarning)
    ...     null = from_multinomial([0.98, 0.01, 0.01], n=10)
    >>> null.reliable
    False
    """


def warn_accuracy(message: str) -> None:
    """Issue an `AccuracyWarning` at the first line outside this package."""
    frame = inspect.currentframe()
    level = 1
    while frame and frame.f_globals.get("__name__", "").startswith("corrchi2._"):
        frame = frame.f_back
        level = level + 1
    warnings.warn(message, AccuracyWarning, stacklevel=level)
