"""The options that every test shares: `method`, `rtol` and `progress`."""

from collections.abc import Iterator
from contextlib import contextmanager
from numbers import Real
from typing import Any, NamedTuple

import numpy as np
from scipy import stats

from corrchi2._engine.ladder.climb import Advance, unwatched
from corrchi2._engine.shared.simulation import Simulation
from corrchi2._input.check.layout import Where, nowhere
from corrchi2._input.plain import brief
from corrchi2._typing import Array, Method

_NAMES = "auto", "exact", "second_order", "corrected", "asymptotic"


class Settings(NamedTuple):
    """How the user asked for the p-value to be found, checked."""

    method: Any
    rtol: float | None
    progress: bool


class Accepted(NamedTuple):
    """The methods that one kind of test takes, and why it lacks the others."""

    names: tuple[str | None, ...]
    classes: tuple[type, ...] = (stats.MonteCarloMethod,)
    reason: str = ""

    def check(self, method: Any, rtol: Any, progress: bool) -> Settings:
        """Return the settings, or raise if this kind of test does not accept them."""
        method = self._checked(method)
        return Settings(method, _checked_rtol(rtol, method), progress)

    def _checked(self, method: Any) -> Any:
        """Return `method`, with None as the default, or raise if it is not accepted."""
        if isinstance(method, str | None) and method in self.names:
            return method or "auto"
        if isinstance(method, self.classes):
            return method
        choices = ", ".join(map(repr, self.names))
        if self.classes:
            classes = " or ".join(kind.__name__ for kind in self.classes)
            choices += f" or a scipy.stats.{classes}"
        raise ValueError(
            f"`method` must be {choices}, not {brief(method)}.{self.reason}"
        )


ONE_WAY = Accepted(_NAMES)
TWO_WAY = Accepted((*_NAMES, None), (stats.MonteCarloMethod, stats.PermutationMethod))
MANTEL_HAENSZEL = Accepted(
    ("auto", "exact", "asymptotic", None),
    classes=(),
    reason=" With `strata`, the exact test is quick, and needs no stand-in.",
)
FITTED = Accepted(
    ("auto", "asymptotic"),
    reason=" With fitted parameters, no exact or corrected distribution is known.",
)


def _checked_rtol(rtol: Any, method: Any) -> float | None:
    if rtol is None:
        return None
    is_number = isinstance(rtol, Real) and not isinstance(rtol, bool)
    if not (is_number and 0 < rtol < np.inf):
        raise ValueError(
            f"`rtol` must be one positive number, not {brief(rtol)}. Pass the relative "
            "error that is enough, such as 0.01, or None for the default."
        )
    if method not in ("auto", "exact"):
        shown = repr(method) if isinstance(method, str) else type(method).__name__
        raise ValueError(
            f"`rtol` was given, but `method` is {shown}, whose accuracy does not "
            "depend on it. Leave out one of them."
        )
    return float(rtol)


def is_resampling(method: Method) -> bool:
    """Tell whether a checked method is one of SciPy's objects, and not a name."""
    return not isinstance(method, str)


def read_simulation(method: Any) -> Simulation:
    """Return the draws, the generator and the batch size of a resampling method."""
    if getattr(method, "rvs", None) is not None:
        raise ValueError(
            "`method.rvs` must be None, since the tables are drawn from the null. "
            "To seed the draws, pass `rng` (SciPy 1.15 or later)."
        )
    rng = getattr(method, "rng", None)
    if rng is None:  # a PermutationMethod has an older name for it too
        rng = getattr(method, "random_state", None)
    if rng is None:  # so that np.random.seed makes the draws repeat
        rng = np.random.randint(2**31, size=4, dtype=np.int64)
    if not isinstance(rng, np.random.RandomState):
        rng = np.random.default_rng(rng)
    batch = None if method.batch is None else _as_count(method.batch, "batch")
    return Simulation(_as_count(method.n_resamples, "n_resamples"), rng, batch)


def _as_count(value: Any, name: str) -> int:
    if not (
        isinstance(value, Real) and float(value) >= 1 and float(value).is_integer()
    ):
        raise ValueError(
            f"`method.{name}` must be a positive whole number, not {brief(value)}."
        )
    return int(float(value))


def refuse_too_many_to_draw(n: Array, most: float, where: Where = nowhere) -> None:
    """Raise if a table has more observations than the random generator can draw."""
    if n.max() > most:
        raise ValueError(
            f"The counts sum to {n.max():.3g}{where(n == n.max())}, too many to draw: "
            f"the limit is {most:.0e}. Pass method='asymptotic', which is close at "
            "such counts."
        )


@contextmanager
def progress_bar(total: int, wanted: bool) -> Iterator[Advance]:
    """Yield what to tell of finished tables."""
    if not wanted:
        yield unwatched
        return
    try:
        from tqdm.auto import tqdm
    except ImportError as error:
        raise ImportError(
            '`progress=True` needs tqdm. Install it with: pip install "corrchi2'
            '[progress]" (in a clone: pip install ".[progress]").'
        ) from error
    with tqdm(total=total, unit="table") as bar:
        yield bar.update
