"""Overhangs that a wheeled robot may have touched, because it rocked further than its height allows for."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import shapely

from mjnav.geometry.convex import Convex
from mjnav.rollout.log import Log
from mjnav.scenario.model import Scenario
from mjnav.support.text import listed
from mjnav.world.pieces import whole_name
from mjnav.world.world_files import WorldFile

_OUTLINE_ERROR = 2e-3
"""Two outlines of one upright wall differ by no more than this (m)."""


class Overhangs(NamedTuple):
    """The solids that a run was not checked against, and the warning about them."""

    names: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()


def overhangs_in_reach(scenario: Scenario, log: Log) -> Overhangs:
    """Return the shapes above the robots' height that a robot's greatest logged tilt could bring it to."""
    source = WorldFile.of(scenario)
    if source is None or source.floor is None or not log.attitude.size:
        return Overhangs()
    names: dict[str, None] = {}
    warnings = []
    for number, robot in enumerate(scenario.robots):
        footprint = robot.body.footprint
        if not (robot.vehicle and footprint):
            continue
        is_finite = np.isfinite(log.attitude[:, number]).all(axis=1) & np.isfinite(log.position[:, number]).all(axis=1)
        _, x, y, _ = log.attitude[is_finite, number].T
        tilt = min(2 * math.asin(min(np.hypot(x, y).max(initial=0), 1)), math.pi / 2)
        model = robot.vehicle.model
        reach = model.bounding_radius if model.moving_joints else footprint.reach
        # The robot pivots on a point of the floor, which is at most its whole length from its top.
        height = model.level_height + 2 * reach * math.sin(tilt)
        if height <= source.robot_height:
            continue
        positions = log.position[is_finite, number]
        path = shapely.LineString([positions[0], *positions]).simplify(_OUTLINE_ERROR)
        swept = path.buffer(1.01 * reach + model.level_height * math.sin(tilt) + _OUTLINE_ERROR)
        reached = _overhangs_within(source, height, swept)
        if reached:
            names |= dict.fromkeys(reached)
            warnings.append(
                f"Robot {number} tilted by {math.degrees(tilt):.2g} degrees, which may lift its top to {height:.3g} m. "
                f"Only what is below {source.robot_height:.3g} m is checked for collision, and not {listed(reached)}. "
                "Make the robot rock less, or give its model a part that is as high."
            )
    return Overhangs(tuple(names), tuple(warnings))


def _overhangs_within(source: WorldFile, height: float, region: shapely.Geometry) -> list[str]:
    """Return the names of the shapes that overhang a region, between the robots' top and a greater height (m)."""
    exported = source.contents.outline_heights
    if exported and height > exported.robot:
        return [f"what the exported scene leaves out above {exported.robot:.3g} m"]
    overhead = _outlines_within(source.just_overhead(height), region)
    if not overhead:
        return []
    # A wall is as much above the robot as beside it, and is already checked.
    obstacles = shapely.union_all([outline for _, outline in _outlines_within(source.convexes, region)])
    open_floor = region.difference(obstacles.buffer(_OUTLINE_ERROR))
    return list(dict.fromkeys(f'geom "{name}"' for name, outline in overhead if outline.intersects(open_floor)))


def _outlines_within(shapes: Sequence[Convex], region: shapely.Geometry) -> list[tuple[str, shapely.Geometry]]:
    """Return the name and the outline of each shape, other than a plane, whose bounding box meets a region."""
    return [
        (whole_name(shape), shapely.LineString(shape.corners(np.zeros(3), 0.0)[:, :2]).convex_hull)
        for shape in shapes
        if shape.kind != "plane" and region.intersects(shapely.box(*shape.bounds[:, :2].ravel()))
    ]
