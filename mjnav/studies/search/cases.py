"""The cases that a search may try. A case is a value in each range, and perhaps a start, a goal and a random seed."""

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
from mjnav.setup.starts import Starts, goal_overrides, start_overrides
from mjnav.studies.packing import PackedController
from mjnav.studies.pinning import is_hidden_from_controller
from mjnav.studies.randomness import SEED_KEY, depends_on_seed
from mjnav.studies.search.ranges import KeyRange
from mjnav.support.numbers import rounded_down

Case = dict[str, Any]
"""Values by their dotted keys, as `--set` names them."""
CaseRunner = Callable[[Sequence[Case]], list[Outcome]]
"""Runs one round of cases. When the budget runs out, it returns outcomes for only the first few."""

_TRACKS_START_KEY = "tracks.start"
_SEED_COUNT = 1_000_000
_MAX_DRAWS = 1000
_START_FACTOR = "the start"
_GOAL_FACTOR = "the goal"
_NOISE_FACTOR = "the draw of the noise"


class CaseResult(NamedTuple):
    """A case that has been run, and its outcome."""

    values: Case
    outcome: Outcome

    @classmethod
    def from_record(cls, record: Record) -> "CaseResult":
        """Return the inverse of `record`."""
        outcome = Outcome(**typed(Outcome, {name: record[name] for name in Outcome._fields}))
        if not outcome.is_consistent:
            raise ValueError(f"no rollout can have ended as {outcome.verdict!r} with that clearance")
        return cls(dict(record["values"]), outcome)

    def record(self) -> Record:
        """Return its entry in a JSON file."""
        return {"values": self.values} | self.outcome._asdict()

    def row(self) -> Record:
        """Return its row in a table. Each component of a vector gets a column, named as `--set` names it."""
        cells: Record = {}
        for key, value in self.values.items():
            if isinstance(value, list):
                cells |= {f"{key}.{axis}": component for axis, component in enumerate(value)}
            else:
                cells[key] = value
        return cells | self.outcome._asdict()

    @property
    def clearance(self) -> float:
        """The minimum clearance (m), for sorting: 0 for any collision, and infinite if the rollout was not judged."""
        if self.outcome.verdict == Verdict.COLLIDED:
            return 0.0
        if self.outcome.min_clearance is None:
            return np.inf
        return max(self.outcome.min_clearance, 0.0)


def run_cases(run: CaseRunner, cases: Sequence[Case]) -> list[CaseResult]:
    """Run one round, and pair each case that the budget allowed with its outcome."""
    return [CaseResult(case, outcome) for case, outcome in zip(cases, run(cases), strict=False)]


def factor_of(key: str) -> str:
    """Return the name under which a search reports a key of a case that is not in any range."""
    if key == SEED_KEY:
        return _NOISE_FACTOR
    return _GOAL_FACTOR if key.endswith(".goal") else _START_FACTOR


def corner_setups(scenario: Scenario, ranges: list[KeyRange]) -> list[Setup]:
    """Return the setups with every range at its low end and at its high end, leaving out any that cannot be run."""
    setups = []
    if ranges:
        for fraction in (0, 1):
            with suppress(InputError):
                setups.append(prepare(scenario.updated({each.key: each.value_at(fraction) for each in ranges})))
    return setups


def clearance_from_movers(scenario: Scenario, ranges: list[KeyRange], random_starts: bool) -> float:
    """Return how far from every mover a case must begin (m): the distance that a mover covers in one second.

    Without this, a search finds only starts from which no controller could escape.
    """
    is_varied = random_starts or any(each.key == _TRACKS_START_KEY for each in ranges)
    if scenario.moving and is_varied:
        return rounded_down(scenario.moving.usual_speed)
    return 0.0


def _has_random_cases(scenario: Scenario, ranges: list[KeyRange], controller: PackedController | None) -> bool:
    """Return whether the scenario is random as it stands, or at either end of any range."""
    variants = [scenario]
    for each in ranges:
        for end in (each.low, each.high):
            with suppress(InputError):  # This key is valid only together with another range's.
                variants.append(scenario.updated({each.key: end}))
    with suppress(InputError):
        variants.append(scenario.updated({each.key: each.high for each in ranges}))
    return any(depends_on_seed(variant, controller) for variant in variants)


def _free_space(scenario: Scenario, ranges: list[KeyRange], end: str, clearance: float | None) -> Starts | None:
    """Return the points from which one `end` of the trip, "start" or "goal", is drawn, or None if it is fixed."""
    if clearance is None:
        return None
    keys = [each.key for each in ranges]
    for key in keys:
        if re.fullmatch(rf"robots(\.\d+)?\.{end}\b.*", key):
            raise InputError(f"--range {key}: --random-{end}s would replace the {end}: use one or the other")
    worlds = [scenario]
    if not all(map(is_hidden_from_controller, keys)):  # A range may move an obstacle, or resize the robot.
        worlds += [setup.written for setup in corner_setups(scenario, ranges)]
    return Starts(worlds, clearance)


class CaseSpace:
    """All the cases of one search.

    An optimiser sees a case as a point of the unit cube: the ranges, then the start, and then the goal.
    Without a `start_clearance` the start is the scene's own, and without a `goal_clearance` so is the goal.
    """

    def __init__(
        self,
        scenario: Scenario,
        ranges: list[KeyRange],
        start_clearance: float | None,
        controller: PackedController | None = None,
        goal_clearance: float | None = None,
    ) -> None:
        self.ranges = ranges
        keys = [each.key for each in ranges]
        self.draws_seeds = SEED_KEY not in keys and _has_random_cases(scenario, ranges, controller)
        self._scenario = scenario
        self._own_start = np.array([robot.start for robot in scenario.robots])
        self._mover_clearance = clearance_from_movers(scenario, ranges, start_clearance is not None)
        self._own_goal = np.array([robot.goal for robot in scenario.robots])
        self._starts = _free_space(scenario, ranges, "start", start_clearance)
        self._goals = _free_space(scenario, ranges, "goal", goal_clearance)

    @property
    def dimensions(self) -> int:
        """The dimension of the unit cube. The seed is not one of its coordinates."""
        random_ends = bool(self._starts) + bool(self._goals)
        return len(self.ranges) + random_ends * self._own_start.size

    @property
    def has_one_case(self) -> bool:
        """Whether nothing varies."""
        return not (self.dimensions or self.draws_seeds)

    def nominal_factors(self) -> dict[str, Case]:
        """Return the scene's own value of each factor: of each range, the start, the goal and the seed, if those vary.

        The scene's start or goal is left out if it has less clearance than a random one must have.
        """
        factors: dict[str, Case] = {each.key: {each.key: each.own} for each in self.ranges}
        if self._starts and self._starts.admits(self._own_start):
            factors[_START_FACTOR] = start_overrides(self._own_start)
        if self._goals and self._goals.admits_goal(self._own_goal, self._own_start):
            factors[_GOAL_FACTOR] = goal_overrides(self._own_goal)
        if self.draws_seeds:
            factors[_NOISE_FACTOR] = {SEED_KEY: self._scenario.hardware.seed}
        return factors

    def draw(self, generator: np.random.Generator, fractions: Array | None = None) -> Case:
        """Draw a case uniformly. `fractions` fix its place in each range, unless a mover is then too near the start."""
        for _ in range(_MAX_DRAWS):
            if fractions is None:
                fractions = generator.random(len(self.ranges))
            case = self._values_at(fractions)
            start = self._own_start
            if self._starts:
                start = self._starts.draw(generator)
                case |= start_overrides(start)
            if self._goals:
                case |= goal_overrides(self._goals.draw_goal(generator, start))
            if self.draws_seeds:
                case[SEED_KEY] = int(generator.integers(_SEED_COUNT))
            if self._is_clear_of_movers(case):
                return case
            fractions = None
        raise InputError(
            f"in {_MAX_DRAWS:,} draws a mover was always within {self._mover_clearance:g} m of the start: "
            f"move the start, or widen the range of {_TRACKS_START_KEY}"
        )

    def case_at(self, point: Array, seed_from: Case) -> Case | None:
        """Return the case at a point of the unit cube, with another case's seed, or None if it is not valid."""
        case = seed_from | self._values_at(point)
        ends = point[len(self.ranges) :].reshape(-1, *self._own_start.shape)
        start = self._own_start
        if self._starts:
            start = self._starts.at_fractions(ends[0])
            if not self._starts.admits(start):
                return None
            case |= start_overrides(start)
        if self._goals:
            goal = self._goals.at_fractions(ends[-1])
            if not self._goals.admits_goal(goal, start):
                return None
            case |= goal_overrides(goal)
        return case if self._is_clear_of_movers(case) else None

    def point_of(self, case: Case) -> Array:
        """Return a case's point in the unit cube."""
        fractions = [each.fraction_of(case[each.key]) for each in self.ranges]
        for space, overrides_of in ((self._starts, start_overrides), (self._goals, goal_overrides)):
            if space:
                points = np.array([case[key] for key in overrides_of(self._own_start)])
                fractions += space.fractions_of(points).ravel().tolist()
        return np.array(fractions)

    def _values_at(self, fractions: Array) -> Case:
        """Return the value of each range's key."""
        return {each.key: each.value_at(float(part)) for each, part in zip(self.ranges, fractions, strict=False)}

    def _is_clear_of_movers(self, case: Case) -> bool:
        """Return whether every robot begins far enough from every mover."""
        if not self._mover_clearance:
            return True
        assert self._scenario.moving
        movers = self._scenario.moving.movers
        tracks_start = float(case.get(_TRACKS_START_KEY, movers.recorded.lead))
        movers = movers._replace(recorded=movers.recorded._replace(lead=tracks_start))
        starts = [case.get(key, own) for key, own in start_overrides(self._own_start).items()]
        return all(
            nearest_mover(movers, as_vec(start), 0.0, self._mover_clearance + robot.radius)[1] == NONE
            for start, robot in zip(starts, self._scenario.robots, strict=True)
        )
