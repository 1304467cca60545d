"""What the law knows, in the form that compiled code reads. No true mass or drag appears here."""

import copy
from typing import NamedTuple

import numpy as np

from mjnav.geometry.grid import Grid
from mjnav.geometry.motion import NO_MOVERS, Movers, radii_of
from mjnav.geometry.nearest import Convexes
from mjnav.geometry.vector import VECTOR, Vec, vec
from mjnav.jit import Array, Table, by_reference, compiled

# A state is an array with a row for each robot. The law reads these columns, and a plant may add more.
POSITION, VELOCITY, MASS_ESTIMATE, ALPHA_ESTIMATE, STATE_SIZE = 0, 3, 6, 7, 8
ESTIMATES = STATE_SIZE - MASS_ESTIMATE
NOWHERE = 1e15


@compiled
def position(state: Array, robot: int) -> Vec:
    return vec(state[robot, POSITION:])


@compiled
def velocity(state: Array, robot: int) -> Vec:
    return vec(state[robot, VELOCITY:])


class Gains(NamedTuple):
    cruise_speed: float
    """Infinite for the paper's pull."""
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
    margin: float
    """What followers keep beyond touching: the paper's 2 r_M + 2 r_bar."""
    sensing_radius: float
    epsilon: float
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
        ("radius", np.float64),  # in the model world: for a shape, rho less the robot's radius
        ("collar", np.int64),  # a shape's row in Law.collars; NONE for a sphere
    ],
    align=True,
)

COLLAR = np.dtype(
    [
        ("center", *VECTOR),
        ("obstacle", np.int64),
        ("rho", np.float64),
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
        ("collar", np.int64),  # that of a shape which H leaves unmapped; else NONE
        ("convex", np.int64),  # a row of Law.convexes, whose nearest point is then the centre; else NONE
    ],
    align=True,
)


@by_reference
class Shapes(NamedTuple):
    """The star world's map H."""

    collars: Table
    coefficients: Array
    """(collars, j, m): each envelope's series, padded."""
    tree: Table


@by_reference
class Law(NamedTuple):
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
    """(robots, surfaces, 3): the nearest point of each surface that a lidar has found. Spare ones are NOWHERE."""
    aim: Array
    """(1, 3): where a planner that runs as the robot goes would have it go now. Without one it is empty."""
    sight: float
    """A mover is heeded only while it is this near."""
    clock: Array
    """One number: the time. Whoever evaluates the law sets it first."""
    sensed_at: Array
    """(robots, obstacles): when each robot learnt of each obstacle. Those with no column are always known."""
    as_of: Array
    """One number: what was sensed later than this is not used. For looking back at a run."""
    # Scratch space, so that one Law serves one thread at a time.
    grid: Grid
    barriers: Table


@compiled
def knows(law: Law, robot: int, obstacle: int) -> bool:
    return obstacle >= law.sensed_at.shape[1] or law.sensed_at[robot, obstacle] <= law.as_of[0]


def obstacle_radii(law: Law) -> Array:
    """Of the spheres that the barriers are around. That of a convex shape slides over it, and may be a point."""
    scanned = np.zeros(min(law.scanned.size, 1))
    return np.concatenate([law.obstacles["radius"], law.convexes.cores["rounding"], radii_of(law.movers), scanned])


def without_movers(law: Law) -> Law:
    """For questions about a place, whatever the time."""
    return law._replace(movers=NO_MOVERS)


def without_scans(law: Law) -> Law:
    """For looking back at a run: what a lidar has told the law holds only for the latest tick."""
    return law._replace(scanned=np.empty((len(law.robots), 0, 3)), aim=np.empty((0, 3)))


def private_copy(law: Law) -> Law:
    """The same law with scratch space and a memory of its own, for another run."""
    written = {name: getattr(law, name).copy() for name in ("barriers", "sensed_at", "scanned", "aim")}
    return law._replace(grid=copy.deepcopy(law.grid), clock=np.zeros(1), **written)
