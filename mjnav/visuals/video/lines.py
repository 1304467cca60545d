"""Marks as geoms of a MuJoCo scene. Those for which it has no room are left out."""

from collections.abc import Iterable

import mujoco
import numpy as np
from matplotlib.colors import to_rgba

from mjnav.jit import Array
from mjnav.visuals.video.marks import Label, Mark, Stroke

_ZERO, _UPRIGHT = np.zeros(3), np.eye(3).ravel()


def add_marks(scene: mujoco.MjvScene, marks: Iterable[Mark]) -> None:
    for mark in marks:
        if not isinstance(mark, Label):
            add_segments(scene, mark, segments_of(mark))
        elif geom := _next_geom(scene, mujoco.mjtGeom.mjGEOM_LABEL, mark.point, np.array(to_rgba(mark.color))):
            geom.label = mark.text


def segments_of(stroke: Stroke) -> Array:
    """(count, 2, 3)."""
    ends = np.stack([stroke.points[:-1], stroke.points[1:]], axis=1)
    return ends[np.isfinite(ends).all(axis=(1, 2))][:: 2 if stroke.dashed else 1]


def add_segments(scene: mujoco.MjvScene, style: Stroke, segments: Array) -> None:
    line, rgba = mujoco.mjtGeom.mjGEOM_LINE, np.array(to_rgba(style.color, style.alpha), np.float32)
    for start, end in segments:
        if geom := _next_geom(scene, line, _ZERO, rgba):
            mujoco.mjv_connector(geom, line, max(style.width, 1), start, end)


def _next_geom(scene: mujoco.MjvScene, kind: mujoco.mjtGeom, place: Array, rgba: Array) -> mujoco.MjvGeom | None:
    if scene.ngeom == scene.maxgeom:
        return None
    geom = scene.geoms[scene.ngeom]
    mujoco.mjv_initGeom(geom, kind, _ZERO, place, _UPRIGHT, rgba)
    scene.ngeom += 1
    return geom
