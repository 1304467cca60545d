"""Spheres that move, as pieces of cubic polynomials, and a search for those that are near a point at a time."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from mjnav.geometry.tree import NODE, NONE, box_tree, next_leaf
from mjnav.geometry.vector import Vec, norm, store, vec
from mjnav.jit import Array, Row, Table, by_reference, compiled, table

FOR_EVER = 1e15
_METRES_A_SECOND = 10.0
"""Recorded movers are planar, so their tree has time for its third axis, at this scale."""

MOVER = np.dtype(
    [
        ("radius", np.float64),
        ("pieces", np.int64, 2),  # a range, in order of time
        ("period", np.float64),  # after which its pieces repeat; 0 if they do not
    ],
    align=True,
)
PIECE = np.dtype(
    [
        ("start", np.float64),
        ("end", np.float64),
        ("origin", np.float64),  # the time from which its polynomial counts
        ("terms", np.float64, (4, 3)),
        ("mover", np.int64),
    ],
    align=True,
)


@by_reference
class Group(NamedTuple):
    """Movers that share a clock."""

    movers: Table
    pieces: Table
    tree: Table
    """Over the movers if they are scripted, and so always there. Over the pieces if they are recorded."""
    lead: float
    """How far its clock is ahead of the run's."""


@by_reference
class Movers(NamedTuple):
    """They are numbered from the scripted ones on. A *cursor* is a place in a search of both trees."""

    scripted: Group
    recorded: Group
    top_speed: float
    most_at_once: int


class Passage(NamedTuple):
    """How a mover goes on from some instant: its place and the further terms of a cubic in the time since."""

    number: int
    radius: float
    seconds: float
    """For how long that holds."""
    center: Vec
    velocity: Vec
    quadratic: Vec
    cubic: Vec


NOBODY = Group(table(MOVER, 0), table(PIECE, 0), table(NODE, 0), 0.0)
NO_MOVERS = Movers(NOBODY, NOBODY, 0.0, 0)


class Script(NamedTuple):
    radius: float
    times: Array
    points: Array
    """(count, 3). It goes straight from each to the next, and waits at either end unless it loops."""
    loops: bool = False


def scripted(scripts: Sequence[Script]) -> Group:
    """A loop repeats from its first time, both ways."""
    if not scripts:
        return NOBODY
    parts = [_pieces_of(script, number) for number, script in enumerate(scripts)]
    ends = np.cumsum([0, *map(len, parts)])
    radii = np.array([script.radius for script in scripts])
    periods = [np.ptp(script.times) if script.loops else 0.0 for script in scripts]
    movers = table(MOVER, len(scripts), radius=radii, pieces=np.column_stack([ends[:-1], ends[1:]]), period=periods)
    low, high = (np.array([extreme(script.points, axis=0) for script in scripts]) for extreme in (np.min, np.max))
    return Group(movers, np.concatenate(parts), box_tree(low - radii[:, None], high + radii[:, None]), 0.0)


def _pieces_of(script: Script, number: int) -> Table:
    times, points = script.times, script.points
    pieces = table(PIECE, len(times) + 1, start=[-FOR_EVER, *times], end=[*times, FOR_EVER], mover=number)
    pieces["origin"] = [times[0], *times]
    pieces["terms"][:, 0] = np.vstack([points[0], points])
    pieces["terms"][1:-1, 1] = np.diff(points, axis=0) / np.diff(times)[:, None]
    return pieces[1:-1] if script.loops else pieces


def recorded(numbers: Array, times: Array, points: Array, radii: Array) -> Group:
    """Rows are in order of the mover's number, and then of time. Each mover has at least two.

    The interpolation is Fritsch and Butland's: its velocity is continuous, and it never overshoots a row.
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
    low[:, 2] = _METRES_A_SECOND * pieces["start"]
    high[:, 2] = _METRES_A_SECOND * pieces["end"]
    return Group(movers, pieces, box_tree(low, high), 0.0)


def top_speeds(pieces: Table) -> Array:
    """A bound for each: the longest of the three control points of its velocity."""
    spans = np.minimum(pieces["end"] - pieces["start"], FOR_EVER)[:, None]
    _, first, quadratic, cubic = np.moveaxis(pieces["terms"], 1, 0)
    middle = first + quadratic * spans
    return np.linalg.norm([first, middle, middle + (quadratic + 3 * cubic * spans) * spans], axis=2).max(axis=0)


@compiled
def next_mover(movers: Movers, cursor: int, point: Vec, time: float, span: float, reach: float) -> int:
    """The next that may come within `reach` of a point in the `span` seconds from `time`. NONE starts and ends."""
    first_recorded = len(movers.scripted.tree)
    if cursor < first_recorded:
        leaf = next_leaf(movers.scripted.tree, cursor, point, reach)
        if leaf != NONE:
            return leaf
    group = movers.recorded
    then = time + group.lead
    middle = Vec(point.x, point.y, _METRES_A_SECOND * (then + span / 2))
    leaf = max(cursor - first_recorded, NONE)
    while True:
        leaf = next_leaf(group.tree, leaf, middle, math.hypot(reach, _METRES_A_SECOND * span / 2) + 1e-6)
        if leaf == NONE:
            return NONE
        piece = group.pieces[group.tree[leaf].item]
        if piece.start <= then + span and then < piece.end:
            return first_recorded + leaf


@compiled
def _passage(group: Group, piece: Row, first_number: int, then: float) -> Passage:
    t = then - piece.origin
    center, velocity, quadratic, cubic = (
        vec(piece.terms[0]),
        vec(piece.terms[1]),
        vec(piece.terms[2]),
        vec(piece.terms[3]),
    )
    return Passage(
        first_number + piece.mover,
        group.movers[piece.mover].radius,
        piece.end - then,
        center + t * (velocity + t * (quadratic + t * cubic)),
        velocity + t * (2.0 * quadratic + 3 * t * cubic),
        quadratic + 3 * t * cubic,
        cubic,
    )


@compiled
def _own_passage(group: Group, mover: int, first_number: int, time: float) -> Passage:
    low, high = group.movers[mover].pieces
    then = time + group.lead
    if group.movers[mover].period:
        then = group.pieces[low].start + (then - group.pieces[low].start) % group.movers[mover].period
    while high - low > 1:
        middle = (low + high) // 2
        low, high = (middle, high) if group.pieces[middle].start <= then else (low, middle)
    return _passage(group, group.pieces[low], first_number, then)


@compiled
def passage_at(movers: Movers, cursor: int, time: float) -> Passage:
    """Of the mover that a search has found. The time must be within its `presence`."""
    if cursor < len(movers.scripted.tree):
        return _own_passage(movers.scripted, movers.scripted.tree[cursor].item, 0, time)
    group = movers.recorded
    piece = group.pieces[group.tree[cursor - len(movers.scripted.tree)].item]
    return _passage(group, piece, len(movers.scripted.movers), time + group.lead)


@compiled
def presence(movers: Movers, cursor: int) -> tuple[float, float]:
    """From when until when a search's find stands for its mover."""
    if cursor < len(movers.scripted.tree):
        return -FOR_EVER, FOR_EVER
    group = movers.recorded
    piece = group.pieces[group.tree[cursor - len(movers.scripted.tree)].item]
    return piece.start - group.lead, piece.end - group.lead


@compiled
def lifetime(movers: Movers, number: int) -> tuple[float, float]:
    """When a mover appears, and when it vanishes."""
    if number < len(movers.scripted.movers):
        return -FOR_EVER, FOR_EVER
    group = movers.recorded
    first, end = group.movers[number - len(movers.scripted.movers)].pieces
    return group.pieces[first].start - group.lead, group.pieces[end - 1].end - group.lead


@compiled
def passage_of(movers: Movers, number: int, time: float) -> Passage:
    """By its number. The time should be within its `lifetime`."""
    count = len(movers.scripted.movers)
    if number < count:
        return _own_passage(movers.scripted, number, 0, time)
    return _own_passage(movers.recorded, number - count, count, time)


@compiled
def nearest_mover(movers: Movers, point: Vec, time: float, limit: float) -> tuple[float, int]:
    """The distance to its surface, and its number. They are `limit` and NONE if none is nearer than that."""
    least = limit
    nearest = NONE
    reach = 0.5
    while nearest == NONE and reach < min(limit, 1e13) * 4 and movers.most_at_once:  # Near ones spare a wide search.
        cursor = next_mover(movers, NONE, point, time, 0.0, reach)
        while cursor != NONE:
            passage = passage_at(movers, cursor, time)
            distance = norm(point - passage.center) - passage.radius
            if distance < least and distance <= reach:
                least, nearest = distance, passage.number
            cursor = next_mover(movers, cursor, point, time, 0.0, max(min(reach, least), 0.0))
        reach *= 4
    return least, nearest


SIGHTING = np.dtype(
    [("number", np.int64), ("radius", np.float64), ("center", np.float64, 3), ("velocity", np.float64, 3)], align=True
)


@compiled
def _fill_sightings(movers: Movers, point: Vec, time: float, reach: float, found: Table) -> int:
    count = 0
    cursor = next_mover(movers, NONE, point, time, 0.0, reach)
    while cursor != NONE:
        passage = passage_at(movers, cursor, time)
        if norm(point - passage.center) - passage.radius <= reach:
            found[count].number = passage.number
            found[count].radius = passage.radius
            store(passage.center, found[count].center)
            store(passage.velocity, found[count].velocity)
            count += 1
        cursor = next_mover(movers, cursor, point, time, 0.0, reach)
    return count


def sightings(movers: Movers, point: Vec, time: float, reach: float) -> Table:
    """Those whose surfaces are within `reach` of a point."""
    found = np.empty(movers.most_at_once, SIGHTING)
    return found[: _fill_sightings(movers, point, float(time), float(reach), found)]


@compiled
def _fill_places(movers: Movers, number: int, times: Array, places: Array) -> None:
    appears, vanishes = lifetime(movers, number)
    for index, time in enumerate(times):
        if appears <= time <= vanishes:
            store(passage_of(movers, number, time).center, places[index])


def places_of(movers: Movers, number: int, times: Array) -> Array:
    """(times, 3), with NaN where the mover is not there."""
    places = np.full((len(times), 3), np.nan)
    _fill_places(movers, int(number), np.ascontiguousarray(times, float), places)
    return places


def radii_of(movers: Movers) -> Array:
    return np.concatenate([movers.scripted.movers["radius"], movers.recorded.movers["radius"]])


def present_between(movers: Movers, start: float, end: float) -> Array:
    """The numbers of those that are there at some time from `start` to `end`."""
    group = movers.recorded
    first, last = (group.movers["pieces"] - [0, 1]).T
    is_there = (group.pieces["start"][first] <= end + group.lead) & (group.pieces["end"][last] > start + group.lead)
    return np.flatnonzero(np.concatenate([np.ones(len(movers.scripted.movers), bool), is_there]))
