"""Planning a path that prefers clearance, on a lattice that is refined until one is found."""

import itertools
import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import ndimage, sparse
from scipy.sparse import csgraph

from mjnav.geometry.shapes import turned
from mjnav.geometry.vector import in_space, vec
from mjnav.jit import Array, compiled
from mjnav.world.clearance import World, nearest_surface
from mjnav.world.source import Region

_FIRST_NODES, _MOST_NODES = {2: 1_100_000, 3: 250_000}, {2: 4_500_000, 3: 2_100_000}
_REFINEMENTS = 3
_CHUNK = 65_536
_STRIDES = 8
"""How many points of a path are tried as waypoints, in the length of their tolerance."""
_KEPT = 0.8
"""The part of a path's clearance that a short cut must keep."""


class Trip(NamedTuple):
    world: World
    start: Array
    goal: Array
    keep_out: Callable[[Array], Array]
    """Which of some points (count, 3) the law cannot enter, although they are clear."""
    berth: float = 0.0
    """A clearance that is worth a detour. It is at least one and a half of the robot's radius."""


class NoRouteError(Exception):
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
    """As the world is when a run begins."""
    distances = np.empty(len(points))
    _fill_distances(world, in_space(points), distances)
    return distances


@dataclass
class Lattice:
    trip: Trip
    region: Region
    pitch: float

    def __post_init__(self) -> None:
        self.shape = tuple((self.region.size // self.pitch).astype(int) + 1)
        count = math.prod(self.shape)
        chunks = (np.arange(first, min(first + _CHUNK, count)) for first in range(0, count, _CHUNK))
        self.room = np.concatenate([self._room(self.points(nodes)) for nodes in chunks]).reshape(self.shape)
        """The radius that can travel from a node to any neighbour with as much room."""

    def points(self, nodes: Array) -> Array:
        offsets = in_space(np.column_stack(np.unravel_index(nodes, self.shape))) * self.pitch
        return turned(offsets, self.region.yaw) + in_space([self.region.corner])

    def _room(self, points: Array) -> Array:
        distance = np.where(self.trip.keep_out(points), 0, distances_to_surfaces(self.trip.world, points).clip(0))
        half_diagonal_squared = len(self.shape) * self.pitch**2 / 4
        return np.sqrt((distance**2 - half_diagonal_squared).clip(0))

    def nodes_in_sight(self, point: Array) -> Array:
        """The nodes around a point with no surface in between, nearest first."""
        local = turned(in_space([point - self.region.corner]), -self.region.yaw)[0, : len(self.shape)] / self.pitch
        around = np.rint(local).astype(int) + list(itertools.product(range(-2, 3), repeat=len(self.shape)))
        nodes = np.ravel_multi_index(tuple(around.T), self.shape, mode="clip")
        apart = np.linalg.norm(self.points(nodes) - in_space([point]), axis=1)
        in_sight = distances_to_surfaces(self.trip.world, point[None]) + self.room.flat[nodes] > apart
        return nodes[in_sight][np.argsort(apart[in_sight], kind="stable")]

    def regions(self, radius: float) -> Array:
        """For each node, a number that it shares with those that a robot can reach from it. It is 0 if blocked."""
        return ndimage.label(self.room > radius, np.ones((3,) * len(self.shape)))[0]

    def connection(self, radius: float) -> tuple[Array, int, int] | None:
        """The nodes that a robot can reach, and those at which it joins and leaves the lattice."""
        regions = self.regions(radius)
        for first, last in itertools.product(self.nodes_in_sight(self.trip.start), self.nodes_in_sight(self.trip.goal)):
            if regions.flat[first] == regions.flat[last] > 0:
                return regions == regions.flat[first], first, last
        return None

    def cheapest_path(self, radius: float, reachable: Array, first: int, last: int) -> Array:
        nodes = np.flatnonzero(reachable)
        number = np.full(self.shape, -1, np.int32)
        number.flat[nodes] = np.arange(len(nodes))
        comfortable = max(1.5 * max(radius, 2 * self.pitch), self.trip.berth)
        toll = 1 + (comfortable / (self.room.flat[nodes] - radius + 1e-3 * self.pitch)) ** 2
        steps = [step for step in itertools.product((-1, 0, 1), repeat=len(self.shape)) if step > (0,) * len(step)]
        padded = np.pad(number, 1, constant_values=-1)
        shifted = (
            padded[tuple(slice(1 + s, 1 + s + n) for s, n in zip(step, self.shape, strict=True))] for step in steps
        )
        others = np.column_stack([numbers[reachable] for numbers in shifted])
        linked = others >= 0
        costs = ((toll[:, None] + toll[others]) * np.linalg.norm(steps, axis=1))[linked]
        graph = sparse.csr_array(
            (costs, others[linked], np.r_[0, linked.sum(axis=1).cumsum()].astype(np.int32)), (len(nodes),) * 2
        )
        towards_goal = csgraph.dijkstra(graph, directed=False, indices=number.flat[last], return_predecessors=True)[1]
        path = [number.flat[first]]
        while towards_goal[path[-1]] >= 0:
            path.append(towards_goal[path[-1]])
        return self.points(nodes[path])[:, : len(self.shape)]

    def widest(self, too_wide: float) -> float:
        low, high = 0.0, too_wide
        while high - low > too_wide / 200:
            low, high = ((low + high) / 2, high) if self.connection((low + high) / 2) else (low, (low + high) / 2)
        return low


def pitches(region: Region, radius: float) -> Iterator[float]:
    def nodes(pitch: float) -> float:
        return float(np.prod(region.size // pitch + 1))

    dimension = len(region.size)
    pitch = region.cell_size * 2.0 ** round(math.log2(max(radius / 4, region.size.max() / 1e4) / region.cell_size))
    while nodes(pitch) > _FIRST_NODES[dimension]:
        pitch *= 2
    while nodes(pitch / 2) < 2_000:
        pitch /= 2
    finer = (pitch / 2**halving for halving in range(_REFINEMENTS + 1))
    return itertools.takewhile(lambda pitch: nodes(pitch) <= _MOST_NODES[dimension], finer)


def plan(trip: Trip, region: Region, radius: float) -> Array:
    """A dense path (count, dimension) from start to goal, along which a ball of `radius` touches nothing."""
    for pitch in pitches(region, radius):
        lattice = Lattice(trip, region, pitch)
        if connection := lattice.connection(radius):
            return np.vstack([trip.start, lattice.cheapest_path(radius, *connection), trip.goal])
    raise NoRouteError(lattice.widest(radius), lattice)


def evenly_spaced(path: Array, spacing: float) -> Array:
    """Points along a path, at most `spacing` apart, without its ends."""
    travelled = np.r_[0, np.linalg.norm(np.diff(path, axis=0), axis=1).cumsum()]
    stations = np.linspace(0, travelled[-1], math.ceil(travelled[-1] / spacing) + 1)[1:-1]
    return np.column_stack([np.interp(stations, travelled, coordinate) for coordinate in path.T])


def without_ends(clearances: Array) -> slice:
    """The part of a path after it has drawn away from whatever is by its start, and before it nears the goal."""
    first = np.argmax(np.append(np.diff(clearances) < 0, True))
    last = len(clearances) - 1 - np.argmax(np.append(np.diff(clearances[::-1]) < 0, True))
    return slice(min(first, last), max(first, last) + 1)


def _handed_over(place: Array, target: Array, tolerance: float) -> Array:
    """Where a robot that makes straight for a target comes within its tolerance."""
    return target + (place - target) * tolerance / max(math.dist(place, target), tolerance)


def pursued(points: Array, tolerance: float) -> Array:
    """The corners of the path of a robot that makes straight for each point in turn, with nothing in its way."""
    turns = itertools.accumulate(points[:-1], lambda place, target: _handed_over(place, target, tolerance))
    return np.vstack([*turns, points[-1]])


def farthest_in_sight(trip: Trip, path: Array, radius: float, tolerance: float) -> Array:
    """Few waypoints from a dense path, since a robot slows for each. They leave it most of the path's clearance."""
    path = np.vstack([path[0], evenly_spaced(path, tolerance / _STRIDES), path[-1]])
    wanted = radius + np.minimum(_KEPT * (distances_to_surfaces(trip.world, path) - radius), max(trip.berth, radius))

    def is_in_sight(place: Array, first: int, last: int) -> bool:
        line = np.linspace(place, path[last], last - first + 1)[1:]
        is_clear = distances_to_surfaces(trip.world, line) >= wanted[first + 1 : last + 1]
        return bool(is_clear.all() and not trip.keep_out(in_space(line)).any())

    place = path[0]
    chosen = [0]
    while True:
        beside = max(chosen[-1] - _STRIDES, 0)
        target = chosen[-1] + _STRIDES // 2
        while target < len(path) - 1:
            further = min(target + 1 + (target - beside) // 16, len(path) - 1)
            if not is_in_sight(place, beside, further):
                break
            target = further
        if target >= len(path) - 1:
            return path[chosen[1:]]
        chosen.append(target)
        place = _handed_over(place, path[target], tolerance)
