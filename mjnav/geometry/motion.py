"""*Movers*: spherical obstacles that follow piecewise cubic paths, and a search for those near a point at a time."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from mjnav.geometry.tree import NODE, NONE, box_tree, next_leaf
from mjnav.geometry.vector import Vec, norm, store, vec
from mjnav.jit import Array, Row, Table, by_reference, compiled, table

FOR_EVER = 1e15
"""A time (s) beyond the end of any run."""
_TIME_AXIS_SCALE = 10.0
"""Recorded movers are planar, so the third axis of their tree is time, at this many metres for each second."""

MOVER = np.dtype(
    [
        ("radius", np.float64),
        ("pieces", np.int64, 2),  # a range of its group's pieces, in order of time
        ("period", np.float64),  # after which its pieces repeat; 0 if they do not
    ],
    align=True,
)
PIECE = np.dtype(
    [
        ("start", np.float64),
        ("end", np.float64),
        ("origin", np.float64),  # the time at which the polynomial's variable is zero
        ("terms", np.float64, (4, 3)),
        ("mover", np.int64),
    ],
    align=True,
)


@by_reference
class MoverGroup(NamedTuple):
    """Movers that share a clock."""

    movers: Table
    pieces: Table
    tree: Table
    """A bounding-box tree: over the movers if they are scripted, and over the pieces if they are recorded."""
    lead: float
    """How far the group's clock is ahead of the run's (s)."""


@by_reference
class Movers(NamedTuple):
    """All the movers of a world. The scripted ones are numbered first, and are always present.

    A *cursor* is a position in a search through both groups' trees.
    """

    scripted: MoverGroup
    recorded: MoverGroup
    top_speed: float
    """A bound on every mover's speed (m/s)."""
    most_at_once: int
    """A bound on the number of movers that are present at one time."""


class MoverState(NamedTuple):
    """A mover at one instant. After a time t its centre is at center + velocity t + quadratic t^2 + cubic t^3."""

    number: int
    radius: float
    seconds: float
    """How long that polynomial stays valid (s)."""
    center: Vec
    velocity: Vec
    quadratic: Vec
    cubic: Vec


EMPTY_GROUP = MoverGroup(table(MOVER, 0), table(PIECE, 0), table(NODE, 0), 0.0)
NO_MOVERS = Movers(EMPTY_GROUP, EMPTY_GROUP, 0.0, 0)


class ScriptedPath(NamedTuple):
    """A mover that goes in a straight line from each point to the next. Unless it loops, it waits at both ends."""

    radius: float
    times: Array
    points: Array
    """(count, 3): its position at each of the `times` (m)."""
    loops: bool = False


def scripted(scripts: Sequence[ScriptedPath]) -> MoverGroup:
    """Return the group of movers that follow these paths. A loop also repeats before its first time."""
    if not scripts:
        return EMPTY_GROUP
    parts = [_pieces_of(script, number) for number, script in enumerate(scripts)]
    ends = np.cumsum([0, *map(len, parts)])
    radii = np.array([script.radius for script in scripts])
    periods = [np.ptp(script.times) if script.loops else 0.0 for script in scripts]
    movers = table(MOVER, len(scripts), radius=radii, pieces=np.column_stack([ends[:-1], ends[1:]]), period=periods)
    low = np.array([script.points.min(axis=0) for script in scripts])
    high = np.array([script.points.max(axis=0) for script in scripts])
    return MoverGroup(movers, np.concatenate(parts), box_tree(low - radii[:, None], high + radii[:, None]), 0.0)


def _pieces_of(script: ScriptedPath, number: int) -> Table:
    """Return the `PIECE` rows of one scripted mover."""
    times, points = script.times, script.points
    pieces = table(PIECE, len(times) + 1, start=[-FOR_EVER, *times], end=[*times, FOR_EVER], mover=number)
    pieces["origin"] = [times[0], *times]
    pieces["terms"][:, 0] = np.vstack([points[0], points])
    pieces["terms"][1:-1, 1] = np.diff(points, axis=0) / np.diff(times)[:, None]
    return pieces[1:-1] if script.loops else pieces


def recorded(numbers: Array, times: Array, points: Array, radii: Array) -> MoverGroup:
    """Return the group of movers that interpolate recorded rows.

    The rows are sorted by the mover's number and then by time, and each mover has at least two. The interpolation is
    Fritsch and Butland's: the velocity is continuous, and the path never overshoots a row.
    """
    is_a_step = np.diff(numbers) == 0
    spans = np.where(is_a_step, np.diff(times), 1.0)[:, None]
    secants = np.diff(points, axis=0) / spans
    before, after = secants[:-1], secants[1:]
    weights = 2 * spans[1:] + spans[:-1], spans[1:] + 2 * spans[:-1]
    with np.errstate(all="ignore"):
        harmonic = np.where(before * after > 0, sum(weights) / (weights[0] / before + weights[1] / after), 0.0)
    is_inner = (is_a_step[:-1] & is_a_step[1:])[:, None]
    leaving = np.vstack([secants[:1], np.where(is_inner, harmonic, after)])
    arriving = np.vstack([np.where(is_inner, harmonic, before), secants[-1:]])
    quadratic = (3 * secants - 2 * leaving - arriving) / spans
    cubic = (leaving + arriving - 2 * secants) / spans**2
    terms = np.stack([points[:-1], leaving, quadratic, cubic], axis=1)
    pieces = table(PIECE, len(spans), start=times[:-1], end=times[1:], origin=times[:-1], terms=terms)[is_a_step]
    pieces["mover"] = numbers[:-1][is_a_step]

    ends = np.searchsorted(pieces["mover"], np.arange(len(radii) + 1))
    movers = table(MOVER, len(radii), radius=radii, pieces=np.column_stack([ends[:-1], ends[1:]]))
    reach = radii[pieces["mover"], None]
    low = np.minimum(points[:-1], points[1:])[is_a_step] - reach
    high = np.maximum(points[:-1], points[1:])[is_a_step] + reach
    low[:, 2] = _TIME_AXIS_SCALE * pieces["start"]
    high[:, 2] = _TIME_AXIS_SCALE * pieces["end"]
    return MoverGroup(movers, pieces, box_tree(low, high), 0.0)


def top_speeds(pieces: Table) -> Array:
    """Return a bound on each piece's speed (m/s): the longest of the three Bezier control points of its velocity."""
    spans = np.minimum(pieces["end"] - pieces["start"], FOR_EVER)[:, None]
    _, first, quadratic, cubic = np.moveaxis(pieces["terms"], 1, 0)
    middle = first + quadratic * spans
    return np.linalg.norm([first, middle, middle + (quadratic + 3 * cubic * spans) * spans], axis=2).max(axis=0)


@compiled
def next_mover(movers: Movers, cursor: int, point: Vec, time: float, span: float, reach: float) -> int:
    """Return the cursor of the next mover that may come within `reach` of a point, in `span` seconds from `time`.

    Pass NONE to start a search. NONE is returned at its end.
    """
    first_recorded = len(movers.scripted.tree)
    if cursor < first_recorded:
        leaf = next_leaf(movers.scripted.tree, cursor, point, reach)
        if leaf != NONE:
            return leaf
    group = movers.recorded
    then = time + group.lead
    middle = Vec(point.x, point.y, _TIME_AXIS_SCALE * (then + span / 2))
    leaf = max(cursor - first_recorded, NONE)
    while True:
        leaf = next_leaf(group.tree, leaf, middle, math.hypot(reach, _TIME_AXIS_SCALE * span / 2) + 1e-6)
        if leaf == NONE:
            return NONE
        piece = group.pieces[group.tree[leaf].item]
        if piece.start <= then + span and then < piece.end:
            return first_recorded + leaf


@compiled
def _state_on_piece(group: MoverGroup, piece: Row, first_number: int, then: float) -> MoverState:
    """Return a mover's state on one piece of its path, at the time `then` on the group's clock."""
    t = then - piece.origin
    center = vec(piece.terms[0])
    velocity = vec(piece.terms[1])
    quadratic = vec(piece.terms[2])
    cubic = vec(piece.terms[3])
    return MoverState(
        first_number + piece.mover,
        group.movers[piece.mover].radius,
        piece.end - then,
        center + t * (velocity + t * (quadratic + t * cubic)),
        velocity + t * (2.0 * quadratic + 3 * t * cubic),
        quadratic + 3 * t * cubic,
        cubic,
    )


@compiled
def _state_in_group(group: MoverGroup, mover: int, first_number: int, time: float) -> MoverState:
    """Return the state of one of a group's movers. The piece is found by bisection."""
    low, high = group.movers[mover].pieces
    then = time + group.lead
    if group.movers[mover].period:
        then = group.pieces[low].start + (then - group.pieces[low].start) % group.movers[mover].period
    while high - low > 1:
        middle = (low + high) // 2
        if group.pieces[middle].start <= then:
            low = middle
        else:
            high = middle
    return _state_on_piece(group, group.pieces[low], first_number, then)


@compiled
def state_at_cursor(movers: Movers, cursor: int, time: float) -> MoverState:
    """Return the state of the mover that a search has found. The time must be within the cursor's time span."""
    if cursor < len(movers.scripted.tree):
        return _state_in_group(movers.scripted, movers.scripted.tree[cursor].item, 0, time)
    group = movers.recorded
    piece = group.pieces[group.tree[cursor - len(movers.scripted.tree)].item]
    return _state_on_piece(group, piece, len(movers.scripted.movers), time + group.lead)


@compiled
def cursor_time_span(movers: Movers, cursor: int) -> tuple[float, float]:
    """Return the first and the last time (s) at which a cursor is valid."""
    if cursor < len(movers.scripted.tree):
        return -FOR_EVER, FOR_EVER
    group = movers.recorded
    piece = group.pieces[group.tree[cursor - len(movers.scripted.tree)].item]
    return piece.start - group.lead, piece.end - group.lead


@compiled
def lifetime(movers: Movers, number: int) -> tuple[float, float]:
    """Return the times (s) at which a mover appears and vanishes."""
    if number < len(movers.scripted.movers):
        return -FOR_EVER, FOR_EVER
    group = movers.recorded
    first, end = group.movers[number - len(movers.scripted.movers)].pieces
    return group.pieces[first].start - group.lead, group.pieces[end - 1].end - group.lead


@compiled
def state_of_mover(movers: Movers, number: int, time: float) -> MoverState:
    """Return the state of the mover with this number. The time should be within its `lifetime`."""
    count = len(movers.scripted.movers)
    if number < count:
        return _state_in_group(movers.scripted, number, 0, time)
    return _state_in_group(movers.recorded, number - count, count, time)


@compiled
def nearest_mover(movers: Movers, point: Vec, time: float, limit: float) -> tuple[float, int]:
    """Return the distance to the nearest mover's surface (m) and its number, or else `limit` and NONE."""
    min_distance = limit
    nearest = NONE
    reach = 0.5  # The search widens only while it finds nothing.
    while nearest == NONE and reach < min(limit, 1e13) * 4 and movers.most_at_once:
        cursor = next_mover(movers, NONE, point, time, 0.0, reach)
        while cursor != NONE:
            mover = state_at_cursor(movers, cursor, time)
            distance = norm(point - mover.center) - mover.radius
            if distance < min_distance and distance <= reach:
                min_distance, nearest = distance, mover.number
            cursor = next_mover(movers, cursor, point, time, 0.0, max(min(reach, min_distance), 0.0))
        reach *= 4
    return min_distance, nearest


SIGHTING = np.dtype(
    [("number", np.int64), ("radius", np.float64), ("center", np.float64, 3), ("velocity", np.float64, 3)], align=True
)


@compiled
def fill_sightings(movers: Movers, point: Vec, time: float, reach: float, found: Table) -> int:
    """Write the rows that `sightings` returns into `found`, and return their number."""
    count = 0
    cursor = next_mover(movers, NONE, point, time, 0.0, reach)
    while cursor != NONE:
        mover = state_at_cursor(movers, cursor, time)
        if norm(point - mover.center) - mover.radius <= reach:
            found[count].number = mover.number
            found[count].radius = mover.radius
            store(mover.center, found[count].center)
            store(mover.velocity, found[count].velocity)
            count += 1
        cursor = next_mover(movers, cursor, point, time, 0.0, reach)
    return count


def sightings(movers: Movers, point: Vec, time: float, reach: float) -> Table:
    """Return a `SIGHTING` row for each mover whose surface is within `reach` (m) of a point."""
    found = np.empty(movers.most_at_once, SIGHTING)
    if not movers.most_at_once:  # A world without movers need not compile the search.
        return found
    return found[: fill_sightings(movers, point, float(time), float(reach), found)]


@compiled
def _fill_positions(movers: Movers, number: int, times: Array, positions: Array) -> None:
    appears, vanishes = lifetime(movers, number)
    for index, time in enumerate(times):
        if appears <= time <= vanishes:
            store(state_of_mover(movers, number, time).center, positions[index])


def mover_positions(movers: Movers, number: int, times: Array) -> Array:
    """Return a mover's positions (times, 3), with NaN while it is absent."""
    positions = np.full((len(times), 3), np.nan)
    _fill_positions(movers, int(number), np.ascontiguousarray(times, float), positions)
    return positions


def radii_of(movers: Movers) -> Array:
    """Return each mover's radius (m), by its number."""
    return np.concatenate([movers.scripted.movers["radius"], movers.recorded.movers["radius"]])


def present_between(movers: Movers, start: float, end: float) -> Array:
    """Return the numbers of the movers that are present at some time from `start` to `end`."""
    group = movers.recorded
    first, last = (group.movers["pieces"] - [0, 1]).T
    is_there = (group.pieces["start"][first] <= end + group.lead) & (group.pieces["end"][last] > start + group.lead)
    return np.flatnonzero(np.concatenate([np.ones(len(movers.scripted.movers), bool), is_there]))
