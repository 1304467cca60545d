"""The paper's ODE under SciPy. It shares the law with the engine, and nothing of the integration."""

import warnings
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy.integrate import LSODA, RK45, OdeSolver

from mjnav.controllers.choice import Factory
from mjnav.controllers.team import Team
from mjnav.geometry.sensing import Sensor, sense
from mjnav.geometry.vector import ZERO, store, vec
from mjnav.jit import Array, Table, by_reference, compiled, table
from mjnav.law.barrier import NEAREST
from mjnav.law.control import COMMAND, evaluate
from mjnav.law.fleet import leg_at
from mjnav.law.shells import allowed_fraction
from mjnav.law.tables import ALPHA_ESTIMATE, MASS_ESTIMATE, POSITION, STATE_SIZE, VELOCITY, Law, position, velocity
from mjnav.plants import sampler
from mjnav.plants.actuators import Actuators, actuators_of, applied_force, lag_rate
from mjnav.plants.batches import batches
from mjnav.plants.drag import Medium, medium_of, unknown_force
from mjnav.rollout.segments import (
    APPLIED,
    TERMS,
    NumericalError,
    Segments,
    arrival,
    discovery,
    initial_plant_state,
    travel_bound,
)
from mjnav.scenario.setup import Setup

_SAMPLED_TOLERANCE = 1e-9
_WOUND_UP_TOLERANCE = 1e-8
"""For the estimates under a force limit, which can grow without bound from a gap that rounding blurs."""
_NODES = (1 - np.cos(np.linspace(0, np.pi, TERMS))) / 2
_FIT = np.linalg.inv(np.vander(_NODES, increasing=True)).T


@by_reference
class _Physics(NamedTuple):
    g: Array
    truth: Table
    medium: Medium
    actuators: Actuators
    commands: Table


@compiled
def _dynamics(physics: _Physics, time: float, state: Array, rate: Array) -> None:
    """x' = v and m v' = u - f(x, v) - d(t) - m g."""
    for robot in range(len(state)):
        x, v, command = position(state, robot), velocity(state, robot), physics.commands[robot]
        lagged = ZERO
        if physics.actuators.lag > 0:
            lagged = vec(state[robot, APPLIED:])
            store(lag_rate(physics.actuators, vec(command.force), lagged), rate[robot, APPLIED:])
        u = applied_force(physics.actuators, vec(command.force), lagged)
        force = u + unknown_force(physics.medium, robot, x, v, time)
        store(v, rate[robot, POSITION:])
        store((1 / physics.truth[robot].mass) * force - vec(physics.g), rate[robot, VELOCITY:])
        rate[robot, MASS_ESTIMATE], rate[robot, ALPHA_ESTIMATE] = command.mass_rate, command.alpha_rate


@compiled
def _inspect(law: Law, sensor: Sensor, leg: int, state: Array, segment: Array, travel: Array) -> tuple[float, ...]:
    """What part of a step is safe from skipping a shell, and where in it an arrival and a discovery fall."""
    for robot in range(len(state)):
        travel[robot] = travel_bound(segment[robot])
    fraction = allowed_fraction(law, leg, state, travel, NEAREST)
    return fraction, arrival(segment, law.legs[leg]), discovery(segment, sensor)


def _tolerance(setup: Setup) -> float:
    """As tight as rounding allows. It blurs d / tau where a thin shell lies far out, and LSODA then crawls."""
    law = setup.law
    far = max(np.abs(law.robots[end]).max() for end in ("start", "goal"))
    blur = far * (law.obstacles["radius"].max(initial=0) + law.robots["radius"].max()) / law.gains.tau
    return float(np.clip(2e-13 * blur, 1e-11, 1e-7))


class _Integration:
    step_budget: float = 2_000_000
    count = 0
    _solver: OdeSolver

    def __init__(self, setup: Setup, commands: Table) -> None:
        scenario = setup.scenario
        self.setup, self.time, self.state = setup, 0.0, initial_plant_state(setup)
        self._physics = _Physics(
            np.array(setup.law.g), setup.truth, medium_of(scenario), actuators_of(scenario), commands
        )
        self._scale = min(1.0, setup.law.gains.tau**0.5)

    def _rate(self, time: float, flat: Array) -> Array:
        rate = np.zeros(self.state.shape)
        _dynamics(self._physics, time, flat.reshape(rate.shape), rate)
        return rate.ravel()

    def _trial(self) -> float:
        with warnings.catch_warnings(action="ignore"):  # a failure is reported below
            problem = self._solver.step()
        if not np.isfinite(self._solver.y).all():
            raise NumericalError("the state is no longer finite")
        if problem or self._solver.t <= self.time:
            raise NumericalError("the solver's step underflowed")
        return self._solver.t

    def _fit(self, end: float, segment: Array) -> Array:
        """Write the solver's own interpolant, from now until `end`, into `segment`. Returns the state at `end`."""
        values = self._solver.dense_output()(self.time + _NODES * (end - self.time))
        segment[:] = ((values - values[:, :1]) @ _FIT).reshape(segment.shape)
        segment[..., 0] = self.state
        return values[:, -1].reshape(self.state.shape).copy()

    def _accept(self, batch: Segments, leg: int, end: float, state: Array) -> None:
        batch.start[self.count], batch.end[self.count], batch.leg[self.count] = self.time, end, leg
        self.count, self.time, self.state = self.count + 1, end, state


class _Continuous(_Integration):
    """LSODA, for the barrier's stiffness. It restarts wherever the law switches, and to change its longest step."""

    def __init__(self, setup: Setup) -> None:
        super().__init__(setup, table(COMMAND, len(setup.truth)))
        self._leg, self._travel = setup.initial_leg, np.empty(len(setup.truth))
        self._tolerance = _tolerance(setup)
        self._tolerances = np.full(self.state.shape, self._tolerance)
        if setup.scenario.hardware.force_limit:
            self._tolerances[:, MASS_ESTIMATE:STATE_SIZE] = max(self._tolerance, _WOUND_UP_TOLERANCE)
        self._restart(np.inf)

    def _rate(self, time: float, flat: Array) -> Array:
        evaluate(self.setup.law, self._leg, flat.reshape(self.state.shape), self._physics.commands)
        return super()._rate(time, flat)

    def _restart(self, longest_step: float) -> None:
        self._longest = min(longest_step, self._physics.medium.longest_step)
        self._solver = LSODA(
            self._rate,
            self.time,
            self.state.flatten(),
            self.setup.scenario.duration,
            max_step=self._longest,
            rtol=self._tolerances.ravel(),
            atol=self._tolerance * self._scale,
        )

    def advance(self, until: float, batch: Segments) -> None:
        law, sensor, leg, segment = self.setup.law, self.setup.sensor, self._leg, batch.coefficients[self.count]
        while True:
            end = self._trial()
            state = self._fit(end, segment)
            fraction, arrives, discovers = _inspect(law, sensor, leg, self.state, segment, self._travel)
            allowed = fraction * (end - self.time)
            if fraction >= 1:
                break
            self._restart(allowed / 4)
        if switches := min(arrives, discovers) <= 1:
            end = max(self.time + min(arrives, discovers) * (end - self.time), np.nextafter(self.time, np.inf))
            state = self._fit(end, segment)
            self._leg = leg_at(law, leg + (arrives <= discovers), state)
            sense(sensor, state, end)
        held_back = end - self.time > 0.9 * self._longest and 16 * self._longest < allowed
        self._accept(batch, leg, end, state)
        if switches or (held_back and self._longest < self._physics.medium.longest_step):
            self._restart(min(allowed / 2, 32 * self._longest))


class _Sampled(_Integration):
    """Between ticks the force is held and nothing is stiff, so each interval is a fresh problem for RK45."""

    def __init__(self, setup: Setup, team: Team | None) -> None:
        self._ticks = sampler.Ticks(setup, team)
        super().__init__(setup, self._ticks.sampler.held)
        self._interval_end = 0.0

    def _begin_interval(self, until: float) -> None:
        clockwork, actuators = self._ticks.sampler, self._physics.actuators
        while sampler.is_due(clockwork, self.time) and not sampler.tick(clockwork, self.state):
            self._ticks.assist()
        sampler.deliver(clockwork, self.time)
        if not actuators.lag:
            self.state[:, APPLIED : APPLIED + 3] = clockwork.held["force"].clip(
                -actuators.force_limit, actuators.force_limit
            )
        self._interval_end = min(sampler.next_event(clockwork), until)
        self._solver = RK45(
            self._rate,
            self.time,
            self.state.flatten(),
            self._interval_end,
            first_step=min(self._interval_end - self.time, self._physics.medium.longest_step),
            max_step=self._physics.medium.longest_step,
            rtol=_SAMPLED_TOLERANCE,
            atol=_SAMPLED_TOLERANCE * self._scale,
        )

    def advance(self, until: float, batch: Segments) -> None:
        if self.time >= self._interval_end:
            self._begin_interval(until)
        end, segment = self._trial(), batch.coefficients[self.count]
        state = self._fit(end, segment)
        sampler.stamp(self._ticks.sampler, segment)
        self._accept(batch, self._ticks.sampler.clock["leg"][0], end, state)


def integrate(setup: Setup, factory: Factory | None = None) -> Iterator[Segments]:
    if setup.scenario.hardware.rate:
        yield from batches(setup, _Sampled(setup, factory and Team(setup, factory)))
    else:
        yield from batches(setup, _Continuous(setup))
