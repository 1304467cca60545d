"""The array types that compiled code works on."""

from typing import Any, TypeAlias

import numpy as np

Array: TypeAlias = np.ndarray
Table: TypeAlias = np.ndarray
"""A NumPy structured array."""
Row: TypeAlias = Any
"""One record of a `Table`. In compiled code its fields are attributes."""


def table(dtype: np.dtype, rows: int, **columns: Any) -> Table:
    """Return a table of `rows` records, zero except in the given columns."""
    result = np.zeros(rows, dtype)
    for name, values in columns.items():
        result[name] = values
    return result


def as_numbers(value: Any) -> Array | None:
    """Return a value as an array of real numbers, or None if it is anything else."""
    try:
        array = np.asarray(value)
    except (TypeError, ValueError):
        return None
    return array if array.dtype.kind in "fiu" else None
