"""One route of the engine on its own."""

import numpy as np

from benchmarks import common, tables
from corrchi2._engine.arithmetic.statistics import (
    PEARSON,
    Improbability,
    PowerDivergence,
)
from corrchi2._engine.one_way.null import Null
from corrchi2._engine.one_way.routes import NullRoutes
from corrchi2._engine.two_way.routes import TableRoutes


def ask(route, routes, t, budget, goal):
    """Return a route's p-value and its error, which is inf if it declines."""
    found = common.ask(route, routes, np.array([t]), budget, goal)
    return np.ravel(found)


def by_null_route(route, weights, n, t, budget=1e9, goal=1e-4):
    routes = NullRoutes(Null(np.multiply(weights, n / np.sum(weights)), n))
    return ask(route, routes, PEARSON.threshold(t, n), budget, goal)


def posed(table, order):
    """The margins of a table, and the threshold that the engine is given."""
    statistic = Improbability() if order == "probability" else PowerDivergence(order)
    with np.errstate(all="ignore"):
        return tables.posed(np.array(table, float), statistic)


def by_table_route(route, table, order, budget=1e9):
    margins, t = posed(table, order)
    return ask(route, TableRoutes(margins), t, budget, 1e-2)
