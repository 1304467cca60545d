"""Keeps a wheeled robot's corners clear, which the built-in controllers cannot do: they take the robot for a disc.

The corners reach beyond that disc, and sweep a larger *turning circle*. The monitor runs after the controller, on the
same measurements and the same known world, and predicts how the drive will respond to the commanded force. It looks
only at other robots, and at fixed obstacles while one is inside the turning circle. It may do two things:

1. Select reverse, if the force points backward and the robot has no room to turn round.
2. Restrict the speed and the turn rate, if the predicted footprint touches something. It picks the nearest pair from
   which every part of the footprint can still stop. That may be a slow move that makes room for the turn.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import shapely

from mjnav.bodies.body import Footprint
from mjnav.bodies.wheeled import Wheeled
from mjnav.bodies.wheeled.driver import Steering, steer
from mjnav.geometry.rotation import turned
from mjnav.geometry.vector import VECTOR, Vec, cross, dot, in_space, norm, store, vec
from mjnav.jit import Array, Row, Table, by_reference, compiled, table
from mjnav.jit.closures import Closure, closure
from mjnav.law.control import COMMAND
from mjnav.law.tables import NOWHERE, position, velocity
from mjnav.sensing.surfaces import KnownSurfaces, find_fixed_surfaces

# As fractions of the radius of the turning circle:
_MARGIN = 0.03
"""The clearance that the monitor keeps."""
_SAMPLE_SPACING = 0.35
"""The longest edge of a sampled outline."""
_SIMPLIFICATION = 0.005
"""How far the straight edges that replace a curve may depart from it. The outline is then grown to hold the curve."""
_EASING_SPEED = 0.5
"""The highest speed at which a robot moves only to make room for a turn, in turning radii per second."""

_TURN_RATES_TRIED = 24
_TURN_RATE_RATIO = 0.8
"""Each turn rate that is tried is this fraction of the one before. Zero is tried last."""
_SHARP_TURN = math.radians(45)
_MAX_CONTACTS = 512
_MANY_CORNERS = 40
"""A footprint with more corners than this is simplified."""

_ROBOT = np.dtype(
    [
        ("outline", np.int64, 2),  # a range of FootprintMonitor.outlines
        ("reach", np.float64),  # the radius of the turning circle (m)
        ("mass", np.float64),
        ("lookahead", np.float64),  # as in the drive's Steering
        ("trail", np.float64),
        ("max_speed", np.float64),
        ("max_turn_rate", np.float64),
        ("deceleration", np.float64),  # that the robot can count on (m/s^2)
        ("reaction_time", np.float64),  # of the hardware and the drive together, with a reserve (s)
        # The latest measurement:
        ("position", *VECTOR),
        ("velocity", *VECTOR),
        ("heading", np.float64),
        # Which fixed obstacles count, at that measurement:
        ("heeds_known", np.bool_),
        ("heeds_scanned", np.bool_),
    ],
    align=True,
)
_CONTACT = np.dtype(
    [
        ("gap", np.float64),  # from a point of the outline to a surface, less the margin (m)
        ("per_speed", np.float64),  # how fast the gap closes at a forward speed of 1 m/s
        ("per_turn_rate", np.float64),  # how fast it closes at a turn rate of 1 rad/s (m/s)
    ],
    align=True,
)


@by_reference
class FootprintMonitor(NamedTuple):
    """The tables that `restrict_commands` works on."""

    known: KnownSurfaces
    robots: Table
    outlines: Array
    """(points, 3): each robot's sampled outline in its own frame, with its first point repeated at the end."""
    contacts: Table
    """Scratch space for the places where one robot's outline is near a surface."""
    overruled: Array
    """(robots,): set to True once the monitor has changed a robot's command."""


class _PredictedPose(NamedTuple):
    position: Vec
    heading: float
    time: float
    """The time since the measurement (s)."""


class _Manoeuvre(NamedTuple):
    """The motion with which the drive will respond to a force."""

    speed: float
    turn_rate: float
    turn_angle: float
    """The unsigned angle (rad) after which the robot points along the desired velocity, and stops turning."""


def footprint_monitor(
    vehicles: Sequence[Wheeled], known: KnownSurfaces, overruled: Array, dead_time: float, force_limit: float
) -> Closure:
    """Return `restrict_commands`, bound to its tables. `dead_time` (s) and `force_limit` (N) are the hardware's."""
    robots = table(_ROBOT, len(vehicles))
    outlines: list[tuple[float, ...]] = []
    for row, vehicle in zip(robots, vehicles, strict=True):
        footprint = vehicle.footprint
        ring = sampled_outline(footprint)
        row["outline"] = len(outlines), len(outlines) + len(ring.coords)
        outlines += ring.coords
        row["reach"] = footprint.reach
        row["mass"] = vehicle.model.mass
        row["lookahead"], row["trail"] = vehicle.steering(dead_time)
        row["max_speed"] = vehicle.top_speed
        row["max_turn_rate"] = vehicle.top_turn_rate
        handling = vehicle.handling(0.0)
        of_corners = handling.turn_acceleration * footprint.reach
        row["deceleration"] = min(handling.acceleration, of_corners, force_limit / vehicle.model.mass)
        row["reaction_time"] = 2 * (row["lookahead"] + dead_time)
    monitor = FootprintMonitor(known, robots, in_space(outlines), table(_CONTACT, _MAX_CONTACTS), overruled)
    return closure(restrict_commands, monitor, np.empty((2, 2)), np.empty((2, 2)), table(COMMAND, 1))


def sampled_outline(footprint: Footprint) -> shapely.LinearRing:
    """Return a ring around a footprint, with short edges and few corners. The monitor's cost grows with its points."""
    return shapely.segmentize(simplified_outline(footprint).exterior, _SAMPLE_SPACING * footprint.reach)


def simplified_outline(footprint: Footprint) -> shapely.Polygon:
    """Return a polygon with few corners that holds a footprint."""
    outline = shapely.Polygon(footprint.corners)
    if len(footprint.corners) > _MANY_CORNERS:
        simplified = outline.simplify(_SIMPLIFICATION * footprint.reach)
        deepest_cut = shapely.distance(shapely.points(footprint.corners), simplified).max()
        outline = simplified.buffer(deepest_cut, join_style="mitre")
    return outline


def monitor_warnings(overruled: Array) -> list[str]:
    """Return a warning if a run's result depends on the monitor, which a user's own robot may not have."""
    robots = np.flatnonzero(overruled)
    if not len(robots):
        return []
    who = f"robot {robots[0]}" if len(robots) == 1 else f"{len(robots)} robots"
    return [
        f"The footprint monitor overruled the controller of {who}, to keep the corners clear. It is no part of the "
        "law: give the real robot a collision monitor too, as AdaptiveLaw.twist does, or more room."
    ]


@compiled
def restrict_commands(monitor: FootprintMonitor, state: Array, headings: Array, commands: Table) -> None:
    """Set `reverse` and the restriction in each robot's command. `state` and `headings[:, 0]` are as measured."""
    for robot, row in enumerate(monitor.robots):
        store(position(state, robot), row.position)
        store(velocity(state, robot), row.velocity)
        row.heading = headings[robot, 0]
    for robot, command in enumerate(commands):
        _restrict(monitor, robot, command)


@compiled
def _restrict(monitor: FootprintMonitor, robot: int, command: Row) -> None:
    """Set `reverse` and the restriction in one robot's command."""
    own = monitor.robots[robot]
    speed = turned(vec(own.velocity), -own.heading).x
    desired = turned(vec(own.velocity) + (own.lookahead / own.mass) * vec(command.force), -own.heading)
    easing_speed = min(_EASING_SPEED * own.reach, norm(desired))

    # A robot that turns round while it reverses drifts on, so it needs more room.
    turning_room = (1 + 2 * _MARGIN) * own.reach + max(-speed, 0.0) * own.reaction_time / 2
    clearance = turning_room - monitor.known.world.robot_radii[robot]
    own.heeds_known = find_fixed_surfaces(monitor.known, robot, vec(own.position), clearance) > 0
    is_cramped_by_scan = False
    for point in monitor.known.scanned[robot]:
        is_cramped_by_scan |= norm(vec(point) - vec(own.position)) < turning_room
    is_cramped = own.heeds_known or is_cramped_by_scan

    planner_reverses = monitor.known.scanned.shape[1] > 0 and command.reverse  # The lidar's planner has just set it.
    command.reverse = planner_reverses or (is_cramped and desired.x < 0 and speed < easing_speed)
    manoeuvre = _manoeuvre(own, desired, speed, command.reverse)
    # Scanned surfaces are taken to be flat. Braking for them except in a tight turn would close every narrow gap.
    is_pivoting = abs(manoeuvre.turn_rate) * own.reach > max(2 * abs(speed), easing_speed)
    own.heeds_scanned = is_cramped_by_scan and (manoeuvre.turn_angle > _SHARP_TURN or is_pivoting)

    has_something_to_hit = own.heeds_known or own.heeds_scanned or len(monitor.robots) > 1
    command.is_restricted = has_something_to_hit and _will_touch(monitor, robot, manoeuvre, speed)
    if command.is_restricted:
        fastest = max(abs(speed), abs(manoeuvre.speed), easing_speed) + abs(manoeuvre.turn_rate) * own.reach
        stopping_distance = own.reaction_time * fastest + fastest**2 / (2 * own.deceleration)
        count = _find_contacts(monitor, robot, _PredictedPose(vec(own.position), own.heading, 0.0), stopping_distance)
        allowed = _nearest_allowed(own, monitor.contacts[:count], manoeuvre, speed, easing_speed)
        command.twist[0], command.twist[1] = allowed
    if command.is_restricted or command.reverse != planner_reverses:
        monitor.overruled[robot] = True


@compiled
def _manoeuvre(own: Row, desired: Vec, speed: float, reverse: bool) -> _Manoeuvre:
    """Return what the drive will do for a desired velocity in the robot's frame."""
    new_speed, turn_rate = steer(Steering(own.lookahead, own.trail), desired.x, desired.y, speed, reverse)
    return _Manoeuvre(
        min(max(new_speed, -own.max_speed), own.max_speed),
        min(max(turn_rate, -own.max_turn_rate), own.max_turn_rate),
        abs(math.atan2(desired.y, -desired.x if reverse else desired.x)),
    )


@compiled
def _will_touch(monitor: FootprintMonitor, robot: int, manoeuvre: _Manoeuvre, speed: float) -> bool:
    """Return whether a manoeuvre brings the footprint within the margin of anything, in the time it takes to stop."""
    own = monitor.robots[robot]
    horizon = own.reaction_time + abs(speed) / own.deceleration
    fastest = max(abs(speed), abs(manoeuvre.speed), 1e-9) + abs(manoeuvre.turn_rate) * own.reach
    pose = _PredictedPose(vec(own.position), own.heading, 0.0)
    while pose.time <= horizon:
        gap = own.reach / 4
        for contact in monitor.contacts[: _find_contacts(monitor, robot, pose, gap)]:
            gap = min(gap, contact.gap)
        if gap <= 0:
            return True
        step = (gap + _MARGIN * own.reach) / fastest  # No point of the outline can reach a surface sooner.
        step = min(max(step, horizon / 100), horizon / 4)
        forward_speed = manoeuvre.speed + (speed - manoeuvre.speed) * math.exp(-pose.time / own.lookahead)
        travel = turned(Vec(forward_speed * step, 0.0, 0.0), pose.heading)
        time = pose.time + step
        turn = math.copysign(min(abs(manoeuvre.turn_rate) * time, manoeuvre.turn_angle), manoeuvre.turn_rate)
        pose = _PredictedPose(pose.position + travel, own.heading + turn, time)
    return False


@compiled
def _nearest_allowed(
    own: Row, contacts: Table, manoeuvre: _Manoeuvre, speed: float, easing_speed: float
) -> tuple[float, float]:
    """Return the allowed speed and turn rate that are nearest to a manoeuvre's. `speed` is the measured one."""
    least_cost = math.inf
    best_speed = best_turn_rate = 0.0
    for attempt in range(_TURN_RATES_TRIED + 1):
        turn_rate = manoeuvre.turn_rate * _TURN_RATE_RATIO**attempt if attempt < _TURN_RATES_TRIED else 0.0
        lowest, highest = _allowed_speeds(own, contacts, turn_rate, max(abs(manoeuvre.speed), easing_speed))
        new_speed = min(max(manoeuvre.speed, lowest), highest)
        cost = (new_speed - manoeuvre.speed) ** 2 + (own.reach * (turn_rate - manoeuvre.turn_rate)) ** 2
        if lowest <= highest and cost < least_cost:
            least_cost, best_speed, best_turn_rate = cost, new_speed, turn_rate

    # Where it is the new speed that makes room for the turn, the turn must wait until the robot has that speed.
    for contact in contacts:
        closing_speed = contact.per_turn_rate * best_turn_rate
        spare = max(_allowed_closing_speed(own, contact) - contact.per_speed * speed, 0.0)
        if closing_speed > spare:
            best_turn_rate *= spare / closing_speed
    return best_speed, best_turn_rate


@compiled
def _allowed_speeds(own: Row, contacts: Table, turn_rate: float, limit: float) -> tuple[float, float]:
    """Return the lowest and the highest forward speed that a turn rate allows. They cross if it allows none."""
    lowest = -limit
    highest = limit
    for contact in contacts:
        spare = _allowed_closing_speed(own, contact) - contact.per_turn_rate * turn_rate
        if contact.per_speed >= 0:
            highest = min(highest, spare / max(contact.per_speed, 1e-9))
        else:
            lowest = max(lowest, spare / contact.per_speed)
    return lowest, highest


@compiled
def _allowed_closing_speed(own: Row, contact: Row) -> float:
    """Return the speed towards a surface from which a point of the outline can stop within its gap."""
    gap = max(contact.gap, 0.0)
    root = math.sqrt(own.reaction_time**2 + 2 * gap / own.deceleration)
    return 2 * gap / (own.reaction_time + root)


@compiled
def _find_contacts(monitor: FootprintMonitor, robot: int, pose: _PredictedPose, within: float) -> int:
    """Put in `monitor.contacts` the gaps of up to about `within` around a robot at a pose. Returns their number."""
    own = monitor.robots[robot]
    count = 0
    if own.heeds_known:
        count = _add_known_obstacles(monitor, count, robot, pose, within)
    if own.heeds_scanned:
        count = _add_scanned_surfaces(monitor, count, robot, pose, within)
    for other, theirs in enumerate(monitor.robots):
        if 0 < norm(vec(theirs.position) - vec(own.position)) <= monitor.known.sensing_radius:
            count = _add_robot(monitor, count, robot, other, pose, within)
    return count


@compiled
def _add_known_obstacles(monitor: FootprintMonitor, count: int, robot: int, pose: _PredictedPose, within: float) -> int:
    """Add the gaps to the fixed obstacles of the known world, and return the new count."""
    own = monitor.robots[robot]
    radius = monitor.known.world.robot_radii[robot]  # The search subtracts it from each distance.
    for index in range(own.outline[0], own.outline[1] - 1):
        sample = pose.position + turned(vec(monitor.outlines[index]), pose.heading)
        found = find_fixed_surfaces(monitor.known, robot, sample, within + _SAMPLE_SPACING * own.reach - radius)
        for surface in monitor.known.found[:found]:
            towards = -1.0 * turned(vec(surface.normal), -pose.heading)
            gap, point, towards = _nearest_on_edge(monitor, index, surface.clearance + radius, towards)
            count = _add_contact(monitor, count, gap - _MARGIN * own.reach, point, towards)
    return count


@compiled
def _add_scanned_surfaces(
    monitor: FootprintMonitor, count: int, robot: int, pose: _PredictedPose, within: float
) -> int:
    """Add the gaps to the tangent of each surface that a lidar has found, and return the new count."""
    own = monitor.robots[robot]
    for scanned in monitor.known.scanned[robot]:
        if scanned[0] == NOWHERE:
            continue
        offset = vec(scanned) - vec(own.position)
        normal = (1 / max(norm(offset), 1e-12)) * offset
        distance = dot(vec(scanned) - pose.position, normal)
        towards = turned(normal, -pose.heading)
        for index in range(own.outline[0], own.outline[1] - 1):
            point = vec(monitor.outlines[index])
            gap = distance - dot(point, towards)
            if gap <= within:
                count = _add_contact(monitor, count, gap - _MARGIN * own.reach, point, towards)
    return count


@compiled
def _add_robot(
    monitor: FootprintMonitor, count: int, robot: int, other: int, pose: _PredictedPose, within: float
) -> int:
    """Add the gaps to another robot, which is taken to keep its velocity. Each of the two may use half of a gap.

    The other's backing away earns no extra speed, since the other may be spending that room on a turn.
    """
    own = monitor.robots[robot]
    theirs = monitor.robots[other]
    their_position = turned(vec(theirs.position) + pose.time * vec(theirs.velocity) - pose.position, -pose.heading)
    if norm(their_position) > own.reach + theirs.reach + 2 * within:
        return count
    their_heading = theirs.heading - pose.heading
    for index in range(own.outline[0], own.outline[1] - 1):
        sample = turned(vec(monitor.outlines[index]) - their_position, -their_heading)
        offset = turned(_offset_to_outline(monitor, other, sample), their_heading)
        gap, point, towards = _nearest_on_edge(monitor, index, norm(offset), (1 / max(norm(offset), 1e-12)) * offset)
        count = _add_contact(monitor, count, gap / 2 - _MARGIN * own.reach, point, towards)
    return count


@compiled
def _offset_to_outline(monitor: FootprintMonitor, robot: int, point: Vec) -> Vec:
    """Return the vector from a point to the nearest point of a robot's outline, in that robot's frame."""
    first, end = monitor.robots[robot].outline
    shortest = vec(monitor.outlines[first]) - point
    for index in range(first, end - 1):
        start = vec(monitor.outlines[index])
        edge = vec(monitor.outlines[index + 1]) - start
        along = min(max(dot(point - start, edge) / dot(edge, edge), 0.0), 1.0)
        offset = start + along * edge - point
        if dot(offset, offset) < dot(shortest, shortest):
            shortest = offset
    return shortest


@compiled
def _nearest_on_edge(monitor: FootprintMonitor, index: int, gap: float, towards: Vec) -> tuple[float, Vec, Vec]:
    """Move a gap from the start of an outline's edge to where that edge is nearest, as it must be for a thin post.

    Returns the new gap, the point of the edge, and the unit vector from there to the surface.
    """
    start = vec(monitor.outlines[index])
    edge = vec(monitor.outlines[index + 1]) - start
    along = gap * dot(towards, edge) / dot(edge, edge)
    if gap <= 0 or not 0 < along < 1:
        return gap, start, towards
    offset = gap * towards - along * edge
    return norm(offset), start + along * edge, (1 / max(norm(offset), 1e-12)) * offset


@compiled
def _add_contact(monitor: FootprintMonitor, count: int, gap: float, point: Vec, towards: Vec) -> int:
    """Add one gap, and return the new count. `point` and the unit vector `towards` are in the robot's frame."""
    row = count
    if count == len(monitor.contacts):  # The table is full, so the widest gap is replaced.
        row = 0
        for index, contact in enumerate(monitor.contacts):
            if contact.gap > monitor.contacts[row].gap:
                row = index
    contact = monitor.contacts[row]
    contact.gap = gap
    contact.per_speed = towards.x
    contact.per_turn_rate = cross(point, towards).z
    return min(count + 1, len(monitor.contacts))
