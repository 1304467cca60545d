"""Getting through stretches that are too stiff for RK4.

A robot pressed against a thin shell moves smoothly, yet holds RK4 to microseconds. MuJoCo's implicit integrators
cannot help, since they do not see into a plugin. So Radau takes turns with RK4, on MuJoCo's own accelerations, for
as long as it is much the faster. Steps are counted and never timed, so a run repeats to the bit.
"""

from typing import Any

from scipy.integrate import Radau

from mjnav.jit import Array
from mjnav.plants.engine.plant import Engine
from mjnav.plants.ode import ClosedLoop
from mjnav.rollout.segments import NumericalError, Segments
from mjnav.setup.prepare import Setup

_TOLERANCE = 1e-7
_REVIEW, _SLOW = 40_000, 1_000_000
"""RK4's pace is reviewed after this many steps, and is too slow if it leaves that many more to go."""
_PROBE, _TURN, _COST = 50, 200, 50
"""The steps in a turn of RK4 and in one of Radau, and about what Radau's cost in those of RK4."""
_IMPLICIT_BUDGET = 200_000
_MOST_ROBOTS = 100
"""Radau's matrices are dense."""


def _radau(*problem: Any, rtol: Array, **options: Any) -> Radau:
    return Radau(*problem, rtol=rtol.min(), **options)


def can_fall_back(setup: Setup) -> bool:
    scenario = setup.scenario
    return not (scenario.simulation.timestep or scenario.hardware.rate or setup.vehicles) and (
        len(scenario.robots) <= _MOST_ROBOTS
    )


class ImplicitFallback:
    """An error-controlled engine under the continuous law, which advances as the engine alone does until it crawls."""

    def __init__(self, setup: Setup, engine: Engine) -> None:
        self.step_budget = engine.step_budget
        self.count = 0
        self.implicit_steps = 0
        self.implicit_time = 0.0
        self._setup = setup
        self._engine = engine
        self._implicit: ClosedLoop | None = None
        self._explicit_pace = 0.0
        self._wait = _PROBE
        self._begin_turn(_REVIEW)

    @property
    def time(self) -> float:
        return self._implicit.now.time if self._implicit else self._engine.time

    def advance(self, until: float, batch: Segments) -> None:
        first = self.count
        if self._implicit:
            self._step_implicitly(self._implicit, batch)
        else:
            self._step_explicitly(until, batch)
        self._steps_left -= self.count - first
        if self._steps_left <= 0 and self.time < until:
            self._change_turns(until)

    def _step_explicitly(self, until: float, batch: Segments) -> None:
        self._engine.count = self.count
        try:
            self._engine.advance(until, batch.first(self.count + self._steps_left))
        finally:
            self.count = self._engine.count

    def _step_implicitly(self, implicit: ClosedLoop, batch: Segments) -> None:
        try:
            implicit.step(batch, self.count)
        except NumericalError:  # RK4 may yet get through
            self._steps_left = 0
            return
        self.implicit_time += batch.end[self.count] - batch.start[self.count]
        self.count += 1
        self.implicit_steps += 1

    def _begin_turn(self, steps: int) -> None:
        self._turn_began = self.time
        self._turn_steps = steps
        self._steps_left = steps

    def _change_turns(self, until: float) -> None:
        pace = (self.time - self._turn_began) / self._turn_steps
        if self._implicit:
            self._engine.go_to(self._implicit.now)
            self._implicit = None
            self._wait = _PROBE if pace > _COST * self._explicit_pace else min(4 * self._wait + _TURN, _REVIEW)
            self._begin_turn(self._wait)
        elif until - self.time > _SLOW * pace and self.implicit_steps < _IMPLICIT_BUDGET:
            self._explicit_pace = pace
            self._implicit = ClosedLoop(self._setup, _radau, _TOLERANCE, self._engine.rate_at, self._engine.now)
            self._begin_turn(_TURN)
        else:
            self._begin_turn(_REVIEW)
