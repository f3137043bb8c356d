"""Numbers as a report prints them."""

import math

from corrchi2._typing import Array

LEVEL = 0.05  # at which a summary says what stands out
_MOST_DIGITS = 4
_RARE = 5  # percent
_MOST_PLACES = 6
_LEAST = 1e-300  # a p-value below this may have underflowed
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


def is_upper_end(pvalue: float, error: float) -> bool:
    """Tell whether no digit is known, so that only an upper end can be stated."""
    return error >= pvalue > 0


def upper_end(pvalue: float, error: float) -> float:
    """Return the most that a p-value can be, rounded up. A bound is its own error."""
    most = pvalue if error == pvalue else pvalue + error
    most = max(min(most, 1), _LEAST)
    unit = 10.0 ** (math.floor(math.log10(most)) - 1)
    return math.ceil(round(most / unit, 9)) * unit


def pvalue(value: float, error: float, is_impossible: bool = False) -> str:
    """Return "p = ..." to the digits that the error allows, or "p < ..."."""
    if math.isnan(value) or is_impossible:
        return f"p = {value:g}"
    if is_upper_end(value, error) or value < _LEAST:
        return f"p < {upper_end(value, error if error > 0 else 0):.2g}"
    digits = _MOST_DIGITS
    if error > 0:  # the last digit shown is the first that the error can move
        known = math.floor(math.log10(value)) - math.floor(math.log10(2 * error)) + 1
        digits = min(max(known, 1), digits)
    return f"p = {value:#.{digits}g}".replace(".e", "e").rstrip(".")


def bare_pvalue(value: float, error: float, is_impossible: bool) -> str:
    """Return a p-value for a column that has its heading."""
    if math.isnan(value):
        return "-"
    return pvalue(value, error, is_impossible).removeprefix("p = ").removeprefix("p ")


def pvalue_for_a_paper(value: float, error: float) -> str:
    """Return a p-value in the style of the American Psychological Association."""
    if is_upper_end(value, error) and upper_end(value, error) > 0.001:
        thousandths = math.ceil(round(upper_end(value, error) * 1000, 9))
        return f"p < {thousandths / 1000:.3f}".replace(" 0.", " .")
    if value < 0.001:
        return "p < .001"
    if math.isnan(error):  # an asymptotic p-value is known to all its digits
        error = 0
    places = 2 if error > 0.005 and value > 0.05 else 3
    while round(value, places) in _LEVELS and error < abs(value - round(value, places)):
        places += 1
    return f"p = {value:.{places}f}".replace(" 0.", " .")
