"""Turning a plant that advances into a stream of segments."""

import math
from collections.abc import Callable, Iterator
from time import monotonic
from typing import Protocol

import numpy as np

from mjnav.law.pinches import crush
from mjnav.rollout.segments import ControllerError, NoWayError, NumericalError, Segments, empty_segments
from mjnav.scenario.model import Scenario
from mjnav.setup.prepare import Setup

Progress = Callable[[float, float], None]
"""Is told the simulated seconds that are done, and their total."""

_REPORT_INTERVAL = 0.1
"""Seconds of wall time between reports from within a batch."""
_SLICES = 4
"""A batch is filled in this many calls at least, since compiled code cannot report."""
_SMALLEST_BATCH = 32
_SMALL_BATCH = 1024
"""One of this size is over so soon that more calls would cost more than they report."""

_AMONG_PEOPLE = 0.05
"""The longest step, in seconds, among movers that appear from nowhere."""

_CRAWL = 1e-3
"""Only after a step this short, in seconds, can a robot be in a pinch."""
_BETWEEN_LOOKS = 256
"""Steps, from one look for a pinch to the next."""
_HELD = 1.0

_PACE_WINDOW = 0.2
"""The part of the step budget over which a run's pace is measured. It is long, since a start deep in a shell takes
tiny steps at first and ordinary ones afterwards."""
_WINDUP_PACE_WINDOW = 0.015
"""The same, for the continuous law under a force limit. Once its estimates wind up, the steps never grow again."""
_HOPELESS = 10
"""A run is given up early if, at its pace, it would need this many budgets."""
_DWELL_OUTLOOK = 10.0
"""Seconds. With a dwell the duration is only a limit, so the pace is projected this far beyond the dwell."""


class Advancing(Protocol):
    step_budget: float
    """Of error-controlled steps, beyond those that land on ticks."""
    count: int
    """How many of the batch's segments are filled."""

    @property
    def time(self) -> float: ...

    def advance(self, until: float, batch: Segments) -> None:
        """Add some segments to the batch, up to `until` at most."""


class _StepBudget:
    """Gives up a run that has used all of its steps, or that plainly will."""

    def __init__(self, scenario: Scenario, limit: float) -> None:
        hardware = scenario.hardware
        can_wind_up = hardware.force_limit and not hardware.rate
        self._scenario = scenario
        self._limit = limit
        self._window = limit * (_WINDUP_PACE_WINDOW if can_wind_up else _PACE_WINDOW)
        self._spent_before_window = 0.0
        self._window_began = 0.0

    def check(self, steps: int, time: float) -> None:
        # A step that lands on a tick, or on a force's delivery, is not charged.
        spent = steps - 2 * (self._scenario.hardware.rate or 0) * time
        spent_in_window = spent - self._spent_before_window
        to_come = 0.0
        if spent_in_window > self._window:
            to_come = spent_in_window * self._time_left(time) / (time - self._window_began)
            self._spent_before_window = spent
            self._window_began = time
        if spent > self._limit or to_come > _HOPELESS * self._limit:
            raise NumericalError(f"the run needs more than its budget of {self._limit:,} steps")

    def _time_left(self, time: float) -> float:
        left = self._scenario.duration - time
        return left if self._scenario.dwell is None else min(left, self._scenario.dwell + _DWELL_OUTLOOK)


def _batch_size(setup: Setup, steps: int, capacity: int) -> int:
    """Small beside the `steps` so far where the run may well end early, so that little is simulated in vain.

    It never depends on wall time, so a run repeats to the bit.
    """
    scenario = setup.scenario
    if _can_be_pinched(setup):
        capacity = min(capacity, _BETWEEN_LOOKS)
    if scenario.dwell is None and not scenario.simulation.contacts:
        return capacity
    smallest = setup.body.stepping.min_batch or _SMALLEST_BATCH
    return min(max(steps // 8, smallest), capacity)


def batches(setup: Setup, plant: Advancing, progress: Progress | None = None) -> Iterator[Segments]:
    """The whole run. What came before a failure is handed over first, since it may hold a collision."""
    scenario = setup.scenario
    batch = empty_segments(setup)
    budget = _StepBudget(scenario, plant.step_budget)
    steps = 0
    while plant.time < scenario.duration:
        plant.count = 0
        size = _batch_size(setup, steps, len(batch.start))
        try:
            is_small = scenario.dwell is not None and size <= _SMALL_BATCH
            _fill(plant, batch.first(size), scenario.duration, progress, 1 if is_small else _SLICES)
        except (NumericalError, ControllerError, NoWayError):
            yield batch.first(plant.count)
            raise
        yield batch.first(plant.count)
        steps += plant.count
        if _can_be_pinched(setup):
            yield from _ending_in_a_pinch(setup, batch.first(plant.count))
        budget.check(steps, plant.time)


def _can_be_pinched(setup: Setup) -> bool:
    """A held force is finite, and a fixed step goes on regardless: those simply collide."""
    is_bounded = setup.scenario.hardware.rate or setup.scenario.simulation.timestep
    return setup.world.movers.most_at_once > 0 and not is_bounded


def _ending_in_a_pinch(setup: Setup, batch: Segments) -> Iterator[Segments]:
    """The rest of the run, if a robot is about to be crushed."""
    time = float(batch.end[-1])
    if time - batch.start[-1] > _CRAWL:
        return
    leg = int(batch.leg[-1])
    state = batch.coefficients[-1].sum(axis=2)
    way = next(filter(None, (crush(setup.law, leg, robot, state, time) for robot in range(len(state)))), None)
    if not way or way[-1][0] >= setup.scenario.duration:
        return
    # It stays there until it is touched, since a barrier may stand some way outside its obstacle.
    held = min(way[-1][0] + _HELD, setup.scenario.duration), way[-1][1]
    times, states = map(np.array, zip((time, state), *way, held, strict=True))
    terms = np.zeros((len(times) - 1, *batch.coefficients.shape[1:]))
    terms[..., 0] = states[:-1]
    terms[..., 1] = np.diff(states, axis=0)
    yield Segments(times[:-1], times[1:], np.full(len(terms), leg), terms)
    raise NumericalError("movers pinched a robot against a barrier, where the law's force has no bound")


def _fill(plant: Advancing, batch: Segments, duration: float, progress: Progress | None, slices: int) -> None:
    reported_at = monotonic()
    for done in range(1, slices + 1):
        part = batch.first(len(batch.start) * done // slices)
        size = len(part.start)
        while plant.count < size and plant.time < duration:
            plant.advance(duration, part)
            if progress and monotonic() - reported_at > _REPORT_INTERVAL:
                progress(float(plant.time), duration)
                reported_at = monotonic()
    if progress:
        progress(float(plant.time), duration)


def longest_step(scenario: Scenario) -> float:
    """One that samples the disturbance and a recording often enough, however still the robots are."""
    gusts = scenario.disturbance
    frequencies = [abs(w) for a, w in zip(gusts.amplitude, gusts.frequency, strict=False) if a] if gusts else []
    steps = [0.5 / frequency for frequency in frequencies if frequency]
    return min([*steps, _AMONG_PEOPLE if scenario.tracks else math.inf])
