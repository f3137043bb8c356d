"""Pearson's goodness-of-fit test with the right p-value in small samples."""

from corrchi2._binning import binned_test, categories
from corrchi2._chisquare import chisquare
from corrchi2._distribution import corrected_chi2, from_multinomial
from corrchi2._exact_null import ExactNull
from corrchi2._plot import plot_null
from corrchi2._warnings import AccuracyWarning

__version__ = "0.1.0"

__all__ = [
    "AccuracyWarning",
    "ExactNull",
    "binned_test",
    "categories",
    "chisquare",
    "corrected_chi2",
    "from_multinomial",
    "plot_null",
]
