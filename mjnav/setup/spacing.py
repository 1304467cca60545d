"""The distances between obstacles, starts and goals, in the terms of the paper's assumptions."""

from itertools import chain
from typing import NamedTuple

import numpy as np
from scipy.spatial import cKDTree
from scipy.spatial.distance import cdist

from mjnav.jit import Array
from mjnav.scenario.model import Scenario
from mjnav.setup.names import BOUNDARY


class Minimum(NamedTuple):
    """The least value of some quantity, and the two things between which it is found."""

    value: float
    where: str
    """A phrase such as "obstacles 3 and 7"."""


_NO_MINIMUM = Minimum(np.inf, "")


class SphereWorld(NamedTuple):
    """The model world for a point robot: obstacles are inflated, and the workspace deflated, by the robot's radius."""

    centers: Array
    radii: Array
    workspace_center: Array
    workspace_radius: float


class Spacing(NamedTuple):
    """The limits that a world's geometry puts on the robot and on tau."""

    gap: Minimum
    """The width of the narrowest passage (m). It is not positive where the robot cannot pass."""
    tau_apart: Minimum
    """The largest tau at which the barriers on the two sides of every open passage do not overlap (m^2)."""
    tau_goal: Minimum
    """The largest tau at which every goal is outside every barrier (m^2)."""


def measure_spacing(world: SphereWorld, goals: Array, largest_tau: float) -> Spacing:
    """Measure a world of separate obstacles. `tau_apart` is exact if it is below `largest_tau`."""
    first, second = _near_pairs(world.centers, np.sqrt(world.radii**2 + largest_tau))
    distances = np.linalg.norm(world.centers[first] - world.centers[second], axis=1)
    pair_gaps = distances - world.radii[first] - world.radii[second]
    pair_taus = np.where(pair_gaps > 0, _tau_at_overlap(distances, world.radii[first], world.radii[second]), np.inf)

    # An obstacle's barrier meets the boundary's where sqrt(workspace_radius^2 - tau) = offset + sqrt(radius^2 + tau).
    offsets = np.linalg.norm(world.centers - world.workspace_center, axis=1)
    boundary_gaps = world.workspace_radius - offsets - world.radii
    discriminants = np.maximum(2 * (world.workspace_radius**2 + world.radii**2) - offsets**2, 0)
    barrier_radii = (np.sqrt(discriminants) - offsets) / 2
    boundary_taus = np.where(boundary_gaps > 0, barrier_radii**2 - world.radii**2, np.inf)

    pair = "obstacles {} and {}"
    boundary = "obstacle {} and " + BOUNDARY
    return Spacing(
        gap=min(_minimum(pair_gaps, pair, first, second), _minimum(boundary_gaps, boundary)),
        tau_apart=min(_minimum(pair_taus, pair, first, second), _minimum(boundary_taus, boundary)),
        tau_goal=_tau_at_goals(world, goals, "obstacle {}"),
    )


def spacing_of_walls(world: SphereWorld, goals: Array, convex_tau: float) -> Spacing:
    """Measure a world whose obstacles always touch, as the discs that cover a map's wall do.

    `convex_tau` is the tau at which the barrier of a convex shape may first reach a goal.
    """
    tau_goal = min(_tau_at_goals(world, goals, "a wall or obstacle"), Minimum(convex_tau, "a goal and a wall"))
    return Spacing(gap=Minimum(0.0, "the walls"), tau_apart=_NO_MINIMUM, tau_goal=tau_goal)


def widest_fleet_spacing(scenario: Scenario, workspace_radius: float) -> Minimum:
    """Return the largest r_bar (m) that the starts and goals allow under Assumption 3. It is negative if none is."""
    starts = np.array([robot.start for robot in scenario.robots])
    goals = np.array([robot.goal for robot in scenario.robots])
    radii = np.array([robot.radius for robot in scenario.robots])
    obstacles = scenario.fixed_obstacles.values()
    centers = np.array([obstacle.center for obstacle in obstacles]).reshape(-1, scenario.dimension)
    epsilon = scenario.goal_tolerance

    # Each array has a row for each robot.
    index = np.arange(len(radii))
    is_follower = (index > 0)[:, None]
    is_later = index[:, None] < index
    robot_contact = radii[:, None] + radii
    obstacle_contact = radii[:, None] + [obstacle.bounding_radius for obstacle in obstacles]

    def to_boundary(points: Array) -> Array:
        return workspace_radius - cdist(points, [scenario.workspace_center]) - radii[:, None]

    def only(mask: Array, gaps: Array) -> Array:
        return np.where(mask, gaps, np.inf)

    gaps_by_label = {
        "robot {}'s start and obstacle {}": only(is_follower, cdist(starts, centers) - obstacle_contact),
        "robot {}'s start and " + BOUNDARY: only(is_follower, to_boundary(starts)),
        "the starts of robots {} and {}": only(is_later & is_follower, cdist(starts, starts) - robot_contact),
        "robot {}'s goal and obstacle {}": cdist(goals, centers) - obstacle_contact - epsilon,
        "robot {}'s goal and " + BOUNDARY: to_boundary(goals) - epsilon,
        "the goals of robots {} and {}": only(is_later, cdist(goals, goals) - robot_contact - 2 * epsilon),
        "robot {}'s goal and robot {}'s start": only(is_later, cdist(goals, starts) - robot_contact - epsilon),
    }
    return min(_minimum(gaps / 2 - radii.max(), label) for label, gaps in gaps_by_label.items())


def fleet_tau(scenario: Scenario, r_bar: float) -> float:
    """Return the largest tau (m^2) at which the leader's barriers do not overlap in the followers' gaps of 2 r_bar."""
    robot_radius = min(robot.radius for robot in scenario.robots)
    obstacle_radii = [obstacle.bounding_radius for obstacle in scenario.fixed_obstacles.values()]
    contact_distance = robot_radius + min([robot_radius, *obstacle_radii])
    return r_bar**2 + 2 * r_bar * contact_distance


def needed_sensing(scenario: Scenario, r_bar: float, tau: float) -> float:
    """Return the greatest distance between centres (m) at which one robot is within another's barrier."""
    *_, second_largest, largest = sorted(robot.radius for robot in scenario.robots)
    return float(np.sqrt(tau + (3 * largest + second_largest + 2 * r_bar) ** 2))


def _minimum(values: Array, label: str, *numbers: Array) -> Minimum:
    """Find the least value. `label` is formatted with its entries in `numbers`, or without those, with its index."""
    if not values.size or values.min() == np.inf:
        return _NO_MINIMUM
    index = np.unravel_index(values.argmin(), values.shape)
    fields = [each[index] for each in numbers] if numbers else list(index)
    return Minimum(float(values[index]), label.format(*fields))


def _near_pairs(centers: Array, radii: Array) -> tuple[Array, Array]:
    """Return index pairs that include all overlapping balls, and each ball with its nearest neighbour."""
    if len(centers) < 2:
        return np.empty(0, int), np.empty(0, int)
    tree = cKDTree(centers)
    indices = np.arange(len(centers))
    nearest = tree.query(centers, 2)[1][:, 1]
    neighbours = tree.query_ball_point(centers, 2 * radii, return_sorted=False)
    first = np.concatenate([indices, np.repeat(indices, [len(each) for each in neighbours])])
    second = np.concatenate([nearest, np.fromiter(chain.from_iterable(neighbours), int)])
    distinct = first != second
    return np.minimum(first, second)[distinct], np.maximum(first, second)[distinct]


def _tau_at_overlap(distance: Array, radius: Array, other_radius: Array) -> Array:
    """Solve sqrt(radius^2 + tau) + sqrt(other_radius^2 + tau) = distance for tau."""
    with np.errstate(divide="ignore", invalid="ignore"):
        return ((distance**2 + radius**2 - other_radius**2) / (2 * distance)) ** 2 - radius**2


def _tau_at_goals(world: SphereWorld, goals: Array, obstacle_label: str) -> Minimum:
    """Return the tau at which a barrier first reaches a goal."""
    to_obstacles = cdist(goals, world.centers, "sqeuclidean") - world.radii**2
    to_boundary = world.workspace_radius**2 - np.sum((goals - world.workspace_center) ** 2, axis=1)
    goal = "robot {}'s goal and "
    return min(_minimum(to_obstacles, goal + obstacle_label), _minimum(to_boundary, goal + BOUNDARY))
