"""How large a null the exact routes can take."""

from corrchi2._engine.one_way.null import Null

# The work of a series grows with the number of distinct probabilities, and no other
# route can stand in for it. So past this many, its budget grows in proportion.
MANY_GROUPS = 5000
# The series takes about 5 kB for each distinct probability.
MAX_GROUPS = 150_000
# Past this, rounding the expected counts blurs which tables are ties,
MAX_DISCRETE_N = 10**12
# and past this, the counts themselves round.
MAX_N = 2**53
# A null with fewer tables than this is promised every digit, as far as that is cheap.
FEW_TABLES = 1e10
# With expected counts of this size, a corrected chi-square is close.
LARGE_COUNT = 30
# With fewer observations to a category, the second order is not within 1% at any k.
LEAST_MEAN_COUNT = 1 / 30


def is_in_reach(null: Null) -> bool:
    """Tell whether some exact route is sure to answer."""
    most = MAX_DISCRETE_N if null.k == 2 else MAX_N
    return null.sizes.size <= MAX_GROUPS and null.n <= most
