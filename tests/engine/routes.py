"""One route of the engine on its own."""

import numpy as np

from corrchi2._engine.one_way.null import Null
from corrchi2._engine.one_way.routes import NullRoutes
from corrchi2._engine.shared.ladder import Request
from corrchi2._engine.shared.problem import declined
from corrchi2._engine.shared.statistics import PEARSON, Improbability, PowerDivergence
from corrchi2._engine.two_way.margins import Margins
from corrchi2._engine.two_way.table_routes import TableRoutes


def ask(route, routes, t, budget, goal):
    """Return a route's p-value and its error, which is inf if it declines."""
    with np.errstate(all="ignore"):
        found = route(routes, Request(np.array([t]), budget, goal, declined(1)))
    return np.ravel(found or declined(1))


def by_null_route(route, weights, n, t, budget=1e9, goal=1e-4):
    routes = NullRoutes(Null(np.multiply(weights, n / np.sum(weights)), n))
    return ask(route, routes, PEARSON.threshold(t, n), budget, goal)


def posed(table, order):
    """The margins of a table, and the threshold that the engine is given."""
    table = np.array(table, float)
    statistic = Improbability() if order == "probability" else PowerDivergence(order)
    rows, columns, n = table.sum(axis=1), table.sum(axis=0), table.sum()
    with np.errstate(all="ignore"):
        t = statistic.scores(table, np.outer(rows, columns) / n).sum()
    return Margins(rows, columns, statistic), statistic.threshold(t, n)


def by_table_route(route, table, order, budget=1e9):
    margins, t = posed(table, order)
    return ask(route, TableRoutes(margins), t, budget, 1e-2)
