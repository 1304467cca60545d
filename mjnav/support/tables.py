"""The form in which a result gives its table."""

import math
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

Columns = dict[str, Any]
"""Lists or arrays of one length, by name: what a data frame is made from."""


def columns_of(rows: Sequence[Mapping[str, Any]], names: Iterable[str] | None = None) -> Columns:
    """By default every key that any row has. What is missing becomes NaN, so that a column of numbers stays one."""
    if names is None:
        names = dict.fromkeys(name for row in rows for name in row)
    return {name: [math.nan if row.get(name) is None else row[name] for row in rows] for name in names}
