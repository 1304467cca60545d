"""Long logs cut down to what a plot can show."""

import numpy as np

from mjnav.jit import Array

_LARGEST = 1e100
"""Matplotlib's arithmetic on limits overflows well before a float does."""


def drawable(values: Array, largest: float = _LARGEST) -> Array:
    """With a gap in place of whatever is too large to draw."""
    return np.where(np.abs(values) <= largest, values, np.nan)


def thinned(time: Array, values: Array, buckets: int = 500) -> tuple[Array, Array]:
    """The ends of a signal, and its least and greatest sample in each of some stretches of time."""
    values = drawable(values)
    if len(values) <= 2 * buckets:
        return time, values
    width = -(-len(values) // buckets)
    rows = np.pad(values, (0, -len(values) % width), mode="edge").reshape(-1, width)
    first, missing = width * np.arange(len(rows)), np.isnan(rows)
    least, greatest = np.where(missing, np.inf, rows).argmin(axis=1), np.where(missing, -np.inf, rows).argmax(axis=1)
    kept = np.unique(np.concatenate([[0, len(values) - 1], first + least, first + greatest]))
    return time[kept], values[kept]


def thinned_path(points: Array, step: float) -> Array:
    """A path (count, dimension) that strays from this one by less than `step`."""
    strides = np.nan_to_num(np.linalg.norm(np.diff(points, axis=0), axis=1), nan=step)
    moves_on = np.diff(np.concatenate([[0], np.cumsum(strides)]) // step) > 0
    kept = np.concatenate([[True], moves_on])
    kept[:-1] |= strides > step
    kept[-1] = True
    return points[kept]
