"""One null with the attempts for one kind of caller, who may ask it many times."""

from corrchi2._engine.one_way.null import Null
from corrchi2._engine.one_way.policy import ATTEMPTS
from corrchi2._engine.one_way.routes import NullRoutes
from corrchi2._engine.shared.effort import Effort
from corrchi2._engine.shared.ladder import Answer, climb
from corrchi2._typing import Array


class Solver:
    """The distribution of one null's statistic."""

    def __init__(self, null: Null, effort: Effort) -> None:
        self.null = null
        self.effort = effort
        self.routes = NullRoutes(null)

    def tail(self, t: Array) -> Answer:
        """Return P(T >= t), with no tolerance for ties."""
        return climb(ATTEMPTS[self.effort], self.routes, t)

    def pvalue(self, t: Array) -> Answer:
        """Return P(T >= t), ties included."""
        return self.tail(self.null.statistic.threshold(t, self.null.n))
