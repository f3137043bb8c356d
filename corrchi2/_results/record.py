"""A result as plain values: one record for a test, or columns for a batch."""

import math
from collections.abc import Hashable
from typing import Any

import numpy as np

from corrchi2._results.facts import Facts
from corrchi2._results.naming import as_texts, table_names
from corrchi2._typing import Values

_LARGEST_WHOLE = 2**53  # past which a float's last digits are no count's


def as_dict(facts: Facts, is_batch: bool, for_json: bool) -> dict[str, Any]:
    answers = facts.answers
    columns = {
        "statistic": facts.tested.astype(float).tolist(),
        "df": _whole_if_all_are(answers.df),
        "n": _whole_if_all_are(facts.n[answers.table]),
        "pvalue": answers.pvalue.tolist(),
        "logpvalue": answers.logpvalue.tolist(),
        "pvalue_error": answers.error.tolist(),
        "method": answers.method.tolist(),
        "effect_size": facts.effect_size[answers.table].tolist(),
        "is_upper_end": answers.is_upper_end.tolist(),
    }
    if for_json:
        columns = {key: list(map(_none_unless_finite, x)) for key, x in columns.items()}
    if not is_batch:
        return {key: _none_for_nan(value) for key, (value,) in columns.items()}
    names = _names(facts)
    if for_json:
        names = _json_names(names)
    return {"table": [names[table] for table in answers.table.tolist()], **columns}


def _whole_if_all_are(values: Values) -> list[float]:
    if ((values % 1 == 0) & (abs(values) < _LARGEST_WHOLE)).all():
        values = values.astype(np.int64)
    return list(values.tolist())


def _none_for_nan(value: object) -> object:
    return None if isinstance(value, float) and math.isnan(value) else value


def _none_unless_finite(value: Any) -> Any:
    return None if isinstance(value, float) and not math.isfinite(value) else value


def _json_names(names: list[Hashable]) -> list[Any]:
    """Return names that are all finite numbers as Python's, and any others as text."""
    plain = list(map(_as_pythons, names))
    if all(type(x) in (bool, int, float) and abs(x) < math.inf for x in plain):
        return plain
    if all(type(x) is str for x in plain):
        return plain
    return as_texts(names)


def _as_pythons(name: Any) -> Any:
    is_a_time = isinstance(name, np.datetime64 | np.timedelta64)
    return name.item() if isinstance(name, np.generic) and not is_a_time else name


def _names(facts: Facts) -> list[Hashable]:
    """Return each table's label or place, or text if one column cannot hold those."""
    shape, labels = facts.batch_shape, facts.notes.batch_labels
    if len(shape) <= 1 and not any(labels):
        return list(range(len(facts.n)))
    if len(shape) == 1 and (own := labels[0]):
        kinds = set(map(type, own))
        if len(kinds) == 1 and tuple not in kinds:
            return list(own)
    return list(table_names(shape, labels))
