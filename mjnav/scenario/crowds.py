"""Seeded moving obstacles that walk back and forth. They avoid fixed obstacles, but not each other."""

from typing import Any

import numpy as np

from mjnav.errors import InputError
from mjnav.jit import Array

_RADIUS = 0.25
_SPEED_RANGE = (0.4, 1.2)
_LENGTH_RANGE = (2.0, 12.0)
"""The length of a walk in one direction (m)."""
_MAX_DRAWS = 2000


def walkers(
    count: int, centers: Array, radii: Array, workspace_radius: float, generator: np.random.Generator
) -> list[dict[str, Any]]:
    """Return the keys of `count` moving spheres that stay inside the workspace, and outside the given balls."""
    obstacles = []
    for _ in range(count):
        start, end = _free_segment(centers, radii + _RADIUS, workspace_radius - _RADIUS, generator)
        obstacles.append(_walker(start, end, generator))
    return obstacles


def _free_segment(
    centers: Array, radii: Array, workspace_radius: float, generator: np.random.Generator
) -> tuple[Array, Array]:
    """Draw the two ends of a straight path that meets none of the balls."""
    for _ in range(_MAX_DRAWS):
        start, towards = generator.uniform(-workspace_radius, workspace_radius, (2, centers.shape[1]))
        length = generator.uniform(*_LENGTH_RANGE)
        direction = (towards - start) / np.linalg.norm(towards - start)
        end = start + length * direction
        along = ((centers - start) @ direction).clip(0, length)
        gaps = np.linalg.norm(start + along[:, None] * direction - centers, axis=1) - radii
        if gaps.min() > 0 and np.linalg.norm([start, end], axis=1).max() < workspace_radius:
            return start.round(2), end.round(2)
    raise InputError("there is no room for movers to walk: ask for fewer obstacles, or raise --workspace-radius")


def _walker(start: Array, end: Array, generator: np.random.Generator) -> dict[str, Any]:
    """Return the keys of a sphere that walks between two points, at a random speed and from a random phase."""
    one_way_time = np.linalg.norm(end - start) / generator.uniform(*_SPEED_RANGE)
    times = (one_way_time * (np.arange(3) - 2 * generator.random())).round(2)
    return {"radius": _RADIUS, "path": np.column_stack([times, [start, end, start]]).tolist(), "loop": True}
