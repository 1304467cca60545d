"""Writing an occupancy map as a body of boxes, and reading it back."""

import math
from typing import Annotated, Any
from xml.etree.ElementTree import Element

import mujoco
import numpy as np
from pydantic import Field

from mjnav.errors import InputError
from mjnav.formats.map_files import MAX_CELLS
from mjnav.geometry.occupancy import OccupancyMap, rectangles
from mjnav.jit import Array
from mjnav.mjcf.model.elements import add, add_comment
from mjnav.mjcf.model.frames import body_frame, label, rotation, yaw_degrees
from mjnav.mjcf.scene import names
from mjnav.scenario.overrides import Document
from mjnav.support.schema import Number, Positive, Section, Whole

_Cells = Annotated[Whole, Field(ge=1, le=MAX_CELLS)]
_ROUNDING = 1e-4
"""A box may overlap a cell by this fraction of its width without blocking it, since MJCF rounds its numbers."""
_BELIEF_GROUP = 5
"""The geom group of a believed map's boxes, which viewers hide at first."""


class _MapGrid(Section):
    """The setting that describes a map's cells."""

    resolution: Positive
    columns: _Cells
    rows: _Cells
    yaw: Number = 0.0
    """The map's yaw (rad). It is stored here because the body's quaternion loses digits."""


def add_walls(occupancy: OccupancyMap, half_height: float, world: Element, *, is_solid: bool = True) -> Document:
    """Add boxes that cover the blocked cells and a border. Return the setting that describes the grid.

    The boxes of a map that is only a belief collide with nothing.
    """
    style = {} if is_solid else {"contype": 0, "conaffinity": 0, "group": _BELIEF_GROUP}
    x, y, yaw = occupancy.origin
    cell = occupancy.resolution
    body = add(world, "body", name=names.MAP, pos=(x, y, 0), euler=(0, 0, math.degrees(yaw)) if yaw else None)
    add_comment(body, "The map. A cell is blocked if a box here overlaps it, or if it is beyond the grid.")
    digits = 6 - math.floor(math.log10(cell))
    with_border = np.pad(occupancy.blocked, 1, constant_values=True)
    for corners in (rectangles(with_border) - 1).reshape(-1, 2, 2) * cell:
        middle = corners.mean(axis=0).round(digits)
        half = (np.ptp(corners, axis=0) / 2).round(digits)
        add(body, "geom", class_="wall", pos=(*middle, 0), size=(*half, half_height), **style)
    rows, columns = occupancy.blocked.shape
    return {names.MAP: _MapGrid(resolution=cell, columns=columns, rows=rows, yaw=yaw).model_dump()}


def wall_geoms(model: mujoco.MjModel, body: int) -> Array:
    """Return the ids of the boxes in the map's body that can collide, or that belong to a believed map."""
    solid = ((model.geom_contype | model.geom_conaffinity) != 0) | (model.geom_group == _BELIEF_GROUP)
    return np.flatnonzero((model.geom_bodyid == body) & (model.geom_type == mujoco.mjtGeom.mjGEOM_BOX) & solid)


def read_walls(model: mujoco.MjModel, body: int, description: Any) -> OccupancyMap:
    """Return the map in which every cell that a box overlaps is blocked. `description` is the grid's setting."""
    if not isinstance(description, dict):
        raise InputError(f"{names.SETTING}{names.MAP}: write a table with resolution, columns and rows")
    grid = _MapGrid(**description)
    frame = body_frame(model, body)
    if not frame.is_upright:
        raise InputError(f"{label(model, 'body', body)}: a map lies flat, with its z axis up: turn it about z only")
    if grid.rows * grid.columns > MAX_CELLS:
        raise InputError(f"{names.SETTING}{names.MAP}: the limit is {MAX_CELLS:,} cells")
    blocked = np.zeros((grid.rows, grid.columns), bool)
    for geom in wall_geoms(model, body):
        axes = np.abs(rotation(model.geom_quat[geom]))
        if axes.max(axis=1).min() < 1 - 1e-9:
            raise InputError(
                f"{label(model, 'geom', geom)}: a map's box must line up with it: move this one out of the map"
            )
        extent = axes @ model.geom_size[geom]
        if abs(frame.position[2] + model.geom_pos[geom, 2]) > extent[2] + 1e-9:
            raise InputError(
                f"{label(model, 'geom', geom)}: the robots move at z = 0, and this wall does not reach that height"
            )
        middle = model.geom_pos[geom, :2] / grid.resolution
        half = extent[:2] / grid.resolution
        first = np.floor(middle - half + _ROUNDING)
        end = np.maximum(np.ceil(middle + half - _ROUNDING), first + 1)  # even the thinnest box blocks a cell
        left, bottom = first.clip(0, MAX_CELLS).astype(int)
        right, top = end.clip(0, MAX_CELLS).astype(int)
        blocked[bottom:top, left:right] = True
    if blocked.all():
        raise InputError(f'<body name="{names.MAP}">: its boxes leave no cell free')
    yaw = math.radians(yaw_degrees(frame))
    if abs(math.remainder(yaw - grid.yaw, math.tau)) < 1e-9:
        yaw = grid.yaw
    return OccupancyMap(blocked, grid.resolution, (float(frame.position[0]), float(frame.position[1]), yaw))
