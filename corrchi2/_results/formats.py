"""Numbers as a report prints them."""

import math
from typing import NamedTuple

import numpy as np

from corrchi2._typing import Array

LEVEL = 0.05  # at which a summary says what stands out
_MOST_DIGITS = 4
_RARE = 5  # percent
_MOST_PLACES = 6
_LOG_TEN = math.log(10)
_LOG_LEAST = math.log(1e-300)  # a float below this may have lost digits
_ROUNDING_OF_A_LOG = 1e-15
_NO_ERROR = 1e-9  # a relative error that cannot make a printed digit wrong
_LEVELS = 0.1, 0.05, 0.01  # rounding must not move a p-value onto one of these


def count(x: float) -> str:
    if math.isnan(x):
        return "-"
    return f"{x:.0f}" if x % 1 == 0 and x < 1e15 else f"{x:.6g}"


def expected(x: float) -> str:
    if math.isnan(x):
        return "-"
    if 0 < x < 1 or x >= 1e15:
        return f"{x:.2g}"
    return f"{x:.1f}" if x < 1000 else f"{x:.0f}"


def residual(x: float) -> str:
    return "-" if math.isnan(x) else f"{x + 0:+.2f}"


def effect(x: float) -> str:
    return "-" if math.isnan(x) else f"{x:.3f}"


def places_for(percentages: Array) -> int:
    """Return the decimals to show: one, or three digits' worth of a rare column."""
    least = percentages[percentages > 0].min(initial=100)
    return 1 if least >= _RARE else min(2 - math.floor(math.log10(least)), _MOST_PLACES)


def percent(x: float, places: int) -> str:
    return "-" if math.isnan(x) else f"{x:.{places}f}%"


def measure(x: float) -> str:
    if math.isnan(x):
        return "-"
    return f"{x:.4g}" if not 1e4 <= abs(x) < 1e9 else f"{x:.0f}"


def ratio_for_a_paper(x: float) -> str:
    """Return two decimals, or two digits of a ratio that would round to 0."""
    return f"{x:.2g}" if 0 < x < 0.1 else f"{x:.2f}"


class PValue(NamedTuple):
    """The natural logs of a p-value and of its error, which is nan if unknown."""

    log: float
    log_error: float = -math.inf
    is_upper_end: bool = False

    @property
    def value(self) -> float:
        return math.exp(self.log)

    @property
    def error(self) -> float:
        return math.exp(self.log_error)


def from_log(log: float, digits: int) -> str:
    """Return a positive number to so many digits, even if no float can hold it."""
    if log > _LOG_LEAST:
        return f"{math.exp(log):#.{digits}g}".replace(".e", "e").rstrip(".")
    exponent, share = divmod(log / _LOG_TEN, 1)
    mantissa, carried = f"{10**share:.{digits - 1}e}".split("e")
    return f"{mantissa}e{int(exponent) + int(carried)}"


def _rounded_up(log: float) -> float:
    """Return the log of the least number of two digits that is not below this one."""
    exponent, share = divmod(log / _LOG_TEN, 1)
    return math.log(math.ceil(round(10 * 10**share, 9)) / 10) + exponent * _LOG_TEN


def upper_end(log: float) -> str:
    """Return an upper end, rounded up to two digits."""
    log = _rounded_up(log)
    return f"{math.exp(log):.2g}" if log > _LOG_LEAST else from_log(log, 2)


def pvalue(p: PValue, is_impossible: bool = False) -> str:
    """Return "p = ..." to the digits that the error allows, or "p < ..."."""
    if math.isnan(p.log) or is_impossible:
        return f"p = {p.value:g}"
    if p.log == -math.inf:  # as for an infinite statistic, by chi-square
        return "p < 1e-300"
    if p.is_upper_end:
        return f"p < {upper_end(p.log)}"
    if p.log_error > p.log:  # so that only its order of magnitude is known
        return f"p = {from_log(p.log, 1)}"
    # A log rounds too, which for a large one costs digits.
    log_error = np.fmax(p.log_error, p.log + math.log(_ROUNDING_OF_A_LOG * (1 - p.log)))
    # The last digit shown is the first that the error can move.
    known = p.log // _LOG_TEN - (log_error + math.log(2)) // _LOG_TEN + 1
    digits = min(max(int(known), 1), _MOST_DIGITS)
    return f"p = {from_log(p.log, digits)}"


def bare_pvalue(p: PValue, is_impossible: bool = False) -> str:
    """Return a p-value for a column that has its heading."""
    if math.isnan(p.log):
        return "-"
    return pvalue(p, is_impossible).removeprefix("p = ").removeprefix("p ")


def pvalue_for_a_paper(p: PValue) -> tuple[str, bool]:
    """Return a p-value in the style of the American Psychological Association.

    The second value tells whether the printed digits are right, whatever the error.
    """
    value, error = (
        p.value,
        float(np.nan_to_num(p.error)),
    )  # an asymptotic p-value has none
    if p.is_upper_end and (most := math.exp(_rounded_up(p.log))) > 0.001:
        thousandths = math.ceil(round(most * 1000, 9))
        return f"p < {thousandths / 1000:.3f}".replace(" 0.", " ."), True
    if value < 0.001 or p.is_upper_end:
        return "p < .001", p.is_upper_end or value + error < 0.001

    def is_right(places: int) -> bool:
        is_sure = round(value - error, places) == round(value + error, places)
        return is_sure or error < _NO_ERROR * value

    places = 3
    if value > LEVEL and not is_right(3) and (is_right(2) or error > 0.005):
        places = 2
    while round(value, places) in _LEVELS and error < abs(value - round(value, places)):
        places += 1
    return f"p = {value:.{places}f}".replace(" 0.", " ."), is_right(places)
