"""Planning a path that prefers clearance, on a lattice that is refined until one is found."""

import itertools
import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import scipy

from mjnav.geometry.shapes import turned
from mjnav.geometry.vector import in_space, vec
from mjnav.jit import Array, compiled
from mjnav.world.clearance import World, nearest_surface
from mjnav.world.source import Region

_MAX_INITIAL_NODES = {2: 1_100_000, 3: 250_000}
"""The size limit of the first lattice that is tried, by dimension."""
_MAX_NODES = {2: 4_500_000, 3: 2_100_000}
"""The size limit of a refined lattice, by dimension."""
_REFINEMENTS = 3
_NODES_PER_CHUNK = 65_536
_SAMPLES_PER_TOLERANCE = 8
"""How many points of a path are tried as waypoints, for each waypoint tolerance of its length."""
_KEPT_CLEARANCE = 0.8
"""The fraction of a path's clearance that a shortcut must keep."""


class Trip(NamedTuple):
    """A start and a goal, and the world in which a path between them is planned."""

    world: World
    start: Array
    goal: Array
    keep_out: Callable[[Array], Array]
    """Takes points (count, 3), and returns a mask of those that the law cannot enter although they are free."""
    preferred_clearance: float = 0.0
    """The clearance that is worth a detour (m). The planner uses at least 1.5 times the robot's radius."""


class NoRouteError(Exception):
    """Raised when even the finest lattice has no path from the start to the goal."""

    def __init__(self, widest: float, lattice: "Lattice") -> None:
        self.lattice = lattice
        """The finest lattice that was searched."""
        self.widest = widest
        """The largest radius that would find a route; not positive if none would."""


@compiled
def _fill_distances(world: World, points: Array, distances: Array) -> None:
    for index in range(len(points)):
        distances[index] = nearest_surface(world, vec(points[index]))[0]


def distances_to_surfaces(world: World, points: Array) -> Array:
    """Return the distance from each point to the nearest fixed surface (m)."""
    distances = np.empty(len(points))
    _fill_distances(world, in_space(points), distances)
    return distances


@dataclass
class Lattice:
    """A regular grid of nodes over a region, with the free space around each. A node is known by its flat index."""

    trip: Trip
    region: Region
    pitch: float
    """The distance between neighbouring nodes (m)."""

    def __post_init__(self) -> None:
        self.shape = tuple((self.region.size // self.pitch).astype(int) + 1)
        count = math.prod(self.shape)
        chunks = (np.arange(first, min(first + _NODES_PER_CHUNK, count)) for first in range(0, count, _NODES_PER_CHUNK))
        self.room = np.concatenate([self._room(self.points(nodes)) for nodes in chunks]).reshape(self.shape)
        """For each node, the radius of a robot (m) that can move to any neighbour whose value is as large."""

    def points(self, nodes: Array) -> Array:
        """Return the positions (count, 3) of some nodes."""
        offsets = in_space(np.column_stack(np.unravel_index(nodes, self.shape))) * self.pitch
        return turned(offsets, self.region.yaw) + in_space([self.region.corner])

    def _room(self, points: Array) -> Array:
        distance = np.where(self.trip.keep_out(points), 0, distances_to_surfaces(self.trip.world, points).clip(0))
        half_diagonal_squared = len(self.shape) * self.pitch**2 / 4
        return np.sqrt((distance**2 - half_diagonal_squared).clip(0))

    def nodes_in_sight(self, point: Array) -> Array:
        """Return the nodes around a point with no surface in between, nearest first."""
        local = turned(in_space([point - self.region.corner]), -self.region.yaw)[0, : len(self.shape)] / self.pitch
        around = np.rint(local).astype(int) + list(itertools.product(range(-2, 3), repeat=len(self.shape)))
        nodes = np.ravel_multi_index(tuple(around.T), self.shape, mode="clip")
        distances = np.linalg.norm(self.points(nodes) - in_space([point]), axis=1)
        in_sight = distances_to_surfaces(self.trip.world, point[None]) + self.room.flat[nodes] > distances
        return nodes[in_sight][np.argsort(distances[in_sight], kind="stable")]

    def regions(self, radius: float) -> Array:
        """Label the connected regions of the nodes at which a robot of this radius fits. A blocked node has 0."""
        return scipy.ndimage.label(self.room > radius, np.ones((3,) * len(self.shape)))[0]

    def connection(self, radius: float) -> tuple[Array, int, int] | None:
        """Return a mask of the reachable nodes, and the route's first and last node. None if there is no route."""
        regions = self.regions(radius)
        for first, last in itertools.product(self.nodes_in_sight(self.trip.start), self.nodes_in_sight(self.trip.goal)):
            if regions.flat[first] == regions.flat[last] > 0:
                return regions == regions.flat[first], first, last
        return None

    def cheapest_path(self, radius: float, reachable: Array, first: int, last: int) -> Array:
        """Return the points of the cheapest path between two nodes. Travel costs more where the clearance is low."""
        nodes = np.flatnonzero(reachable)
        graph_index = np.full(self.shape, -1, np.int32)
        graph_index.flat[nodes] = np.arange(len(nodes))
        preferred = max(1.5 * max(radius, 2 * self.pitch), self.trip.preferred_clearance)
        node_costs = 1 + (preferred / (self.room.flat[nodes] - radius + 1e-3 * self.pitch)) ** 2
        # The graph is undirected, so one step of each opposite pair is enough.
        steps = [step for step in itertools.product((-1, 0, 1), repeat=len(self.shape)) if step > (0,) * len(step)]
        padded = np.pad(graph_index, 1, constant_values=-1)
        shifted = (
            padded[tuple(slice(1 + s, 1 + s + n) for s, n in zip(step, self.shape, strict=True))] for step in steps
        )
        neighbours = np.column_stack([indices[reachable] for indices in shifted])
        linked = neighbours >= 0
        costs = ((node_costs[:, None] + node_costs[neighbours]) * np.linalg.norm(steps, axis=1))[linked]
        row_starts = np.r_[0, linked.sum(axis=1).cumsum()].astype(np.int32)
        graph = scipy.sparse.csr_array((costs, neighbours[linked], row_starts), (len(nodes),) * 2)
        _, towards_goal = scipy.sparse.csgraph.dijkstra(
            graph, directed=False, indices=graph_index.flat[last], return_predecessors=True
        )
        path = [graph_index.flat[first]]
        while towards_goal[path[-1]] >= 0:
            path.append(towards_goal[path[-1]])
        return self.points(nodes[path])[:, : len(self.shape)]

    def widest(self, too_wide: float) -> float:
        """Return the largest radius (m) that has a route, by bisection below `too_wide`."""
        low, high = 0.0, too_wide
        while high - low > too_wide / 200:
            middle = (low + high) / 2
            if self.connection(middle):
                low = middle
            else:
                high = middle
        return low


def pitches(region: Region, radius: float) -> Iterator[float]:
    """Return the node spacings to try (m), from coarse to fine."""

    def node_count(pitch: float) -> float:
        return float(np.prod(region.size // pitch + 1))

    dimension = len(region.size)
    pitch = region.cell_size * 2.0 ** round(math.log2(max(radius / 4, region.size.max() / 1e4) / region.cell_size))
    while node_count(pitch) > _MAX_INITIAL_NODES[dimension]:
        pitch *= 2
    while node_count(pitch / 2) < 2_000:
        pitch /= 2
    finer = (pitch / 2**halving for halving in range(_REFINEMENTS + 1))
    return itertools.takewhile(lambda pitch: node_count(pitch) <= _MAX_NODES[dimension], finer)


def plan(trip: Trip, region: Region, radius: float) -> Array:
    """Return a dense path (count, dimension) from start to goal, along which a ball of `radius` touches nothing."""
    for pitch in pitches(region, radius):
        lattice = Lattice(trip, region, pitch)
        connection = lattice.connection(radius)
        if connection:
            return np.vstack([trip.start, lattice.cheapest_path(radius, *connection), trip.goal])
    raise NoRouteError(lattice.widest(radius), lattice)


def evenly_spaced(path: Array, spacing: float) -> Array:
    """Return points along a path, at most `spacing` apart, without its ends."""
    travelled = np.r_[0, np.linalg.norm(np.diff(path, axis=0), axis=1).cumsum()]
    stations = np.linspace(0, travelled[-1], math.ceil(travelled[-1] / spacing) + 1)[1:-1]
    return np.column_stack([np.interp(stations, travelled, coordinate) for coordinate in path.T])


def without_ends(clearances: Array) -> slice:
    """Return the part of a path between the first and the last local maximum of its clearance."""
    first = np.argmax(np.append(np.diff(clearances) < 0, True))
    last = len(clearances) - 1 - np.argmax(np.append(np.diff(clearances[::-1]) < 0, True))
    return slice(min(first, last), max(first, last) + 1)


def _switching_point(position: Array, target: Array, tolerance: float) -> Array:
    """Return the point at which a robot that drives straight to a target comes within the tolerance."""
    return target + (position - target) * tolerance / max(math.dist(position, target), tolerance)


def pursued(points: Array, tolerance: float) -> Array:
    """Return the corners of the path of a robot that drives straight to each point in turn, in free space."""
    turns = itertools.accumulate(points[:-1], lambda position, target: _switching_point(position, target, tolerance))
    return np.vstack([*turns, points[-1]])


def farthest_in_sight(trip: Trip, path: Array, radius: float, tolerance: float) -> Array:
    """Reduce a dense path to few waypoints, since a robot slows for each. Most of the path's clearance is kept."""
    path = np.vstack([path[0], evenly_spaced(path, tolerance / _SAMPLES_PER_TOLERANCE), path[-1]])
    clearances = distances_to_surfaces(trip.world, path) - radius
    needed_distances = radius + np.minimum(_KEPT_CLEARANCE * clearances, max(trip.preferred_clearance, radius))

    def is_in_sight(position: Array, first: int, last: int) -> bool:
        line = np.linspace(position, path[last], last - first + 1)[1:]
        is_clear = distances_to_surfaces(trip.world, line) >= needed_distances[first + 1 : last + 1]
        return bool(is_clear.all() and not trip.keep_out(in_space(line)).any())

    position = path[0]
    chosen = [0]
    while True:
        # The index of the point of the path that the robot is beside: one tolerance before its last waypoint.
        beside = max(chosen[-1] - _SAMPLES_PER_TOLERANCE, 0)
        target = chosen[-1] + _SAMPLES_PER_TOLERANCE // 2
        while target < len(path) - 1:
            further = min(target + 1 + (target - beside) // 16, len(path) - 1)
            if not is_in_sight(position, beside, further):
                break
            target = further
        if target >= len(path) - 1:
            return path[chosen[1:]]
        chosen.append(target)
        position = _switching_point(position, path[target], tolerance)
