"""A fitted test by going through every table, where the fit has a closed form."""

import numpy as np
from scipy import stats

from tests.oracles.one_way import divergence


def genotypes(a):
    return [a**2, 2 * a * (1 - a), (1 - a) ** 2]


def bootstrap_limit(counts, lambda_):
    """The p-value of Hardy and Weinberg's model, with endless draws."""
    n = sum(counts)
    first, second = np.triu_indices(n + 1)
    tables = np.vstack([counts, np.column_stack([first, second - first, n - second])])
    p = np.transpose(genotypes((tables[:, 0] + tables[:, 1] / 2) / n))
    values = divergence(tables, n * p, lambda_)
    chances = stats.multinomial.pmf(tables[1:], n, p[0])
    return chances[values[1:] >= values[0] * (1 - 1e-9) - 1e-12].sum()
