"""An implicit solver for the parts of a run that are too stiff for RK4.

A robot pressed against a thin barrier moves smoothly, but limits RK4 to steps of microseconds. MuJoCo's implicit
integrators cannot help, because they have no derivatives of a plugin's force. So SciPy's Radau alternates with RK4,
on MuJoCo's own accelerations, for as long as it is much faster. The choice depends on step counts and never on wall
time, so a run repeats exactly.
"""

from typing import Any, NamedTuple

import scipy

from mjnav.jit import Array
from mjnav.plants.engine.plant import Engine
from mjnav.plants.ode import ClosedLoop
from mjnav.rollout.segments import NumericalError, Segments
from mjnav.scenario.model import Scenario
from mjnav.setup.prepare import Setup

_TOLERANCE = 1e-7
_PROBE_STEPS = 50
"""How many steps RK4 takes between two turns of Radau, to measure its own step size."""
_RADAU_STEPS = 200
"""How many steps Radau takes in one turn."""
_IMPLICIT_BUDGET = 200_000
_MAX_ROBOTS = 100
"""The largest fleet for which Radau is used, since its matrices are dense."""


class _Handover(NamedTuple):
    """When Radau takes over."""

    review_steps: int
    """RK4's progress is reviewed after every so many steps."""
    max_remaining_steps: int
    """Radau takes over if, at its recent step size, RK4 needs more steps than this to finish."""
    radau_cost: int
    """The approximate cost of one Radau step, in RK4 steps."""


_ALL_COMPILED = _Handover(40_000, 1_000_000, 50)
_WITH_PYTHON = _Handover(2_000, 50_000, 5)


def _radau(*problem: Any, rtol: Array, **options: Any) -> "scipy.integrate.Radau":
    return scipy.integrate.Radau(*problem, rtol=rtol.min(), **options)


def can_fall_back(setup: Setup) -> bool:
    """Return whether the implicit solver can take over: the run must be a smooth ODE with few robots."""
    scenario = setup.scenario
    is_smooth_ode = not (scenario.simulation.timestep or scenario.hardware.rate or setup.vehicles)
    return is_smooth_ode and len(scenario.robots) <= _MAX_ROBOTS


class ImplicitFallback:
    """Wraps an error-controlled engine, and hands over to Radau wherever the engine's steps become too short."""

    def __init__(self, setup: Setup, engine: Engine) -> None:
        self.step_budget = engine.step_budget
        self.count = 0
        self.implicit_steps = 0
        self.implicit_time = 0.0
        self._setup = setup
        self._engine = engine
        self._handover = _WITH_PYTHON if setup.python_calls_per_evaluation else _ALL_COMPILED
        self._implicit: ClosedLoop | None = None
        self._mean_explicit_step = 0.0
        self._explicit_steps = _PROBE_STEPS
        self._begin_turn(self._handover.review_steps)

    @property
    def time(self) -> float:
        return self._implicit.now.time if self._implicit else self._engine.time

    def advance(self, until: float, batch: Segments, size: int) -> None:
        first = self.count
        if self._implicit:
            self._step_implicitly(self._implicit, batch)
        else:
            self._step_explicitly(until, batch, size)
        self._steps_left -= self.count - first
        if self._steps_left <= 0 and self.time < until:
            self._change_turns(until)

    def apply_event(self, scenario: Scenario) -> None:
        if self._implicit:
            self._engine.go_to(self._implicit.now)
            self._implicit = None
            self._begin_turn(_PROBE_STEPS)
        self._engine.apply_event(scenario)

    def _step_explicitly(self, until: float, batch: Segments, size: int) -> None:
        self._engine.count = self.count
        try:
            self._engine.advance(until, batch, min(size, self.count + self._steps_left))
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
        mean_step = (self.time - self._turn_began) / self._turn_steps
        is_slow = until - self.time > self._handover.max_remaining_steps * mean_step
        if self._implicit:
            self._engine.go_to(self._implicit.now)
            self._implicit = None
            if mean_step > self._handover.radau_cost * self._mean_explicit_step:
                self._explicit_steps = _PROBE_STEPS
            else:  # Radau was no faster, so wait longer before trying it again
                self._explicit_steps = min(4 * self._explicit_steps + _RADAU_STEPS, self._handover.review_steps)
            self._begin_turn(self._explicit_steps)
        elif is_slow and self.implicit_steps < _IMPLICIT_BUDGET:
            self._mean_explicit_step = mean_step
            self._implicit = ClosedLoop(self._setup, _radau, _TOLERANCE, self._engine.rate_at, self._engine.now)
            self._begin_turn(_RADAU_STEPS)
        else:
            self._begin_turn(self._handover.review_steps)
