"""What the law knows, in the form that compiled code reads. No true mass or drag appears here."""

import copy
from typing import NamedTuple

import numpy as np

from mjnav.geometry.grid import Grid
from mjnav.geometry.motion import NO_MOVERS, Movers, radii_of
from mjnav.geometry.nearest import Convexes
from mjnav.geometry.vector import VECTOR, Vec, as_vec, vec
from mjnav.jit import Array, Table, by_reference, compiled

# A state is an array with a row for each robot. The law reads these columns, and a plant may add more.
POSITION, VELOCITY, MASS_ESTIMATE, ALPHA_ESTIMATE, STATE_SIZE = 0, 3, 6, 7, 8
ESTIMATES = STATE_SIZE - MASS_ESTIMATE
NOWHERE = 1e15
"""The coordinate that marks an unused row of `Law.scanned`."""


@compiled
def position(state: Array, robot: int) -> Vec:
    return vec(state[robot, POSITION:])


@compiled
def velocity(state: Array, robot: int) -> Vec:
    return vec(state[robot, VELOCITY:])


class Gains(NamedTuple):
    """The law's gains, under the paper's symbols."""

    cruise_speed: float
    """The bound on the goal's attraction (m/s). It is infinite for the paper's law."""
    k1: float
    k2: float
    k_v: float
    k_phi: float
    k_m: float
    k_alpha: float
    tau: float
    sigma_m: float
    sigma_alpha: float
    mass_prior: float
    escape: bool


class FleetRules(NamedTuple):
    """The distances that govern a fleet."""

    margin: float
    """The extra clearance that followers keep (m): the paper's 2 r_M + 2 r_bar."""
    sensing_radius: float
    """The range within which robots sense each other (m)."""
    epsilon: float
    """The goal tolerance (m)."""
    least_start_gap: float
    """A follower gives up part of a margin that would leave it a smaller d at its start (m^2). The paper's is 0."""


ROBOT = np.dtype([("start", *VECTOR), ("goal", *VECTOR), ("radius", np.float64)], align=True)

LEG = np.dtype(
    [
        ("leader", np.int64),  # the robots before it have arrived; in the last leg, all of them
        ("target", *VECTOR),
        ("tolerance", np.float64),  # the leg ends when the leader is this near its target
    ],
    align=True,
)

OBSTACLE = np.dtype(
    [
        ("center", *VECTOR),
        ("radius", np.float64),  # in the model world: for a shape, rho minus the robot's radius
        ("collar", np.int64),  # a shape's row in Shapes.collars; NONE for a sphere
    ],
    align=True,
)

COLLAR = np.dtype(
    [
        ("center", *VECTOR),
        ("obstacle", np.int64),
        ("rho", np.float64),  # the radius of the model sphere (m)
        ("width", np.float64),
        ("reach", np.float64),  # no part of the collar is farther from the centre
        ("power", np.float64),
        ("terms", np.int64, 2),  # the shape of its envelope's coefficients
        ("stretch", np.float64),  # sup |J|
        ("squeeze", np.float64),  # sup |J^-1|
        ("mapped", np.bool_),  # false for a shape with no room for a collar: it is a barrier, but no part of H
    ],
    align=True,
)

BARRIER = np.dtype(
    [
        ("center", *VECTOR),
        ("velocity", *VECTOR),
        ("radius", np.float64),
        ("kind", np.int64),
        ("collar", np.int64),  # the collar of a shape that H leaves unmapped; otherwise NONE
        ("convex", np.int64),  # a row of Law.convexes, whose nearest point is then the centre; otherwise NONE
    ],
    align=True,
)


@by_reference
class Shapes(NamedTuple):
    """The star world's map H."""

    collars: Table
    coefficients: Array
    """(collars, j, m): each envelope's series, padded with zeros."""
    tree: Table
    """A bounding-box tree over the collars."""


@by_reference
class Law(NamedTuple):
    """The gains, the known world and the robots' tasks: all that the law reads, apart from the state."""

    gains: Gains
    g: Vec
    """The paper's g: minus gravity."""
    workspace_center: Vec
    workspace_radius: float
    fleet: FleetRules
    robots: Table
    legs: Table
    obstacles: Table
    obstacle_tree: Table
    goal_tree: Table
    shapes: Shapes
    convexes: Convexes
    movers: Movers
    scanned: Array
    """(robots, surfaces, 3): the nearest point of each surface that a lidar has found. Unused rows are NOWHERE."""
    aim: Array
    """(1, 3): the current target of the lidar's planner. Without that planner it is empty."""
    sight: float
    """The range within which a moving obstacle is sensed (m)."""
    clock: Array
    """(1,): the time (s). The caller sets it before it evaluates the law."""
    sensed_at: Array
    """(robots, obstacles): when each robot first sensed each obstacle (s). One with no column is always known."""
    as_of: Array
    """(1,): obstacles first sensed after this time (s) are ignored. It serves to evaluate a run's past states."""
    # Scratch space, so that one Law serves one thread at a time.
    grid: Grid
    barriers: Table


@compiled
def knows(law: Law, robot: int, obstacle: int) -> bool:
    """Return whether a robot has sensed an obstacle, or was told of it."""
    return obstacle >= law.sensed_at.shape[1] or law.sensed_at[robot, obstacle] <= law.as_of[0]


def obstacle_radii(law: Law) -> Array:
    """Return the radii of the spheres that the barriers surround (m).

    For a convex shape or a scanned surface, that sphere slides over the surface, and may have a radius of 0.
    """
    scanned = np.zeros(min(law.scanned.size, 1))
    return np.concatenate([law.obstacles["radius"], law.convexes.cores["rounding"], radii_of(law.movers), scanned])


def set_goal(law: Law, goal: tuple[float, ...]) -> bool:
    """Give the first robot this goal, in place, and return whether it is a new one. A fleet's goals must not change."""
    if as_vec(goal) == tuple(law.robots["goal"][0]):
        return False
    law.robots["goal"][0] = law.legs["target"][leg_to_goal(law)] = as_vec(goal)
    return True


def leg_to_goal(law: Law) -> int:
    """Return the leg in which the last robot heads for its goal. In the next and last one, every robot has arrived."""
    return len(law.legs) - 2


def without_movers(law: Law) -> Law:
    """Return the law without its moving obstacles, for questions that do not depend on the time."""
    return law._replace(movers=NO_MOVERS)


def without_scans(law: Law) -> Law:
    """Return the law without its scanned surfaces, which hold only for the latest tick and not for past states."""
    return law._replace(scanned=np.empty((len(law.robots), 0, 3)), aim=np.empty((0, 3)))


def private_copy(law: Law) -> Law:
    """Return the same law with its own scratch space, goals and record of sensed obstacles, for another run."""
    written = {
        name: getattr(law, name).copy() for name in ("barriers", "sensed_at", "scanned", "aim", "robots", "legs")
    }
    return law._replace(grid=copy.deepcopy(law.grid), clock=np.zeros(1), **written)
