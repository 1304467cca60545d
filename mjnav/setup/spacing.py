"""How far apart things are, in the terms of the paper's assumptions."""

from itertools import chain
from typing import NamedTuple

import numpy as np
from scipy.spatial import cKDTree
from scipy.spatial.distance import cdist

from mjnav.jit import Array
from mjnav.scenario.model import Scenario


class Least(NamedTuple):
    """The least of some quantity, and where it is found."""

    value: float
    where: str


NOWHERE = Least(np.inf, "")


class SphereWorld(NamedTuple):
    """The model world as a point robot sees it: obstacles grown, and the wall shrunk, by its radius."""

    centers: Array
    radii: Array
    wall_center: Array
    wall_radius: float


class Spacing(NamedTuple):
    gap: Least
    """The narrowest passage; not positive where the robot cannot pass."""
    tau_apart: Least
    """The widest tau at which the shells on either side of every open passage stay apart."""
    tau_goal: Least
    """The widest tau at which no shell covers a goal."""


def _least(values: Array, label: str, *indices: Array) -> Least:
    """`label` is formatted with the minimum's entries in `indices`, or else with its own index."""
    if not values.size or values.min() == np.inf:
        return NOWHERE
    at = np.unravel_index(values.argmin(), values.shape)
    return Least(float(values[at]), label.format(*([index[at] for index in indices] or at)))


def _near_pairs(centers: Array, reach: Array) -> tuple[Array, Array]:
    """At least the pairs whose balls of radius `reach` overlap, and each centre with its nearest."""
    if len(centers) < 2:
        return np.empty(0, int), np.empty(0, int)
    tree, everyone = cKDTree(centers), np.arange(len(centers))
    found = tree.query_ball_point(centers, 2 * reach, return_sorted=False)
    first = np.concatenate([everyone, np.repeat(everyone, [len(others) for others in found])])
    second = np.concatenate([tree.query(centers, 2)[1][:, 1], np.fromiter(chain.from_iterable(found), int)])
    distinct = first != second
    return np.minimum(first, second)[distinct], np.maximum(first, second)[distinct]


def _tau_at_contact(distance: Array, radius: Array, other: Array | float, gap: Array) -> Array:
    """Solves sqrt(radius^2 + tau) + sqrt(other^2 + tau) = distance."""
    with np.errstate(divide="ignore", invalid="ignore"):
        return np.where(gap > 0, ((distance**2 + radius**2 - other**2) / (2 * distance)) ** 2 - radius**2, np.inf)


def measure_spacing(world: SphereWorld, goals: Array, widest_tau: float) -> Spacing:
    """Exact wherever `tau_apart` is below `widest_tau`."""
    first, second = _near_pairs(world.centers, np.sqrt(world.radii**2 + widest_tau))
    apart = np.linalg.norm(world.centers[first] - world.centers[second], axis=1)
    gaps = apart - world.radii[first] - world.radii[second]
    pair_tau = _tau_at_contact(apart, world.radii[first], world.radii[second], gaps)

    # Solves sqrt(wall^2 - tau) = out + sqrt(radius^2 + tau).
    out = np.linalg.norm(world.centers - world.wall_center, axis=1)
    wall_gaps = world.wall_radius - out - world.radii
    shell = (np.sqrt(np.maximum(2 * (world.wall_radius**2 + world.radii**2) - out**2, 0)) - out) / 2
    wall_tau = np.where(wall_gaps > 0, shell**2 - world.radii**2, np.inf)

    pair, beside_wall = "obstacles {} and {}", "obstacle {} and the wall"
    return Spacing(
        min(_least(gaps, pair, first, second), _least(wall_gaps, beside_wall)),
        min(_least(pair_tau, pair, first, second), _least(wall_tau, beside_wall)),
        _tau_at_goals(world, goals, "obstacle {}"),
    )


def _tau_at_goals(world: SphereWorld, goals: Array, obstacle: str) -> Least:
    to_obstacles = cdist(goals, world.centers, "sqeuclidean") - world.radii**2
    to_wall = world.wall_radius**2 - np.sum((goals - world.wall_center) ** 2, axis=1)
    return min(_least(to_obstacles, "robot {}'s goal and " + obstacle), _least(to_wall, "robot {}'s goal and the wall"))


def spacing_of_walls(world: SphereWorld, goals: Array, convex_tau: float) -> Spacing:
    """The discs that cover a wall always touch. At `convex_tau` a convex shape's shell may reach a goal."""
    at_goals = min(_tau_at_goals(world, goals, "a wall or obstacle"), Least(convex_tau, "a goal and a wall"))
    return Spacing(Least(0.0, "the walls"), NOWHERE, at_goals)


def widest_fleet_spacing(scenario: Scenario, workspace_radius: float) -> Least:
    """The largest r_bar that the starts and goals allow (the paper's Assumption 3); negative if none does."""
    starts, goals = (np.array([getattr(robot, key) for robot in scenario.robots]) for key in ("start", "goal"))
    radii = np.array([robot.radius for robot in scenario.robots])
    centers = np.array([obstacle.center for obstacle in scenario.fixed_obstacles.values()]).reshape(
        -1, scenario.dimension
    )
    epsilon, index = scenario.goal_tolerance, np.arange(len(radii))
    later, follows = index[:, None] < index, (index > 0)[:, None]
    pair = radii[:, None] + radii
    beside = radii[:, None] + [obstacle.bounding_radius for obstacle in scenario.fixed_obstacles.values()]

    def to_wall(points: Array) -> Array:
        return workspace_radius - cdist(points, [scenario.workspace_center]) - radii[:, None]

    room = {
        "robot {}'s start and obstacle {}": np.where(follows, cdist(starts, centers) - beside, np.inf),
        "robot {}'s start and the wall": np.where(follows, to_wall(starts), np.inf),
        "the starts of robots {} and {}": np.where(later & follows, cdist(starts, starts) - pair, np.inf),
        "robot {}'s goal and obstacle {}": cdist(goals, centers) - beside - epsilon,
        "robot {}'s goal and the wall": to_wall(goals) - epsilon,
        "the goals of robots {} and {}": np.where(later, cdist(goals, goals) - pair - 2 * epsilon, np.inf),
        "robot {}'s goal and robot {}'s start": np.where(later, cdist(goals, starts) - pair - epsilon, np.inf),
    }
    return min(_least(gaps / 2 - radii.max(), label) for label, gaps in room.items())


def fleet_tau(scenario: Scenario, spacing: float) -> float:
    """The widest tau that keeps the leader's shells apart among followers, who leave it gaps of 2 r_bar."""
    robot = min(robot.radius for robot in scenario.robots)
    smallest = robot + min([robot, *(obstacle.bounding_radius for obstacle in scenario.fixed_obstacles.values())])
    return spacing**2 + 2 * spacing * smallest


def needed_sensing(scenario: Scenario, spacing: float, tau: float) -> float:
    """How far apart two robots can be while one is in the other's shell."""
    *_, second, largest = sorted(robot.radius for robot in scenario.robots)
    return float(np.sqrt(tau + (3 * largest + second + 2 * spacing) ** 2))
