"""The methods that every result has."""

from collections.abc import Hashable, Sequence
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from corrchi2._report import pictures
from corrchi2._report.document import Summary
from corrchi2._report.facts import Facts
from corrchi2._report.summary import summarize
from corrchi2._typing import Floats

if TYPE_CHECKING:
    from matplotlib.axes import Axes


class Reporting:
    """A result that can explain itself. Nothing is computed until it is asked for."""

    # What a test notes for the summary. Results stored before 0.4.0 lack it.
    _order: float | str | None = None  # lambda, or the name of another statistic
    _has_yates: bool = False
    _side: str = ""  # of a one-sided test
    _null: str = ""  # the distribution or the model
    _names: Sequence[Hashable] = ()  # of the variable along each axis, or ""
    _batch_labels: Sequence[list[Hashable] | None] = ()
    _param_names: Sequence[str] = ()
    _fixed: Sequence[str] = ()

    def _facts(self) -> Facts:
        raise NotImplementedError

    @cached_property
    def effect_size(self) -> Floats:
        """Cramer's V for a two-way table, and else Cohen's w: one for each table.

        Both come from Pearson's statistic with no continuity correction, whichever
        statistic was tested. Both are biased upward in small samples.

        Examples
        --------
        >>> from corrchi2 import chi2_contingency
        >>> print(f"{chi2_contingency([[5, 5, 5], [8, 3, 0]]).effect_size:.3f}")
        0.469
        """
        result: Any = self
        return self._facts().effect_size.reshape(np.shape(result.statistic))[()]

    def summary(self) -> Summary:
        """Return a report: the table as it was read, the test, and what stands out.

        Returns
        -------
        Summary
            It prints as aligned text, and shows as HTML in a notebook. A large table
            is cut short, and a batch has one line for each table.

        Examples
        --------
        >>> from corrchi2 import chisquare
        >>> print(chisquare({"heads": 15, "tails": 5}).summary())
        Goodness of fit: are the 2 categories equally likely?
        ...
        For a paper       χ²(1, N = 20) = 5.00, p = .041, w = 0.50
        """
        return summarize(self, self._facts())

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """Draw observed against expected counts, or a mosaic of a two-way table.

        Each category has the range that holds its count 95% of the time. A mosaic is
        shaded by the residuals. This needs matplotlib, the ``plot`` extra.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            Where to draw. By default, on a new figure.

        Returns
        -------
        matplotlib.axes.Axes

        Raises
        ------
        ValueError
            If the result is that of a batch of tables.

        Examples
        --------
        >>> from corrchi2 import chisquare
        >>> chisquare({"heads": 15, "tails": 5}).plot().get_title()
        "p = 0.04139, Cohen's w = 0.50"
        """
        return pictures.draw(self, self._facts(), ax)
