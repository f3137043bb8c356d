"""The methods that every result has."""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Hashable, Sequence
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from corrchi2._boundary import public_boundary
from corrchi2._results import formats
from corrchi2._results.facts import Answers, Facts, Notes
from corrchi2._results.old_logs import recover_logs
from corrchi2._results.plots import pictures
from corrchi2._results.record import as_dict
from corrchi2._results.text.document import Summary
from corrchi2._results.text.summary import summarize
from corrchi2._typing import Array, Floats, Integers, Values

if TYPE_CHECKING:
    from matplotlib.axes import Axes


class _Text:
    """Text that stands for a number, and so has no quotes in a repr."""

    def __init__(self, text: str) -> None:
        self._text = text.replace(" ", "")

    def __repr__(self) -> str:
        return self._text


def as_numbers_or_nan(pvalue: Any) -> Array:
    """Return p-values as floats. `_replace` may have made them None or text."""
    try:
        return np.asarray(pvalue, np.float64)
    except (TypeError, ValueError):
        return np.full(np.shape(pvalue), np.nan)


class _unless_stored(cached_property):
    """A property that gives way to a stored value, but never stores one itself."""

    def __get__(self, instance: Any, owner: Any = None) -> Any:
        return self if instance is None else self.func(instance)


class Reporting:
    """A result that can explain itself. Nothing is computed until it is asked for."""

    if TYPE_CHECKING:  # the tuple of each result has these

        @property
        def statistic(self) -> Floats: ...

        @property
        def pvalue(self) -> Floats: ...

    method: str | NDArray[np.str_]
    pvalue_error: Floats
    _log_error: Floats | None = None  # which results stored before 0.6.0 lack

    # See `Notes`. Results are stored with these names.
    _order: float | str | None = None
    _has_yates: bool = False
    _side: str = ""
    _null: str = ""
    _names: Sequence[Hashable] = ()
    _batch_labels: Sequence[list[Hashable] | None] = ()
    _param_names: Sequence[str] = ()
    _fixed: Sequence[str] = ()

    @abstractmethod
    def _facts(self) -> Facts:
        """Return this result in the one form that summaries and plots read."""

    def _shown_pvalue(self) -> Values:
        """Return the p-value for a repr, with text for an upper end or an underflow."""
        pvalue = as_numbers_or_nan(self.pvalue)
        if not hasattr(self, "method"):
            return self.pvalue
        is_text = (pvalue == 0) | self.is_upper_end
        if not is_text.any():
            return self.pvalue
        shown = np.array(self.pvalue, object)
        fields = self._reported()[1:]
        for place in np.flatnonzero(is_text & np.isfinite(fields[0])):
            p = formats.PValue(*(values.flat[place] for values in fields))
            shown.flat[place] = _Text(formats.bare_pvalue(p))
        return shown[()]

    @public_boundary
    def _reported(self) -> list[Values]:
        """Return the p-values, their logs, their errors' logs, and `is_upper_end`."""
        pvalue, logs, log_errors, is_upper_end = np.broadcast_arrays(
            as_numbers_or_nan(self.pvalue),
            self.logpvalue,
            self._log_errors(),
            self.is_upper_end,
        )
        if "is_upper_end" not in vars(self):
            # Before 0.7.0 a guess was stored, whose upper end is that plus its error.
            is_guess = is_upper_end & (log_errors > logs)
            logs = np.where(
                is_guess, np.minimum(np.logaddexp(logs, log_errors), 0), logs
            )
            pvalue = np.where(is_guess, np.exp(logs), pvalue)
        return [pvalue, logs, log_errors, is_upper_end]

    @public_boundary
    def _log_errors(self) -> Array:
        logs = self._log_error
        if logs is None:
            logs = np.log(self.pvalue_error)
        return logs + np.zeros(np.shape(self.pvalue))

    def _notes(self) -> Notes:
        return Notes(
            order=self._order,
            has_yates=self._has_yates,
            side=self._side,
            null=self._null,
            names=self._names,
            batch_labels=self._batch_labels,
            param_names=self._param_names,
            fixed=self._fixed,
        )

    def _answers(self, df: Values) -> Answers:
        table = self._table_of_each_pvalue()
        pvalue, logs, log_errors, is_upper_end = self._reported()
        fields = (
            table,
            np.ravel(self.statistic)[table],
            pvalue,
            logs,
            self.pvalue_error,
            log_errors,
            is_upper_end,
            self.method,
            df,
        )
        return Answers(*map(np.ravel, np.broadcast_arrays(*fields)))

    def _table_of_each_pvalue(self) -> Integers:
        """Return the numbers of the tables, shaped to broadcast with `pvalue`."""
        return np.arange(np.size(self.statistic)).reshape(np.shape(self.statistic))

    @cached_property
    @public_boundary
    def logpvalue(self) -> Floats:
        """The natural log of `pvalue`, which is finite even where that underflows to 0.

        Examples
        --------
        >>> from corrchi2 import chisquare
        >>> result = chisquare([3000, 10])
        >>> print(result.pvalue, f"{result.logpvalue:.2f}")
        0.0 -2020.70
        """
        # A test stores it with its result. This serves those stored before 0.6.0.
        logs = np.log(as_numbers_or_nan(self.pvalue).ravel())
        vars(self)["logpvalue"] = logs.reshape(np.shape(self.pvalue))[()]
        if (logs == -np.inf).any() and hasattr(self, "method"):
            recover_logs(logs, self._facts())
        return logs.reshape(np.shape(self.pvalue))[()]

    @_unless_stored
    def is_upper_end(self) -> Values:
        """Whether `pvalue` is only the most that it can be, and no estimate.

        Examples
        --------
        >>> import numpy as np
        >>> from corrchi2 import chi2_contingency
        >>> result = chi2_contingency(np.diag([5] * 30))
        >>> print(result.is_upper_end, result.logpvalue < -300)
        True True
        """
        # A test stores it with its result. This serves those stored before 0.7.0.
        logs = self.logpvalue
        return ((self._log_errors() >= logs) & (logs > -np.inf))[()]

    @cached_property
    @public_boundary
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
        return self._facts().effect_size.reshape(np.shape(self.statistic))[()]

    @public_boundary
    def to_dict(self, *, for_json: bool = False) -> dict[str, Any]:
        """Return the test as plain values, for a data frame or for JSON.

        Parameters
        ----------
        for_json : bool, optional
            Whether to keep to what strict JSON can hold. Then nan and the infinities
            are None, and a table's name is text unless it is a finite number.

        Returns
        -------
        dict
            Its keys are "statistic", "df", "n", "pvalue", "logpvalue", "pvalue_error",
            "method", "effect_size" and "is_upper_end". The statistic is the one that
            was tested, so it has Yates' correction only if the p-value does. For one
            test the values are scalars, with None in place of nan. For a batch they
            are lists, and a first key "table" names each table by its label, or else
            by its place.

        Examples
        --------
        >>> from corrchi2 import chisquare
        >>> record = chisquare([15, 5]).to_dict()
        >>> record["statistic"], record["n"], record["method"]
        (5.0, 20, 'exact')
        >>> columns = chisquare([[15, 5], [9, 3]], axis=1).to_dict()
        >>> columns["table"], columns["n"]
        ([0, 1], [20, 12])
        >>> print(chisquare([5, 1], p=[1, 0]).to_dict(for_json=True)["statistic"])
        None
        """
        return as_dict(self._facts(), np.ndim(self.pvalue) > 0, for_json)

    @public_boundary
    def summary(self) -> Summary:
        """Return a report: the table as it was read, the test, and what stands out.

        Returns
        -------
        Summary
            It prints as aligned text, and shows as HTML in a notebook. A large table
            is cut short, and a batch shows its smallest p-values.

        Examples
        --------
        >>> from corrchi2 import chisquare
        >>> print(chisquare({"heads": 15, "tails": 5}).summary())
        Goodness of fit: are the 2 categories equally likely?
        ...
        For a paper       χ²(1, N = 20) = 5.00, p = .041, w = 0.50 (exact p)
        """
        return summarize(self._facts())

    @public_boundary
    def plot(self, ax: Axes | None = None) -> Axes:
        """Draw observed against expected counts, or a mosaic of a two-way table.

        Each category has the range that holds its count 95% of the time. A mosaic is
        shaded where cells stand out. If one of two columns is too thin to see, each
        row's rate is drawn with its exact interval. Strata of 2 x 2 get a forest plot.
        This needs matplotlib, the ``plot`` extra.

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
            If the result is that of a batch of tables, or of larger strata.

        Examples
        --------
        >>> from corrchi2 import chisquare
        >>> chisquare({"heads": 15, "tails": 5}).plot().get_title()
        "p = 0.04139, Cohen's w = 0.50"
        """
        return pictures.draw(self._facts(), ax)
