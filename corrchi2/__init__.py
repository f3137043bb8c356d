"""Chi-square tests on counts, with the right p-value at any size.

The heart of the package is the distribution in `_distribution/corrected_chi2.py`.
"""

from corrchi2._counts.exact_null import ExactNull
from corrchi2._counts.goodness_of_fit import (
    chisquare,
    multinomial_test,
    power_divergence,
)
from corrchi2._counts.independence import chi2_contingency, fisher_exact
from corrchi2._counts.null_plot import plot_null
from corrchi2._counts.sample_sizes import sample_size
from corrchi2._distribution.corrected_chi2 import corrected_chi2, from_multinomial
from corrchi2._distribution.corrected_chi2 import (
    corrected_chi2_gen as corrected_chi2_gen,
)
from corrchi2._distribution.frozen import corrected_chi2_frozen as corrected_chi2_frozen
from corrchi2._distribution.table_null import from_margins
from corrchi2._fit.fitted import fitted_test
from corrchi2._results.count_results import BinnedResult, Categories, ChisquareResult
from corrchi2._results.table_results import ContingencyResult, FisherResult
from corrchi2._results.text.document import Summary
from corrchi2._sample.binned import binned_test, categories
from corrchi2._stored import publish as _publish
from corrchi2._warnings import AccuracyWarning

__version__ = "0.7.0"

__all__ = [
    "AccuracyWarning",
    "BinnedResult",
    "Categories",
    "ChisquareResult",
    "ContingencyResult",
    "ExactNull",
    "FisherResult",
    "Summary",
    "binned_test",
    "categories",
    "chi2_contingency",
    "chisquare",
    "corrected_chi2",
    "fisher_exact",
    "fitted_test",
    "from_margins",
    "from_multinomial",
    "multinomial_test",
    "plot_null",
    "power_divergence",
    "sample_size",
]

_publish(globals())
