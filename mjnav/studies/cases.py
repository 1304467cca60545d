"""The cases that a search may try: a value in each range, and perhaps a start and a draw of the noise."""

import re
from collections.abc import Callable, Sequence
from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np

from mjnav.errors import InputError
from mjnav.geometry.motion import nearest_mover
from mjnav.geometry.tree import NONE
from mjnav.geometry.vector import as_vec
from mjnav.jit import Array
from mjnav.results.json_files import Record, typed
from mjnav.results.outcome import Outcome
from mjnav.rollout.result import Verdict
from mjnav.scenario.model import Scenario
from mjnav.setup.prepare import Setup, prepare
from mjnav.setup.starts import Starts, start_overrides
from mjnav.studies.packing import PackedController
from mjnav.studies.pinning import is_untold
from mjnav.studies.randomness import SEED_KEY, depends_on_seed
from mjnav.studies.ranges import Range
from mjnav.support.numbers import rounded_down

Case = dict[str, Any]
"""Values by their keys, as `--set` names them."""
_A_START = re.compile(r"robots(\.\d+)?\.start\b.*")
_SEEDS = 1_000_000
_MOST_DRAWS = 1000
_TRACKS_START = "tracks.start"
_THE_START = "the start"
_THE_NOISE = "the draw of the noise"


class Tried(NamedTuple):
    values: Case
    outcome: Outcome

    @classmethod
    def of(cls, record: Record) -> "Tried":
        outcome = Outcome(**typed(Outcome, {name: record[name] for name in Outcome._fields}))
        if not outcome.is_consistent:
            raise ValueError(f"no rollout can have ended as {outcome.verdict!r} with that clearance")
        return cls(dict(record["values"]), outcome)

    def record(self) -> Record:
        return {"values": self.values} | self.outcome._asdict()

    def row(self) -> Record:
        """For a table. A vector gets a column for each part, named as `--set` names it."""
        cells: Record = {}
        for key, value in self.values.items():
            if isinstance(value, list):
                cells |= {f"{key}.{axis}": part for axis, part in enumerate(value)}
            else:
                cells[key] = value
        return cells | self.outcome._asdict()

    @property
    def clearance(self) -> float:
        """For sorting. A rollout that could not be judged comes last, and collisions are all alike."""
        if self.outcome.verdict == Verdict.COLLIDED:
            return 0.0
        return np.inf if self.outcome.min_clearance is None else max(self.outcome.min_clearance, 0.0)


Judge = Callable[[Sequence[Case]], list[Outcome]]
"""Runs one round. Once the budget is spent it answers only the first few."""


def name_of_part(key: str) -> str:
    """For a key of a case that is in no range."""
    return _THE_NOISE if key == SEED_KEY else _THE_START


def corners(scenario: Scenario, ranges: list[Range]) -> list[Setup]:
    """With all the low ends, and with all the high ones, where those can be run together."""
    setups = []
    for share in (0, 1) if ranges else ():
        try:
            setups.append(prepare(scenario.updated({each.key: each.at(share) for each in ranges})))
        except InputError:
            continue
    return setups


def room_among_movers(scenario: Scenario, ranges: list[Range], random_starts: bool) -> float:
    """How clear of movers a case must begin: a second of their motion. Else a search finds only hopeless starts."""
    is_varied = random_starts or any(each.key == _TRACKS_START for each in ranges)
    return rounded_down(scenario.moving.usual_speed) if scenario.moving and is_varied else 0.0


def _has_random_cases(scenario: Scenario, ranges: list[Range], controller: PackedController | None) -> bool:
    """Return whether the scenario is random as it stands, or at either end of any range."""
    variants = [scenario]
    for each in ranges:
        for end in (each.low, each.high):
            with suppress(InputError):  # This key is valid only together with another range's.
                variants.append(scenario.updated({each.key: end}))
    with suppress(InputError):
        variants.append(scenario.updated({each.key: each.high for each in ranges}))
    return any(depends_on_seed(variant, controller) for variant in variants)


class Cases:
    """An optimiser sees each as a point of the unit cube: the ranges first, and then the start's coordinates.

    Without a `start_clearance` the start is the scene's own.
    """

    def __init__(
        self,
        scenario: Scenario,
        ranges: list[Range],
        start_clearance: float | None,
        controller: PackedController | None = None,
    ) -> None:
        self.ranges = ranges
        keys = [each.key for each in ranges]
        self.draws_noise = SEED_KEY not in keys and _has_random_cases(scenario, ranges, controller)
        self._own_seed = scenario.hardware.seed
        self._own_start = np.array([robot.start for robot in scenario.robots])
        self._scenario = scenario
        self._room = room_among_movers(scenario, ranges, start_clearance is not None)
        self._starts = None
        if start_clearance is not None:
            for key in filter(_A_START.fullmatch, keys):
                raise InputError(f"--range {key}: --random-starts would replace the start: use one or the other")
            moved = [] if all(map(is_untold, keys)) else [setup.written for setup in corners(scenario, ranges)]
            self._starts = Starts([scenario, *moved], start_clearance)

    @property
    def dimensions(self) -> int:
        return len(self.ranges) + (self._own_start.size if self._starts else 0)

    @property
    def is_single(self) -> bool:
        return not (self.dimensions or self.draws_noise)

    def own_parts(self) -> dict[str, Case]:
        """The scene's own value of each thing that varies, by its name. Its start is left out if it is too tight."""
        parts: dict[str, Case] = {each.key: {each.key: each.own} for each in self.ranges}
        if self._starts and self._starts.admits(self._own_start):
            parts[_THE_START] = start_overrides(self._own_start)
        if self.draws_noise:
            parts[_THE_NOISE] = {SEED_KEY: self._own_seed}
        return parts

    def draw(self, generator: np.random.Generator, shares: Array | None = None) -> Case:
        """Uniformly, unless `shares` say where in the ranges. They are given up if a mover is in the way."""
        for _ in range(_MOST_DRAWS):
            if self._has_room(case := self._draw(generator, shares)):
                return case
            shares = None
        raise InputError(
            f"in {_MOST_DRAWS:,} draws a mover was always within {self._room:g} m of the start: "
            f"move the start, or widen the range of {_TRACKS_START}"
        )

    def _has_room(self, case: Case) -> bool:
        if not self._room:
            return True
        scenario = self._scenario
        assert scenario.moving
        movers = scenario.moving.movers
        movers = movers._replace(
            recorded=movers.recorded._replace(lead=float(case.get(_TRACKS_START, movers.recorded.lead)))
        )
        starts = (case.get(key, own) for key, own in start_overrides(self._own_start).items())
        return all(
            nearest_mover(movers, as_vec(start), 0.0, self._room + robot.radius)[1] == NONE
            for start, robot in zip(starts, scenario.robots, strict=True)
        )

    def _draw(self, generator: np.random.Generator, shares: Array | None) -> Case:
        case = self._values(generator.random(len(self.ranges)) if shares is None else shares)
        if self._starts:
            case |= start_overrides(self._starts.draw(generator))
        if self.draws_noise:
            case[SEED_KEY] = int(generator.integers(_SEEDS))
        return case

    def at(self, point: Array, like: Case) -> Case | None:
        """With the noise of `like`. It is None if the start there is not clear."""
        case = like | self._values(point)
        if starts := self._starts:
            shares = point[len(self.ranges) :].reshape(self._own_start.shape)
            start = starts.rounded(starts.low + shares * (starts.high - starts.low))
            if not starts.admits(start):
                return None
            case |= start_overrides(start)
        return case if self._has_room(case) else None

    def point_of(self, case: Case) -> Array:
        shares = [each.share_of(case[each.key]) for each in self.ranges]
        if not (starts := self._starts):
            return np.array(shares)
        start = np.array([case[key] for key in start_overrides(self._own_start)])
        return np.concatenate([shares, ((start - starts.low) / (starts.high - starts.low)).ravel()])

    def _values(self, shares: Array) -> Case:
        return {each.key: each.at(float(share)) for each, share in zip(self.ranges, shares, strict=False)}
