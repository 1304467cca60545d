"""What a wheeled robot's guard knows of its surroundings, and the clearance of the footprint at a predicted pose.

With a map that is the known world, and the moving obstacles that are in range. With a lidar it is the points of the
latest scan and of the robot's own map. Either way, it ends at the range of the sensor.
"""

import math
from typing import NamedTuple

import numpy as np

from mjnav.bodies.body import Footprint
from mjnav.controllers.footprint_monitor import simplified_outline
from mjnav.geometry.motion import SIGHTING, fill_sightings
from mjnav.geometry.rotation import turned
from mjnav.geometry.vector import VECTOR, Vec, in_space, norm, store, vec
from mjnav.jit import Table, by_reference, compiled, table
from mjnav.planning.navigator import LocalView
from mjnav.scenario.model import Scenario
from mjnav.sensing.scan_map import Scan, scan_returns
from mjnav.sensing.surfaces import KnownSurfaces
from mjnav.world.clearance import World
from mjnav.world.footprints import FOOTPRINT, MAX_DEPTH, POSE, Footprints, distance_to_outline, to_surfaces
from mjnav.world.linkages import NO_LINKAGES

_MAX_SCANNED_POINTS = 2048
"""The guard keeps this many of the nearest points. Whatever lies further off counts as out of sight."""
_MAPPED_POINT_RADIUS = 0.5
"""The radius of a point on the robot's map, in cells. The map has only one point for each cell."""
_MAX_MISSED_SCANS = 3
_MOVER_RANGE = 10.0
"""No moving obstacle is expected to come further than this while the robot stops (m)."""
_FAR_AWAY = 1e9

_DISC = SIGHTING  # A scanned point is a small disc that stands still.
_HORIZON = np.dtype(
    [
        ("center", *VECTOR),  # of the circle beyond which obstacles are not known
        ("radius", np.float64),
        ("expiry", np.float64),  # the time at which the latest scan is too old to drive by (s)
        ("scanned", np.int64),  # the number of rows in use in Surroundings.scanned
        ("nearby", np.int64),  # and in Surroundings.nearby
        ("top_mover_speed", np.float64),  # among those rows (m/s)
    ],
    align=True,
)


@by_reference
class Surroundings(NamedTuple):
    """The tables that `clearance_at` works on."""

    known: KnownSurfaces
    detected: World
    """A copy of the known world, in which an obstacle stands far away until it is detected."""
    listed_obstacles: int
    """How many of its first solids must be detected before they are known."""
    sight: float
    """How far from the robot's centre obstacles are detected (m). It is infinite if all are known, or with a lidar."""
    scanned: Table
    nearby: Table
    """The moving obstacles and the scanned points that the robot could reach before it stops."""
    horizon: Table
    footprints: Footprints
    half_size: Vec
    """Of a box about the robot's origin that holds its footprint (m)."""
    pose: Table


def surroundings_of(scenario: Scenario, footprint: Footprint, known: KnownSurfaces) -> Surroundings:
    """Return the tables for one run. With a lidar, nothing is in sight until the first scan."""
    corners = in_space(simplified_outline(footprint).exterior.coords[:-1])
    outline = table(FOOTPRINT, 1, corners=(0, len(corners)), reach=np.linalg.norm(corners, axis=1).max())
    scratch = np.empty((2, len(corners), 3)), np.empty(len(corners)), np.empty((MAX_DEPTH + 2, 2))
    listed = len(scenario.fixed_obstacles) if len(known.sensed_at) else 0
    may_miss_obstacles = scenario.is_world_known and (listed or scenario.moving)
    points = 0 if scenario.is_world_known else _MAX_SCANNED_POINTS
    return Surroundings(
        known=known,
        detected=known.world._replace(solids=known.world.solids.copy()) if listed else known.world,
        listed_obstacles=listed,
        sight=known.sight + scenario.robots[0].radius if may_miss_obstacles else math.inf,
        scanned=table(_DISC, points),
        nearby=table(_DISC, points + known.world.movers.most_at_once),
        horizon=table(_HORIZON, 1, expiry=math.inf if scenario.is_world_known else -math.inf),
        footprints=Footprints(outline, corners, NO_LINKAGES, *scratch),
        half_size=Vec(*np.abs(corners).max(axis=0).tolist()),
        pose=table(POSE, 1, reach=outline["reach"]),
    )


def take_scan(surroundings: Surroundings, scan_period: float, scan: Scan, local: LocalView) -> None:
    """Replace the scanned points by those of a new scan and of the map. A scan with no valid beam is ignored."""
    if not (scan.ranges > 0).any():
        return
    lidar = local.config.lidar
    returns = scan_returns(lidar, scan)
    points = np.vstack([returns, local.points])
    radii = np.where(np.arange(len(points)) < len(returns), 0.0, _MAPPED_POINT_RADIUS * local.config.problem.cell)
    origin = lidar.origin(scan.position, scan.heading)
    distances = np.linalg.norm(points - origin, axis=1)
    nearest = np.argsort(distances)
    kept, dropped = np.split(nearest, [_MAX_SCANNED_POINTS])
    surroundings.scanned["center"][: len(kept), :2] = points[kept]
    surroundings.scanned["radius"][: len(kept)] = radii[kept]
    horizon = surroundings.horizon[0]
    horizon["scanned"] = len(kept)
    horizon["center"][:2] = origin
    horizon["radius"] = distances[dropped].min(initial=lidar.range)
    horizon["expiry"] = scan.time + (_MAX_MISSED_SCANS + 1) * scan_period


@compiled
def look_around(surroundings: Surroundings, position: Vec, time: float, within: float) -> None:
    """Bring the tables up to date for one tick, in which the footprint stays `within` this distance (m)."""
    known = surroundings.known
    for index in range(surroundings.listed_obstacles):
        is_detected = known.sensed_at[0, index] < np.inf
        center = vec(known.world.solids[index].center) if is_detected else Vec(_FAR_AWAY, 0.0, 0.0)
        store(center, surroundings.detected.solids[index].center)
    horizon = surroundings.horizon[0]
    if len(surroundings.scanned) == 0:
        store(position, horizon.center)
        horizon.radius = surroundings.sight

    count = 0
    if known.world.movers.most_at_once:
        reach = min(surroundings.sight, within + _MOVER_RANGE)
        count = fill_sightings(known.world.movers, position, time, reach, surroundings.nearby)
    horizon.top_mover_speed = 0.0
    for mover in surroundings.nearby[:count]:
        horizon.top_mover_speed = max(horizon.top_mover_speed, norm(vec(mover.velocity)))
    for point in surroundings.scanned[: horizon.scanned]:
        if norm(vec(point.center) - position) - point.radius <= within:
            store(vec(point.center), surroundings.nearby[count].center)
            surroundings.nearby[count].radius = point.radius
            count += 1
    horizon.nearby = count


@compiled
def clearance_at(surroundings: Surroundings, position: Vec, heading: float, elapsed: float) -> float:
    """Return the footprint's clearance (m) at a pose, `elapsed` seconds after the tick. Movers keep their velocity."""
    pose = surroundings.pose[0]
    pose.x, pose.y, pose.heading = position.x, position.y, heading
    horizon = surroundings.horizon[0]
    clearance = to_surfaces(surroundings.detected, surroundings.footprints, surroundings.pose, 0)[0]
    clearance = min(clearance, horizon.radius - norm(position - vec(horizon.center)) - pose.reach)
    ahead = turned(Vec(1.0, 0.0, 0.0), heading)
    box = surroundings.half_size
    for disc in surroundings.nearby[: horizon.nearby]:
        offset = vec(disc.center) + elapsed * vec(disc.velocity) - position
        center = Vec(offset.x * ahead.x + offset.y * ahead.y, offset.y * ahead.x - offset.x * ahead.y, 0.0)
        if max(abs(center.x) - box.x, abs(center.y) - box.y) - disc.radius < clearance:
            clearance = min(clearance, distance_to_outline(surroundings.footprints.corners, center) - disc.radius)
    return clearance
