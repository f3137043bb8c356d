"""A fast start for many quantiles of one distribution.

Interpolation is good to about seven digits, so the solver's first step is
nearly always its last. A poor start costs steps, never accuracy.
"""

import numpy as np
from scipy import special

from corrchi2._formulas.careful.elementwise import direction
from corrchi2._typing import Array, Values

_REACH = 16  # the table spans the probabilities whose log-odds are within this
_CELLS_PER_UNIT = 128
_LOG_ODDS = np.linspace(-_REACH, _REACH, 2 * _REACH * _CELLS_PER_UNIT + 1)

# The table's probabilities, each in its smaller tail.
LEVELS = special.expit(-abs(_LOG_ODDS))
IS_UPPER = _LOG_ODDS > 0
# Below this many points, building the table costs more than it saves.
MIN_POINTS = 2 * LEVELS.size - 2


class StartTable:
    """The logarithm of a distribution's quantiles, on an even grid of log-odds."""

    def __init__(self, quantiles: Array) -> None:
        self._logs = np.log(quantiles)
        self._slopes = np.diff(self._logs, append=np.nan)
        self._slopes[0] = np.nan  # so that both outer cells catch what lies beyond

    def lookup(self, q: Array, upper: Values) -> Array:
        """Return approximate quantiles, or nan beyond the table."""
        position = np.log(q / (1 - q))
        position *= _CELLS_PER_UNIT * direction(upper)
        position += _CELLS_PER_UNIT * _REACH
        cell = position.astype(np.intp)
        position -= cell
        position *= self._slopes.take(cell, mode="clip")
        position += self._logs.take(cell, mode="clip")
        return np.exp(position, out=position)
