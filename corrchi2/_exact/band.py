"""The choice of route: a ladder that is climbed until the error meets its goal."""

from collections.abc import Callable, Iterator
from functools import cached_property, partial
from typing import Any

import numpy as np

from corrchi2._exact import binomial, convolution, lattice, listing, rare, transform
from corrchi2._exact.null import Null, log_single_category_bound
from corrchi2._typing import Array

# Takes t and the extra error allowed. None means that it is past its budget.
Route = Callable[[Array, Array], tuple[Array, Array] | None]

_GOAL = 1e-4
_LATTICE_GOAL = 1e-9
# With fewer possible tables than this, listing gets a large budget at once.
_FEW_OUTCOMES = 2e10
# Past this, rounding the expected counts blurs which tables are ties.
_MAX_N = 10**12


class Band:
    """The routes for t from `low` to `high`, each built on first use."""

    def __init__(
        self,
        null: Null,
        low: float,
        high: float,
        budgets: tuple[float, ...],
        new_solver: Callable[[Null, tuple[float, ...]], Any],
    ) -> None:
        null = null.up_to(high)
        self._null, self._low, self._high = null, low, high
        self._budgets, self._new_solver = budgets, new_solver
        self._built: dict[Any, Any] = {}
        self.least_work = np.inf
        if null.n <= _MAX_N:
            self._depth = null.depth(high)
            estimate = binomial.work if null.k <= 3 else transform.least_work
            self.least_work = estimate(null, self._depth)

    @property
    def nbytes(self) -> int:
        return sum(table.nbytes for table in list(self._built.values()) if table)

    def tail(self, t: Array, slack: Array) -> tuple[Array, Array]:
        """Return P(T >= t) and its error, from the best route that was needed."""
        if binomial.needs_table(self._null):
            return self._once("pair", binomial.PairTable, self._null, self._depth).tail(
                t
            )
        if self._null.k <= 3:
            return binomial.tail(self._null, self._depth, t)
        pvalue, error = np.zeros(t.size), np.full(t.size, np.inf)
        pending = np.arange(t.size)
        for route in self._routes():
            if found := route(t[pending], slack[pending]):
                better = found[1] < error[pending]
                pvalue[pending[better]] = found[0][better]
                error[pending[better]] = found[1][better]
                (pending,) = np.nonzero(error > self._goal * pvalue + slack)
                if not pending.size:
                    break
        # Where noise swamps the value, a possible outcome must still not get 0.
        (lost,) = np.nonzero(error >= pvalue)
        if lost.size:
            means, n = self._null.means, self._null.n
            floor = np.exp(log_single_category_bound(means, n, t[lost, np.newaxis]))
            pvalue[lost] = np.maximum(pvalue[lost], floor)
        return np.minimum(pvalue, 1), np.minimum(error, 1)

    def _routes(self) -> Iterator[Route]:
        quick = self._budgets[0]
        by_listing = partial(self._from_table, listing.build, self._null)
        by_convolution = partial(self._from_table, convolution.build, self._lattice)
        if self._on_lattice:
            yield partial(by_convolution, quick / 3)
        is_few = self._null.log_outcomes < np.log(_FEW_OUTCOMES)
        yield partial(by_listing, self._budgets[:2][-1] if is_few else quick / 8)
        solves = self._budgets[-1] / (self.least_work + quick / 4)
        if (category := rare.category(self._null, self._high, solves)) is not None:
            yield partial(rare.tail, self._null, category, self._depth, self._rest)
            return
        # More categories make the series likelier to succeed, and listing dearer.
        first_budget = quick * (2 if self._null.k > 6 else 0.5)
        yield partial(self._transform.tail, first_budget, self._goal)
        for budget in self._budgets[1:]:
            yield partial(by_listing, budget)
            yield partial(self._transform.tail, budget, self._goal)
            if self._on_lattice:
                yield partial(by_convolution, budget)

    @cached_property
    def _lattice(self) -> lattice.Lattice | None:
        return lattice.find(self._null, self._high)

    @property
    def _on_lattice(self) -> bool:
        return bool(self._lattice and self._lattice.is_exact)

    @property
    def _goal(self) -> float:
        return _LATTICE_GOAL if self._on_lattice else _GOAL

    @property
    def _transform(self) -> transform.Transform:
        scope = self._low, self._high, self._depth, self._budgets[-1]
        return self._once(
            "series", transform.Transform, self._null, self._lattice, *scope
        )

    def _from_table(
        self,
        build: Callable[..., Any],
        source: Any,
        budget: float,
        t: Array,
        slack: Array,
    ) -> tuple[Array, Array] | None:
        table = self._once(
            (build, budget), build, source, self._high, self._depth, budget
        )
        return table and table.tail(t)

    def _rest(self, expected: Array, n: int) -> Any:
        """Return the solver for n observations in all but the rare category."""
        halved = tuple(budget / 2 for budget in self._budgets)
        return self._once(n, lambda: self._new_solver(Null(expected, n), halved))

    def _once(self, key: Any, build: Callable[..., Any], *args: Any) -> Any:
        if key not in self._built:
            self._built[key] = build(*args)
        return self._built[key]
