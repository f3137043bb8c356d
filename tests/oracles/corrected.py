"""The corrected law, transcribed literally from its definition into mpmath."""

from functools import cache
from itertools import pairwise

import mpmath

mp = mpmath.mp.clone()
mp.dps = 60


class Oracle:
    def __init__(self, k, B, C):
        self.k, self.B, self.C = k, B, C = mp.mpf(k), mp.mpf(B), mp.mpf(C)
        self.powers = [
            1 + B - C,
            (3 * C - 2 * B) / (k - 1),
            (B - 3 * C) / ((k - 1) * (k + 1)),
            C / ((k - 1) * (k + 1) * (k + 3)),
        ]
        self.turns = self._positive_roots()
        self.paper_tails = cache(self._paper_tails)
        self.chi_square = Oracle(k, 0, 0) if B or C else self

    def _positive_roots(self):
        powers = list(self.powers)
        while not powers[-1]:
            powers.pop()
        while not powers[0]:
            powers.pop(0)
        degree = len(powers) - 1
        if degree < 2:
            roots = [-powers[0] / powers[1]] if degree else []
        else:
            companion = mp.zeros(degree)
            for i in range(degree):
                companion[i, degree - 1] = -powers[i] / powers[-1]
                if i:
                    companion[i, i - 1] = 1
            roots = mp.eig(companion, right=False)
        return sorted(mp.re(r) for r in roots if abs(mp.im(r)) < 1e-40 < mp.re(r))

    def g(self, t):
        half = (self.k - 1) / 2
        return t ** (half - 1) * mp.exp(-t / 2) / 2**half / mp.gamma(half)

    def f(self, t):
        return self.g(t) * sum(c * t**i for i, c in enumerate(self.powers))

    def _paper_tails(self, u):
        # Near 0 the formula can cancel to every digit of u.
        with mp.workdps(400 if u < 1e-12 else 60):
            return self._from_the_smaller_tail(u)

    def _from_the_smaller_tail(self, u):
        k, B, C = self.k, self.B, self.C
        half = (k - 1) / 2
        bracket = B * (u / (k + 1) - 1) + C * (
            u**2 / ((k + 1) * (k + 3)) - 2 * u / (k + 1) + 1
        )
        front = 2 * self.g(u) * u / (k - 1)
        if u < k - 1:
            series = mp.hyp1f1(1, half + 1, u / 2, maxterms=10**6)
            lower = front * (series - bracket)
            return lower, 1 - lower
        if k < 1e4:
            upper = mp.gammainc(half, u / 2, regularized=True) + front * bracket
        else:  # mpmath gives up; this is Legendre's continued fraction
            rest = 0
            for j in range(2000, 0, -1):
                rest = j * (half - j) / (u / 2 + 2 * j + 1 - half + rest)
            upper = front * (half / (u / 2 + 1 - half + rest) + bracket)
        return 1 - upper, upper

    def tails(self, x):
        x = mp.mpf(x)
        later = [self.paper_tails(u) for u in [x, *self.turns] if u >= x]
        cdf, sf = min(F for F, _ in later), max(S for _, S in later)
        floor = self.floor(x)
        return min(1 - floor, max(0, cdf)), min(1, max(floor, sf))

    def floor(self, x):
        if self.B or self.C:
            return self.chi_square.paper_tails(x)[1] / 2
        return mp.mpf(0)

    def cdf(self, x):
        return self.tails(x)[0]

    def sf(self, x):
        return self.tails(x)[1]

    def pdf(self, x):
        x = mp.mpf(x)
        return {"paper": self.f(x), "floor": self.g(x) / 2, "flat": 0}[self.kind(x)]

    def kind(self, x):
        if self.sf(x) == self.floor(x):
            return "floor"
        return "paper" if self.tails(x) == self.paper_tails(x) else "flat"

    def logpdf(self, x):
        return mp.log(self.pdf(x))

    def logcdf(self, x):
        cdf, sf = self.tails(x)
        return mp.log(cdf) if cdf < 0.5 else mp.log1p(-sf)

    def logsf(self, x):
        cdf, sf = self.tails(x)
        return mp.log(sf) if sf < 0.5 else mp.log1p(-cdf)

    def pieces(self):
        """Return the ends and the kind of each smooth piece, by bisection."""
        far = 4 * self.k + 600
        marks = [mp.mpf(0), *(t for t in self.turns if t < far), far]
        grid = [
            low + (high - low) * (mp.mpf(j) / 48) ** 2
            for low, high in pairwise(marks)
            for j in (0.01, *range(1, 48), 47.99)
        ]
        starts = [(0, self.kind(grid[0]))]
        for low, high in pairwise(grid):
            while self.kind(high) != starts[-1][1]:
                low = self._first_change(low, high)
                starts.append((low, self.kind(low)))
        ends = [start for start, _ in starts[1:]] + [far]
        return [
            (float(start), float(end), kind)
            for (start, kind), end in zip(starts, ends, strict=True)
            if kind != "flat"
        ]

    def _first_change(self, low, high):
        kind = self.kind(low)
        for _ in range(56):
            middle = (low + high) / 2
            if self.kind(middle) == kind:
                low = middle
            else:
                high = middle
        return high
