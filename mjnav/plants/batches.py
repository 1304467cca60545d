"""Run a plant to the end of a scenario, and yield its trajectory in batches of segments."""

import math
from collections import deque
from collections.abc import Callable, Iterator
from time import monotonic
from typing import Protocol

import numpy as np

from mjnav.errors import UserCodeError
from mjnav.law.pinches import path_to_crush
from mjnav.rollout.segments import NoWayError, NumericalError, Segments, empty_segments
from mjnav.scenario.events import intervals, is_force_ever_limited
from mjnav.scenario.model import Scenario
from mjnav.setup.prepare import Setup

Progress = Callable[[float, float], None]
"""A callback that takes the simulated time done so far and the total (s)."""

_REPORT_INTERVAL = 0.1
"""Seconds of wall time between reports from within a batch."""
_SLICES = 4
"""A batch is filled in at least this many calls, because compiled code cannot report progress."""
_SMALLEST_BATCH = 32
_SMALL_BATCH = 1024
"""A batch up to this size is filled in one call. It ends too soon for progress reports to be worth their cost."""

_MAX_STEP_AMONG_PEOPLE = 0.05
"""The longest step among recorded people, who can appear at any time (s)."""
_MAX_STEP_UNDER_USER_FORCE = 0.01
"""The longest step under a user's force, which may act only briefly (s)."""
_MAX_STEP_UNDER_USER_CONTROL = 0.1
"""The longest step under a user's continuous controller, which may depend on the time in any way (s)."""

_PINCH_STEP = 1e-3
"""A robot can be pinched between a moving obstacle and a barrier only after a step this short (s)."""
_WATCHED_BATCH = 256
"""The number of steps between checks for a pinch, or of the pace of a run that calls Python."""
_PINCH_HOLD_TIME = 1.0
"""How long a pinched robot's trajectory is extended, so that it includes the contact (s)."""

_PACE_WINDOW = 0.2
"""The fraction of the step budget over which the mean step is measured. It is large, because a start deep inside a
barrier takes tiny steps at first and ordinary steps afterwards."""
_WINDUP_PACE_WINDOW = 0.015
"""The same fraction, for the continuous law under a force limit. Once its estimates wind up, the steps stay short."""
_MAX_PROJECTED_BUDGETS = 10
"""A run is abandoned early if, at its recent step size, it would need this many times its budget."""
_PROJECTION_AFTER_DWELL = 10.0
"""With a dwell the duration is only a limit, so the steps needed are projected this far beyond the dwell (s)."""

_PYTHON_STEP_BUDGET = 1_000_000
"""The budget of a run whose steps call a user's Python, and so cost many times more."""
_PYTHON_WINDOW = 50_000
"""The pace of such a run is measured over this many evaluations of the user's code."""
_PYTHON_HORIZON = 10.0
_MAX_PYTHON_EVALUATIONS = 2_000_000
"""It is abandoned if, at that pace, the horizon (s) or the rest of the run would need more evaluations than this."""
_EVALUATIONS_PER_TICK = 16
"""An allowance for the two steps that end on a tick and on its force's delivery."""


class SteppedPlant(Protocol):
    """What `batches` needs from a plant."""

    step_budget: float
    """The most error-controlled steps allowed, not counting those that end on a tick."""
    count: int
    """How many of the batch's segments are filled."""

    @property
    def time(self) -> float: ...

    def advance(self, until: float, batch: Segments, size: int) -> None:
        """Add some segments to the batch, up to the time `until` at most, and up to `size` in all."""

    def apply_event(self, scenario: Scenario) -> None:
        """Continue from the present state with the keys of the next interval between events."""


class _StepBudget:
    """Abandons a run that has used all of its steps, or that clearly will."""

    def __init__(self, setup: Setup, limit: float) -> None:
        scenario = setup.scenario
        rate = scenario.hardware.rate
        window = _WINDUP_PACE_WINDOW if is_force_ever_limited(scenario) and not rate else _PACE_WINDOW
        self._free_steps_per_second = 2 * (rate or 0)  # those that land on a tick, or on a force's delivery
        if setup.python_calls_per_evaluation and limit < math.inf:
            limit = _PYTHON_STEP_BUDGET
            self._free_steps_per_second += 1 / longest_step(scenario)
        self._scenario = scenario
        self._limit = limit
        self._window = limit * window
        self._spent_before_window = 0.0
        self._window_began = 0.0

    def check(self, steps: int, time: float) -> None:
        spent = steps - self._free_steps_per_second * time
        spent_in_window = spent - self._spent_before_window
        projected = 0.0
        if spent_in_window > self._window:
            projected = spent_in_window * self._time_left(time) / (time - self._window_began)
            self._spent_before_window = spent
            self._window_began = time
        if spent > self._limit or projected > _MAX_PROJECTED_BUDGETS * self._limit:
            raise NumericalError(f"the run needs more than its budget of {self._limit:,} steps")

    def _time_left(self, time: float) -> float:
        left = self._scenario.duration - time
        return left if self._scenario.dwell is None else min(left, self._scenario.dwell + _PROJECTION_AFTER_DWELL)


class _PythonPace:
    """Abandons a run that keeps calling a user's Python, but hardly advances. It counts calls, so a run repeats."""

    def __init__(self, setup: Setup) -> None:
        self._setup = setup
        self._evaluations = 0.0
        self._history = deque([(0.0, 0.0)])
        """The evaluations so far and the time (s) after each batch, back to the last that is before the window."""

    def check(self, calls: int, time: float) -> None:
        """Take the number of calls in the batch that has ended at `time` (s)."""
        scenario = self._setup.scenario
        history = self._history
        ticks = (time - history[-1][1]) * (scenario.hardware.rate or 0)
        self._evaluations += max(calls / self._setup.python_calls_per_evaluation - _EVALUATIONS_PER_TICK * ticks, 0)
        history.append((self._evaluations, time))
        while self._evaluations - history[1][0] >= _PYTHON_WINDOW:
            history.popleft()
        evaluations = self._evaluations - history[0][0]
        elapsed = time - history[0][1]
        ahead = min(scenario.duration - time, _PYTHON_HORIZON)
        if evaluations >= _PYTHON_WINDOW and evaluations * ahead > _MAX_PYTHON_EVALUATIONS * elapsed:
            code = "controller" if self._setup.has_python_dynamics else "force"
            raise NumericalError(f"its last {elapsed:.2g} s took over {_PYTHON_WINDOW:,} evaluations of the {code}")


def _batch_size(setup: Setup, steps: int, capacity: int) -> int:
    """Return the size of the next batch. If the run may end early, it is a small fraction of the `steps` so far.

    The size never depends on wall time, so a run repeats exactly.
    """
    scenario = setup.scenario
    if _can_be_pinched(setup) or setup.python_calls_per_evaluation:
        capacity = min(capacity, _WATCHED_BATCH)
    if scenario.dwell is None and not scenario.simulation.contacts:
        return capacity
    smallest = setup.body.stepping.min_batch or _SMALLEST_BATCH
    return min(max(steps // 8, smallest), capacity)


def batches(setup: Setup, plant: SteppedPlant, progress: Progress | None = None) -> Iterator[Segments]:
    """Yield the whole run. A batch ends at every event, and must be read before the next is asked for.

    The segments before a failure are yielded first, because they may contain a collision.
    """
    scenario = setup.scenario
    batch = empty_segments(setup)
    budget = _StepBudget(setup, plant.step_budget)
    python_pace = _PythonPace(setup)
    steps = 0
    current, *upcoming = intervals(scenario)
    while plant.time < scenario.duration:
        while plant.time >= current.end:
            current = upcoming.pop(0)
            plant.apply_event(current.scenario)
        plant.count = 0
        began = plant.time
        calls_before = setup.python_calls.count
        size = _batch_size(setup, steps, len(batch.start))
        try:
            is_small = scenario.dwell is not None and size <= _SMALL_BATCH
            slices = 1 if is_small else _SLICES
            for done in range(1, slices + 1):
                _fill(plant, batch, size * done // slices, current.end, scenario.duration, progress)
        except (NumericalError, UserCodeError, NoWayError):
            yield batch.first(plant.count)
            setup.python_calls.raise_failure_since(batch.end[plant.count - 1] if plant.count else began)
            raise
        calls = setup.python_calls.count - calls_before  # The log makes more calls, as the batch is read.
        yield batch.first(plant.count)
        steps += plant.count
        if _can_be_pinched(setup):
            yield from _ending_in_a_pinch(setup, batch.first(plant.count))
        budget.check(steps, plant.time)
        if calls and plant.step_budget < math.inf:
            python_pace.check(calls, plant.time)


def _can_be_pinched(setup: Setup) -> bool:
    """Return whether the law's force can become unbounded. With a rate or a fixed step, a robot just collides."""
    is_bounded = setup.scenario.hardware.rate or setup.scenario.simulation.timestep
    return setup.world.movers.most_at_once > 0 and not (is_bounded or setup.has_python_dynamics)


def _ending_in_a_pinch(setup: Setup, batch: Segments) -> Iterator[Segments]:
    """If a robot is about to be crushed, yield its path until then and raise `NumericalError`."""
    time = float(batch.end[-1])
    if time - batch.start[-1] > _PINCH_STEP:
        return
    leg = int(batch.leg[-1])
    state = batch.coefficients[-1].sum(axis=2)
    paths = (path_to_crush(setup.law, leg, robot, state, time) for robot in range(len(state)))
    path = next(filter(None, paths), None)
    if not path or path[-1][0] >= setup.scenario.duration:
        return
    # The robot stays at the last point until it is touched, because a barrier may lie some way outside its obstacle.
    held = min(path[-1][0] + _PINCH_HOLD_TIME, setup.scenario.duration), path[-1][1]
    times, states = map(np.array, zip((time, state), *path, held, strict=True))
    terms = np.zeros((len(times) - 1, *batch.coefficients.shape[1:]))
    terms[..., 0] = states[:-1]
    terms[..., 1] = np.diff(states, axis=0)
    yield Segments(times[:-1], times[1:], np.full(len(terms), leg), terms)
    raise NumericalError("movers pinched a robot against a barrier, where the law's force has no bound")


def _fill(
    plant: SteppedPlant, batch: Segments, size: int, until: float, duration: float, progress: Progress | None
) -> None:
    """Advance the plant until the batch has `size` segments, or until the time `until`."""
    reported_at = monotonic()
    while plant.count < size and plant.time < until:
        plant.advance(until, batch, size)
        if progress and monotonic() - reported_at > _REPORT_INTERVAL:
            progress(float(plant.time), duration)
            reported_at = monotonic()
    if progress:
        progress(float(plant.time), duration)


def longest_step(scenario: Scenario) -> float:
    """Return the longest step that still resolves the disturbance, a user's Python and any recorded people (s)."""
    longest = _MAX_STEP_AMONG_PEOPLE if scenario.tracks else math.inf
    if scenario.force:
        longest = min(longest, _MAX_STEP_UNDER_USER_FORCE)
    if scenario.controller_kind.has_named_states and not scenario.hardware.rate:
        longest = min(longest, _MAX_STEP_UNDER_USER_CONTROL)
    wave = scenario.disturbance
    if wave:
        for amplitude, frequency in zip(wave.amplitude, wave.frequency, strict=False):
            if amplitude and frequency:
                longest = min(longest, 0.5 / abs(frequency))
    return longest
