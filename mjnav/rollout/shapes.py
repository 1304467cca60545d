"""The tables that describe the shapes of ground robots to the clearance searches."""

from collections.abc import Sequence

import numpy as np
from scipy.spatial import ConvexHull

from mjnav.bodies import Vehicle
from mjnav.bodies.linkage import BASE, carrying_joint, swept_radius
from mjnav.geometry.vector import in_space
from mjnav.jit import Array, Table, table
from mjnav.rollout.segments import ATTITUDE, joint_position_columns
from mjnav.world.footprints import FOOTPRINT, MAX_DEPTH, Footprints
from mjnav.world.linkages import BALL, FREE, HINGE, HULL, LINK, NO_LINKAGES, SLIDE, Linkages, most_corners

_JOINT_KINDS = {"ball": BALL, "slide": SLIDE, "hinge": HINGE}
_BOX_CORNERS = 8


def footprints_of(vehicles: Sequence[Vehicle]) -> Footprints:
    """Return the shapes of these vehicles: one outline for a rigid vehicle, and every geom for a jointed one."""
    robots = table(FOOTPRINT, len(vehicles))
    corners = np.empty((0, 3))
    linkages = NO_LINKAGES
    for robot, vehicle in zip(robots, vehicles, strict=True):
        if vehicle.model.moving_joints:
            extended = _with_vehicle(linkages, vehicle)
            robot["links"] = len(linkages.links), len(extended.links)
            robot["hulls"] = len(linkages.hulls), len(extended.hulls)
            robot["reach"] = extended.links[len(linkages.links)]["radius"]
            linkages = extended
        else:
            footprint = vehicle.footprint
            assert footprint
            robot["corners"] = len(corners), len(corners) + len(footprint.corners)
            robot["reach"] = footprint.reach
            robot["top"] = footprint.top
            corners = np.vstack([corners, in_space(footprint.corners)])
    capacity = max(most_corners(linkages), np.diff(robots["corners"]).max())
    scratch = np.empty((2, capacity, 3)), np.empty(capacity), np.empty((MAX_DEPTH + 2, 2))
    return Footprints(robots, corners, linkages, *scratch)


def _with_vehicle(linkages: Linkages, vehicle: Vehicle) -> Linkages:
    """Return the tables with one more vehicle's links and geoms appended."""
    numbers = [BASE, *(joint.number for joint in vehicle.model.moving_joints)]
    rows = {number: len(linkages.links) + index for index, number in enumerate(numbers)}
    hulls, points = _hulls(vehicle, rows)
    hulls["points"] += len(linkages.points)
    return Linkages(
        links=np.concatenate([linkages.links, _links(vehicle, rows)], dtype=LINK),
        hulls=np.concatenate([linkages.hulls, hulls], dtype=HULL),
        points=np.vstack([linkages.points, *points]),
    )


def _links(vehicle: Vehicle, rows: dict[int, int]) -> Table:
    """Return the base and the moving joints. `rows` maps the number of each joint to its row in the whole table."""
    model = vehicle.model
    first_column = joint_position_columns(vehicle).start - ATTITUDE
    links = table(LINK, len(rows), kind=FREE)
    links[0]["radius"] = swept_radius(BASE, np.zeros(3), model.joints, model.geoms)
    for link, joint in zip(links[1:], model.moving_joints, strict=True):
        link["kind"] = _JOINT_KINDS[joint.kind]
        link["parent"] = rows[joint.parent]
        link["column"] = first_column + joint.qpos
        link["reference"] = model.other_qpos[joint.qpos]
        link["anchor"] = joint.anchor
        link["axis"] = joint.axis
        link["axes"] = joint.quaternion
        link["radius"] = swept_radius(joint.number, joint.anchor, model.joints, model.geoms)
    return links


def _hulls(vehicle: Vehicle, rows: dict[int, int]) -> tuple[Table, list[Array]]:
    """Return a row for each geom, and each row's points.

    The last row is the robot's origin, which the search among movers assumes to be a point of the robot.
    """
    model = vehicle.model
    hulls = table(HULL, len(model.geoms) + 1, link=rows[BASE])
    point_sets = []
    for hull, geom in zip(hulls, model.geoms, strict=False):
        points, hull["semi_axes"] = geom.as_rounded_hull()
        if len(points) > _BOX_CORNERS:  # Joggling lets Qhull take a flat mesh.
            points = points[ConvexHull(points, qhull_options="QJ").vertices]
        point_sets.append(points)
        hull["link"] = rows[carrying_joint(geom.joint, model.joints, list(rows))]
        hull["center"] = geom.position
        hull["radius"] = geom.reach_from(geom.position)
    point_sets.append(np.zeros((1, 3)))
    ends = np.cumsum([0, *map(len, point_sets)])
    hulls["points"] = np.column_stack([ends[:-1], ends[1:]])
    return hulls, point_sets
