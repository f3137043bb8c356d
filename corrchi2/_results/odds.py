"""Odds ratios and their intervals, for 2 x 2 tables by test and by stratum."""

from numbers import Real
from typing import Any

import numpy as np
from scipy import special, stats

from corrchi2._engine.strata import common_odds
from corrchi2._input.plain import brief
from corrchi2._results import formats
from corrchi2._typing import Array, Floats, Mask


def as_scipys_interval(low: Floats, high: Floats) -> Any:
    """Return the named tuple that SciPy gives, whose class has no public name."""
    empty = stats.contingency.odds_ratio(np.zeros((2, 2), np.int64))
    return empty.confidence_interval()._replace(low=low, high=high)


def exact_interval(tables: Array, confidence_level: Any) -> Array:
    """Return the ends for each test, or nan if a count is missing."""
    if not (isinstance(confidence_level, Real) and 0 <= float(confidence_level) <= 1):
        raise ValueError(
            "`confidence_level` must be a number from 0 to 1, such as 0.95, not "
            f"{brief(confidence_level)}."
        )
    is_missing = np.isnan(tables).any(axis=(1, 2, 3))
    tables = np.nan_to_num(tables)
    if not has_exact_interval(tables).all():
        raise ValueError(
            "The exact interval is past the work limit, since the first cells can take "
            f"more than {common_odds.MAX_COUNTS:,} likely counts. Use the approximate "
            "one in summary(), which is close at such counts."
        )
    ends = common_odds.interval(tables, float(confidence_level))
    return np.where(is_missing, np.nan, ends)


def has_exact_interval(tables: Array) -> Mask:
    is_whole = (tables % 1 == 0).all(axis=(1, 2, 3))
    return is_whole & (common_odds.counts_to_weigh(tables) <= common_odds.MAX_COUNTS)


def shown_interval(tables: Array) -> tuple[Array, str]:
    """Return the ends of each test's 95% interval, and whether those are exact."""
    if has_exact_interval(tables).all():
        return exact_interval(tables, 1 - formats.LEVEL), "exact"
    # Robins, Breslow and Greenland's (1986) variance, which for one table is Woolf's.
    ratio = common_odds.estimate(tables)
    is_finite = (ratio > 0) & (ratio < np.inf)
    cells = tables + np.where(is_finite, 0, 0.5).reshape(-1, 1, 1, 1)  # Haldane's half
    (a, b), (c, d) = np.moveaxis(cells, (2, 3), (0, 1))
    n = np.maximum(a + b + c + d, 1)
    over, under = (a * d / n).sum(axis=1), (b * c / n).sum(axis=1)
    weights = (a * d / n).T / over + (b * c / n).T / under
    shares = ((a + d) / n).T / over + ((b + c) / n).T / under
    reach = -special.ndtri(formats.LEVEL / 2) * np.sqrt((weights * shares).sum(0) / 2)
    low, high = over / under * np.exp([-reach, reach])
    return np.array([np.fmin(low, ratio), np.fmax(high, ratio)]), "approximate"


def describe_interval(tables: Array) -> str:
    """Return the interval of one test, for a summary."""
    ends, kind = shown_interval(tables)
    low, high = map(formats.measure, ends[:, 0])
    return f"{kind} 95% interval {low} to {high}"
