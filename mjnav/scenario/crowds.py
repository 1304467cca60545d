"""Seeded movers that walk to and fro, clear of what is fixed but heedless of each other."""

from typing import Any

import numpy as np

from mjnav.errors import InputError
from mjnav.jit import Array

_RADIUS = 0.25
_SPEEDS = (0.4, 1.2)
_SHORTEST, _LONGEST = 2.0, 12.0
"""Of a walk, in metres."""
_MOST_DRAWS = 2000


def walkers(
    count: int, centers: Array, radii: Array, wall: float, generator: np.random.Generator
) -> list[dict[str, Any]]:
    """Each keeps out of the balls of these centres and radii, and inside the wall."""
    return [_walker(*_free_line(centers, radii + _RADIUS, wall - _RADIUS, generator), generator) for _ in range(count)]


def _free_line(centers: Array, radii: Array, wall: float, generator: np.random.Generator) -> tuple[Array, Array]:
    for _ in range(_MOST_DRAWS):
        start, end = generator.uniform(-wall, wall, (2, centers.shape[1]))
        length = generator.uniform(_SHORTEST, _LONGEST)
        direction = (end - start) / np.linalg.norm(end - start)
        end = start + length * direction
        along = ((centers - start) @ direction).clip(0, length)
        gaps = np.linalg.norm(start + along[:, None] * direction - centers, axis=1) - radii
        if gaps.min() > 0 and np.linalg.norm([start, end], axis=1).max() < wall:
            return start.round(2), end.round(2)
    raise InputError("there is no room for movers to walk: ask for fewer obstacles, or raise --workspace-radius")


def _walker(start: Array, end: Array, generator: np.random.Generator) -> dict[str, Any]:
    seconds = np.linalg.norm(end - start) / generator.uniform(*_SPEEDS)
    times = (seconds * (np.arange(3) - 2 * generator.random())).round(2)
    return {"radius": _RADIUS, "path": np.column_stack([times, [start, end, start]]).tolist(), "loop": True}
