"""One tilted Fourier series for the upper tail of the total score."""

from collections.abc import Callable
from functools import cached_property

import numpy as np

from corrchi2._exact.null import EPS, ROUNDING
from corrchi2._exact.spectrum import Spectrum, rotations
from corrchi2._exact.tilt import Contour
from corrchi2._typing import Array, Values

FIRST_TERMS = 128
_MAX_TERMS = 2**19
# Multiplies the estimates of truncation error. benchmarks/exact_error.py checks it.
_SAFETY = 4


class Series:
    """The terms computed so far.

    If the scores and thresholds are whole numbers, half a period of frequencies
    gives the exact tail. Short of that the series is filtered, and its error comes
    from the last terms, from `probes` of the frequencies past them, and from
    ``grain(w)``, the error per unit density that neither shows by frequency w.
    """

    def __init__(
        self,
        spectrum: Spectrum,
        contour: Contour,
        is_whole: bool,
        probes: Array,
        grain: Callable[[float], float],
    ) -> None:
        self._spectrum, self._contour = spectrum, contour
        self._is_whole, self._probes, self._grain = is_whole, probes, grain
        self._period = int(contour.score_period) // 2 * 2 + 3  # odd: no term at pi
        self._step = 2 * np.pi / self._period
        self._values, self._sizes = np.empty(0, np.complex128), np.empty(0)

    @property
    def nbytes(self) -> int:
        return self._values.nbytes + self._sizes.nbytes + self._spectrum.nbytes

    def tail(
        self, threshold: Array, budget: float, goal: float, slack: Array
    ) -> tuple[Array, Array]:
        """Return the tail and its error, doubling the terms until that is small.

        The aim is ``goal * tail + slack``.
        """
        affordable = budget / self._spectrum.work_per_frequency
        most = np.clip(affordable, FIRST_TERMS, _MAX_TERMS)
        if self._is_whole and self._period < 2 * most:
            sums, rounding = self._sum(threshold, self._kernel(self._period // 2 + 1))
            return sums[:, 0].real, rounding

        lengths = FIRST_TERMS * 2 ** np.arange(int(np.log2(most / FIRST_TERMS)) + 1)
        hidden = [_SAFETY * self._unseen(0.6 * terms * self._step) for terms in lengths]
        tail, error = np.empty(threshold.size), np.empty(threshold.size)
        pending = np.arange(threshold.size)
        for terms, hidden_now in zip(lengths.tolist(), hidden, strict=True):
            sums, rounding = self._sum(threshold[pending], self._filtered(terms))
            tail[pending], density = sums[:, 0].real, abs(sums[:, 1].real)
            ripple = _SAFETY * abs(sums[:, 2:]).sum(axis=1)
            error[pending] = ripple + rounding + density * hidden_now
            lasting = rounding + density * hidden[-1]  # no affordable length removes it
            enough = np.maximum(goal * tail[pending] + slack[pending], 1.2 * lasting)
            pending = pending[error[pending] > enough]
            if not pending.size:
                break
        return tail, error

    def _kernel(self, terms: int) -> Values:
        """Return the column that turns a density's terms into its tail's."""
        frequencies = self._step * np.arange(terms)[:, np.newaxis]
        exponents = self._contour.theta - 1j * frequencies
        return -1 / np.expm1(-exponents) if self._is_whole else 1 / exponents

    def _filtered(self, terms: int) -> Values:
        """Return columns that give the tail, the density and four bands of ripple."""
        position = np.arange(terms)[:, np.newaxis] / terms
        window = np.exp(-36 * position**12)
        # What the last terms still add near t shows what the missing ones would.
        bands = np.exp(-(((position - [0.4, 0.5, 0.6, 0.7]) / 0.085) ** 2))
        kernel = self._kernel(terms)
        return np.hstack([window * kernel, window, bands * kernel])

    def _unseen(self, reach: float) -> float:
        """Return the error per unit density from frequencies past `reach`."""
        return self._grain(reach) + self._resonances.sum(where=self._probes > reach)

    @cached_property
    def _resonances(self) -> Array:
        probes = self._probes
        heights = abs(self._spectrum.at(probes) / self._spectrum.at(np.zeros(1)))
        return heights / (2 * np.sin(probes / 2) if self._is_whole else probes)

    def _sum(self, threshold: Array, kernels: Values) -> tuple[Values, Array]:
        """Sum the series once for each column of `kernels`, and bound the rounding."""
        contour, terms = self._contour, len(kernels)
        if terms > self._sizes.size:
            values, sizes = self._spectrum.evenly(self._step, self._sizes.size, terms)
            self._values = np.concatenate([self._values, values])
            self._sizes = np.concatenate([self._sizes, sizes])
        coefficients = 2 * self._values[:terms, np.newaxis] * kernels
        coefficients[0] /= 2
        # Whole steps through scores that have no mass change nothing.
        threshold = threshold + np.floor(np.maximum(contour.least_score - threshold, 0))
        batch = 2**17 // terms + 1
        parts = np.split(threshold, range(batch, threshold.size, batch))
        sums = np.concatenate(
            [rotations(-part, 0, self._step, terms).T @ coefficients for part in parts]
        )
        scale = np.exp(self._spectrum.log_scale - contour.theta * threshold)
        scale /= self._period
        sums *= scale[:, np.newaxis]
        if not contour.is_part:  # each earlier period adds a tail of 1, damped
            sums[:, 0] -= 1 / np.expm1(contour.theta * self._period)

        growth = 2 * self._spectrum.factors + 16 + np.arange(terms)
        noise = EPS * (self._sizes[:terms] * abs(kernels[:, 0])) @ growth
        log_share = contour.log_mass - self._spectrum.log_mass
        aliasing = self._period * np.exp(log_share - contour.margin)
        return sums, (noise + aliasing) * scale + ROUNDING * abs(sums[:, 0].real)
