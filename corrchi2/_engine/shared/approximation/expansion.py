"""The cumulant generating function of a statistic, to order 1/n**2.

docs/internals/mathematics.md derives it, under "The second order".

With u = 1 / (1 - 2s), it is that of chi-square plus one polynomial in w = u - 1 for
each order. Each polynomial is a sum over connected graphs. A vertex is a term of
Stirling's series, an edge is a covariance, and a graph's value is a product of one sum
for each margin.
"""

from collections import Counter
from collections.abc import Iterator
from functools import cache, lru_cache
from itertools import combinations_with_replacement, product
from math import comb, factorial, prod
from typing import NamedTuple

import numpy as np

from corrchi2._typing import Array, Values

Vertex = tuple[int, int]  # the term z**degree / e**(order / 2), as (order, degree)
Edges = dict[tuple[int, int], int]

# The log of a Poisson probability at x = e + z sqrt(e), beyond its normal part.
_STIRLING: dict[Vertex, float] = {
    (1, 1): -1 / 2, (1, 3): 1 / 6,
    (2, 2): 1 / 4, (2, 4): -1 / 12,
    (3, 1): 1 / 12, (3, 3): -1 / 6, (3, 5): 1 / 20,
    (4, 2): -1 / 12, (4, 4): 1 / 8, (4, 6): -1 / 30,
}  # fmt: skip
# A graph's sum over one margin combines these products of sums of powers of p. They are
# 1, k, k**2, k**3, Q, k Q and the sum of 1 / p**2.
_MOMENTS = (), (0,), (0, 0), (0, 0, 0), (-1,), (-1, 0), (-2,)
POWERS = 7  # of w, from 0 to 6


class _Graph(NamedTuple):
    vertices: tuple[Vertex, ...]
    ways: float  # its pairings, over the orders of its equal vertices
    margin_sum: Array  # the coefficient of each of the moments


def polynomials(
    shares: list[Array], n: Array, lambda_: float | None
) -> tuple[Array, Array]:
    """Return the polynomial of each order, and how far the statistic is shifted.

    Each margin has its shares in rows, with 0 for no category. A `lambda_` of None
    orders tables by their probability. The polynomials run over order, table and power.
    """
    moments = [_moments(p) for p in shares]
    terms = []
    for order in 1, 2:
        sums, in_w = _coefficients(order, lambda_)
        values = prod(own @ sums for own in moments)
        terms.append(values @ in_w / n[:, np.newaxis] ** order)
    both = np.array(terms)
    return both[..., :POWERS], both[..., POWERS].sum(axis=0)


def _moments(p: Array) -> Array:
    inverse = np.divide(1, p, out=np.zeros(p.shape), where=p > 0)
    k = np.count_nonzero(p, axis=1) + 0.0
    q = inverse.sum(axis=1)
    return np.array([k**0, k, k * k, k**3, q, k * q, (inverse**2).sum(axis=1)]).T


@lru_cache(maxsize=16)
def _coefficients(order: int, lambda_: float | None) -> tuple[Array, Array]:
    """Return each graph's sum over a margin, and its polynomial with its shift."""
    graphs = _graphs(order)
    in_w = np.zeros((len(graphs), POWERS + 1))
    for row, (vertices, ways, _) in zip(in_w, graphs, strict=True):
        # An edge brings u, and a vertex its Stirling term plus s times its score.
        spare = sum(degree for _, degree in vertices) // 2 - len(vertices)
        factors = [
            [_STIRLING[x], _STIRLING[x] + _score(x, lambda_) / 2] for x in vertices
        ]
        if spare < 0 and lambda_ is None:  # a multiple of 1 / u, which is 1 - 2s
            row[POWERS] = -2 * ways * prod(first for first, _ in factors)
            continue
        if spare < 0:  # a leaf has no score, so its factor u cancels the 1 / u
            factors[[degree for _, degree in vertices].index(1)].pop()
        polynomial: Values = [ways]
        for factor in factors + [[1, 1]] * spare:
            polynomial = np.convolve(polynomial, factor)
        row[1 : len(polynomial)] = polynomial[1:]  # the constant only normalizes
    return np.transpose([graph.margin_sum for graph in graphs]), in_w


def _score(vertex: Vertex, lambda_: float | None) -> float:
    """Return the coefficient of a vertex in the score of a cell."""
    order, degree = vertex
    if lambda_ is None:
        return -2 * _STIRLING[vertex]
    falling = prod(lambda_ - j for j in range(1, order + 1))
    return 2 * falling / factorial(degree) if degree == order + 2 else 0.0


@cache
def _graphs(order: int) -> list[_Graph]:
    """Return the connected graphs whose vertices make up this power of 1 / n."""
    graphs = []
    for size in range(1, 2 * order + 1):
        usable = [x for x in _STIRLING if x[0] <= 2 * order - size + 1]
        for vertices in combinations_with_replacement(usable, size):
            if sum(own for own, _ in vertices) != 2 * order:
                continue
            degrees = [degree for _, degree in vertices]
            pairings = prod(map(factorial, degrees))
            ways = pairings / prod(map(factorial, Counter(vertices).values()))
            for edges in _wirings(degrees):
                if len({*_groups(size, list(edges))}) == 1:
                    alike = (
                        factorial(m) * (2**m if i == j else 1)
                        for (i, j), m in edges.items()
                    )
                    margin_sum = _margin_sum(vertices, edges)
                    graphs.append(_Graph(vertices, ways / prod(alike), margin_sum))
    return graphs


def _wirings(free: list[int], first: tuple[int, int] = (0, 0)) -> Iterator[Edges]:
    """Yield each way to join up the free ends of some vertices, as counts of edges."""
    i = next((place for place, ends in enumerate(free) if ends), None)
    if i is None:
        yield {}
        return
    for j in range(max(first, (i, i))[1], len(free)):
        left = list(free)
        left[i] -= 1
        left[j] -= 1
        for edges in _wirings(left, (i, j)) if left[j] >= 0 else ():
            yield edges | {(i, j): edges.get((i, j), 0) + 1}


def _groups(size: int, links: list[tuple[int, int]]) -> list[int]:
    """Return for each vertex the number of its connected part."""
    groups = list(range(size))
    for i, j in links:
        groups = [groups[i] if group == groups[j] else group for group in groups]
    return groups


def _margin_sum(vertices: tuple[Vertex, ...], edges: Edges) -> Array:
    """Return a graph's sum over one margin, with edges of [i = j] - sqrt(p_i p_j)."""
    total = np.zeros(len(_MOMENTS))
    for roots in product(*(range(m + 1) for m in edges.values())):
        halves = [-order for order, _ in vertices]
        sign = 1
        kept = []
        for ((i, j), m), taken in zip(edges.items(), roots, strict=True):
            sign *= (-1) ** taken * comb(m, taken)
            halves[i] += taken
            halves[j] += taken
            if taken < m:
                kept.append((i, j))
        powers: Counter[int] = Counter()
        for group, half in zip(_groups(len(vertices), kept), halves, strict=True):
            powers[group] += half
        # The shares sum to 1, so a first power drops out.
        moment = tuple(sorted(x // 2 for x in powers.values() if x != 2))
        total[_MOMENTS.index(moment)] += sign
    return total
