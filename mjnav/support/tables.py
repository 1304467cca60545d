"""A result's table, as columns."""

import math
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

Columns = dict[str, Any]
"""Lists or arrays of equal length, by column name. `pandas.DataFrame` accepts this."""


def columns_of(rows: Sequence[Mapping[str, Any]], names: Iterable[str] | None = None) -> Columns:
    """Convert rows to columns, by default one for every key in any row.

    A missing value becomes NaN, so that a numeric column stays numeric.
    """
    if names is None:
        names = dict.fromkeys(name for row in rows for name in row)
    return {name: [math.nan if row.get(name) is None else row[name] for row in rows] for name in names}
