"""Seeded worlds of the BARN challenge's size and kind, written as its folder is laid out."""

from pathlib import Path

import numpy as np
from scipy import ndimage

from mjnav.planning.astar import cheapest_path

_SIDE, _APPROACH = 30, 34
"""The side of the obstacle field, and the length of the open floor before it, in cells of 0.15 m."""


def clutter(random: np.random.Generator) -> np.ndarray:
    """Return occupied cells, indexed [x, y]: noise smoothed by a cellular automaton, between two walls."""
    cells = random.random((_SIDE, _SIDE)) < random.uniform(0.15, 0.3)
    for _ in range(random.integers(2, 5)):
        cells[[0, -1]] = True
        neighbours = ndimage.convolve(cells.astype(int), np.ones((3, 3), int), mode="constant") - cells
        cells = (neighbours >= 5) | (cells & (neighbours > 1))
    cells[[0, -1]] = True
    return cells


def reference_path(cells: np.ndarray) -> np.ndarray | None:
    """Return a path for a square robot five cells wide, as the challenge guarantees, or None if there is none."""
    blocked = np.pad(ndimage.maximum_filter(cells, 5), [(0, 0), (2, 2)])
    blocked[[0, -1]] = blocked[:, [0, -1]] = True
    path = cheapest_path(np.where(blocked, np.inf, 1.0), np.array([15, 1]), np.array([15.0, _SIDE + 2]), 0.5)
    return None if path is None else path[1:-1] - [0, 2]


def write_worlds(folder: Path, seed: int, count: int) -> None:
    (folder / "path_files").mkdir(parents=True)
    random = np.random.default_rng(seed)
    for number in range(count):
        path = None
        while path is None:
            cells = clutter(random)
            path = reference_path(cells)
        approach = np.zeros((_SIDE, _APPROACH), bool)
        approach[[0, -1]] = approach[:, 0] = True
        places = 0.15 * np.argwhere(np.hstack([approach, cells])) + [-4.425, 0.075]
        shape = "<geometry><cylinder><radius>0.075</radius><length>1</length></cylinder></geometry>"
        models = "".join(
            f'<model name="post{index}"><static>1</static><pose>{x:.3f} {y:.3f} 0.5 0 0 0</pose>'
            f'<link name="link"><collision name="collision">{shape}</collision></link></model>'
            for index, (x, y) in enumerate(places)
        )
        (folder / f"world_{number}.world").write_text(
            f'<sdf version="1.6"><world name="default">{models}</world></sdf>'
        )
        np.save(folder / "path_files" / f"path_{number}.npy", path)
