"""The leader-follower protocol: which robot leads, and which barriers act on each. One robot is a fleet of one.

The robots before the leader have arrived, and hold their positions. Those after it are followers. They keep a wider
margin from everything, so that the leader always has room to pass. A *leg* is the part of a run in which one leader
heads for one target.
"""

import math

from mjnav.geometry.grid import find_neighbours
from mjnav.geometry.motion import next_mover, state_at_cursor
from mjnav.geometry.nearest import nearest_point
from mjnav.geometry.tree import NONE, next_leaf
from mjnav.geometry.vector import ZERO, Vec, dot, norm, store, vec
from mjnav.jit import Array, compiled
from mjnav.law.tables import NOWHERE, Law, knows, position, velocity

# The kinds of barrier: the workspace boundary, a fixed obstacle, a robot under way, a parked robot, a moving obstacle.
WALL, FIXED, UNDER_WAY, PARKED, MOVING = range(5)


@compiled
def leg_at(law: Law, leg: int, state: Array) -> int:
    """Return the current leg: the first one, from `leg` on, whose leader is not within tolerance of its target."""
    while leg < len(law.legs) - 1:
        current = law.legs[leg]
        if not norm(position(state, current.leader) - vec(current.target)) <= current.tolerance:
            break
        leg += 1
    return leg


@compiled
def target(law: Law, leg: int, robot: int) -> Vec:
    """Return the point that a robot is heading for."""
    if robot != law.legs[leg].leader:
        return vec(law.robots[robot].goal)
    return vec(law.aim[0]) if len(law.aim) else vec(law.legs[leg].target)


@compiled
def _radius_with_margin(law: Law, radius: float, margin: float, from_start: Vec) -> float:
    """Return a barrier's radius with a follower's margin added. `from_start` is the start's offset from its centre.

    A follower that starts within its margin breaks the paper's assumptions, and could never leave through the barrier.
    Its margin is reduced until its start is at the edge of the shell.
    """
    distance = norm(from_start)
    if margin == 0 or distance**2 > (radius + margin) ** 2 + law.fleet.least_start_gap:
        return radius + margin
    return max(radius, math.sqrt(max(distance**2 - law.gains.tau, 0.0)))


@compiled
def _radius_around_goal(law: Law, robot: int, other: int) -> float:
    """Return how far a follower stays from the goal of an earlier robot (m), or 0 if it starts there."""
    own = law.robots[robot]
    theirs = law.robots[other]
    from_start = vec(own.start) - vec(theirs.goal)
    touching = own.radius + theirs.radius + law.fleet.epsilon
    radius = _radius_with_margin(law, touching, law.fleet.margin, from_start)
    return radius if radius > touching else 0.0


@compiled
def _add_barrier(law: Law, count: int, kind: int, center: Vec, motion: Vec, radius: float, collar: int) -> int:
    """Append a barrier to the first `count` rows of `law.barriers`, and return the new count."""
    barrier = law.barriers[count]
    barrier.kind = kind
    barrier.radius = radius
    barrier.collar = collar
    barrier.convex = NONE
    store(center, barrier.center)
    store(motion, barrier.velocity)
    return count + 1


@compiled
def _add_boundary(law: Law, robot: int, margin: float) -> int:
    """Write the workspace boundary's barrier as the first row of `law.barriers`, and return the count, 1."""
    own = law.robots[robot]
    room = law.workspace_radius - own.radius
    from_middle = norm(vec(own.start) - law.workspace_center)
    radius = room - margin
    least_gap = law.fleet.least_start_gap if margin > 0 else 0.0
    if math.sqrt(from_middle**2 + least_gap) >= radius:  # The start is within the margin, so reduce it.
        radius = min(room, math.sqrt(from_middle**2 + law.gains.tau))
    return _add_barrier(law, 0, WALL, law.workspace_center, ZERO, radius, NONE)


@compiled
def _add_obstacles(law: Law, count: int, robot: int, margin: float, point: Vec, travel: float) -> int:
    """Append the barriers of the nearby spheres and star shapes, and return the new count."""
    own = law.robots[robot]
    reach = travel + math.sqrt(law.gains.tau) + own.radius + margin
    leaf = next_leaf(law.obstacle_tree, NONE, point, reach)
    while leaf != NONE:
        index = law.obstacle_tree[leaf].item
        if travel > 0 or knows(law, robot, index):
            obstacle = law.obstacles[index]
            center = vec(obstacle.center)
            collar = obstacle.collar
            radius = _radius_with_margin(law, obstacle.radius + own.radius, margin, vec(own.start) - center)
            unmapped = collar != NONE and not law.shapes.collars[collar].mapped
            count = _add_barrier(law, count, FIXED, center, ZERO, radius, collar if unmapped else NONE)
        leaf = next_leaf(law.obstacle_tree, leaf, point, reach)
    return count


@compiled
def _add_convexes(law: Law, count: int, robot: int, margin: float, point: Vec, travel: float) -> int:
    """Append the barriers of the nearby convex shapes, and return the new count."""
    own = law.robots[robot]
    reach = travel + math.sqrt(law.gains.tau) + own.radius + margin
    leaf = next_leaf(law.convexes.tree, NONE, point, reach)
    while leaf != NONE:
        index = law.convexes.tree[leaf].item
        radius = law.convexes.cores[index].rounding + own.radius
        if margin > 0:
            start = vec(own.start)
            radius = _radius_with_margin(
                law, radius, margin, start - nearest_point(law.convexes, index, start, ZERO).point
            )
        count = _add_barrier(law, count, FIXED, ZERO, ZERO, radius, NONE)
        law.barriers[count - 1].convex = index
        leaf = next_leaf(law.convexes.tree, leaf, point, reach)
    return count


@compiled
def _add_scanned(law: Law, count: int, robot: int, state: Array) -> int:
    """Append the barriers of the scanned surfaces, and return the new count.

    Each surface is taken to be flat, so its nearest point slides along with the robot.
    """
    v = velocity(state, robot)
    for point in law.scanned[robot]:
        away = position(state, robot) - vec(point)
        sliding = v - (dot(v, away) / max(dot(away, away), 1e-300)) * away
        if point[0] != NOWHERE:
            count = _add_barrier(law, count, FIXED, vec(point), sliding, law.robots[robot].radius, NONE)
    return count


@compiled
def add_movers(law: Law, count: int, robot: int, state: Array, point: Vec, travel: float) -> int:
    """Append the barriers of the nearby moving obstacles, and return the new count.

    Followers keep no extra margin from them. Where H displaces a robot, the movers near it are displaced equally.
    """
    x = position(state, robot)
    radius = law.robots[robot].radius
    time = law.clock[0]
    reach = travel + math.sqrt(law.gains.tau) + radius
    cursor = next_mover(law.movers, NONE, x, time, 0.0, reach)
    while cursor != NONE:
        mover = state_at_cursor(law.movers, cursor, time)
        if norm(x - mover.center) - mover.radius <= min(reach, travel + law.sight + radius):
            count = _add_barrier(
                law, count, MOVING, mover.center + (point - x), mover.velocity, mover.radius + radius, NONE
            )
        cursor = next_mover(law.movers, cursor, x, time, 0.0, reach)
    return count


@compiled
def _add_goals(law: Law, count: int, leader: int, robot: int, point: Vec, travel: float) -> int:
    """Append the barriers that keep a follower off the goals of earlier robots, and return the new count."""
    reach = travel + math.sqrt(law.gains.tau) + law.robots[robot].radius + law.fleet.margin + law.fleet.epsilon
    leaf = next_leaf(law.goal_tree, NONE, point, reach)
    while leaf != NONE:
        other = law.goal_tree[leaf].item
        radius = _radius_around_goal(law, robot, other) if leader <= other < robot else 0.0
        if radius > 0:
            count = _add_barrier(law, count, FIXED, vec(law.robots[other].goal), ZERO, radius, NONE)
        leaf = next_leaf(law.goal_tree, leaf, point, reach)
    return count


@compiled
def _add_robots(law: Law, count: int, leader: int, robot: int, state: Array, travel: float) -> int:
    """Append the barriers of the sensed robots, and return the new count. A parked robot ignores those under way."""
    own = law.robots[robot]
    for other in law.grid.found[: find_neighbours(law.grid, robot)]:
        apart = position(state, robot) - position(state, other)
        if norm(apart) > law.fleet.sensing_radius + 2 * travel or robot < leader <= other:
            continue
        radius = own.radius + law.robots[other].radius
        if robot > leader and other > leader:
            radius = _radius_with_margin(law, radius, law.fleet.margin, vec(own.start) - vec(law.robots[other].start))
        elif robot > leader and other < leader:
            radius = max(radius, _radius_around_goal(law, robot, other) - law.fleet.epsilon)
        kind = PARKED if other < leader else UNDER_WAY
        count = _add_barrier(law, count, kind, position(state, other), velocity(state, other), radius, NONE)
    return count


@compiled
def find_barriers(law: Law, leg: int, robot: int, state: Array, point: Vec, travel: float) -> int:
    """Fill `law.barriers` for a robot at `point` in the model world, and return the number of rows.

    The rows include every barrier whose shell comes within `travel` (m) of the point. If `travel` is 0, they are only
    those that the robot knows of. `law.grid` must have been filled from `state`.
    """
    leader = law.legs[leg].leader
    margin = law.fleet.margin if robot > leader else 0.0
    count = _add_boundary(law, robot, margin)
    count = _add_obstacles(law, count, robot, margin, point, travel)
    if len(law.convexes.cores):
        count = _add_convexes(law, count, robot, margin, point, travel)
    if law.movers.most_at_once:
        count = add_movers(law, count, robot, state, point, travel)
    if robot > leader:
        count = _add_goals(law, count, leader, robot, point, travel)
    if law.scanned.shape[1]:  # Other robots are then among what is scanned.
        return _add_scanned(law, count, robot, state)
    return _add_robots(law, count, leader, robot, state, travel)
