"""The paper's ODE under SciPy. It shares the control law with the MuJoCo plant, but no integration code."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy.integrate import LSODA, RK45

from mjnav.controllers.choice import ControllerFactory
from mjnav.geometry.vector import ZERO, store, vec
from mjnav.jit import Array, Table, by_reference, compiled, table
from mjnav.law.control import COMMAND
from mjnav.law.tables import ALPHA_ESTIMATE, MASS_ESTIMATE, POSITION, VELOCITY, position, velocity
from mjnav.plants import ticks
from mjnav.plants.actuators import Actuators, actuators_of, applied_command, lag_rate
from mjnav.plants.batches import Progress, batches, longest_step
from mjnav.plants.drag import Medium, medium_of, unknown_force
from mjnav.plants.ode import ClosedLoop, Moment, absolute_tolerance, fit_step, try_step
from mjnav.rollout.segments import APPLIED, Segments, initial_plant_state
from mjnav.scenario.model import Scenario
from mjnav.setup.new_goal import head_for
from mjnav.setup.prepare import Setup

_TIGHTEST_TOLERANCE = 1e-11
_LOOSEST_TOLERANCE = 1e-8
_SAMPLED_TOLERANCE = 1e-9
_REVIEW_STEPS = 5_000
"""LSODA's progress is reviewed after every so many steps."""
_MAX_REMAINING_STEPS = 50_000
"""The tolerance is loosened if, at its recent step size, LSODA needs more steps than this to finish."""


@by_reference
class _Physics(NamedTuple):
    dimension: int
    g: Array
    truth: Table
    medium: Medium
    actuators: Actuators
    commands: Table


@compiled
def _dynamics(physics: _Physics, time: float, state: Array, rate: Array) -> None:
    """x' = v and m v' = u - f(x, v) - d(t) - m g."""
    for robot in range(len(state)):
        x = position(state, robot)
        v = velocity(state, robot)
        command = physics.commands[robot]
        lagged = ZERO
        if physics.actuators.lag > 0:
            lagged = vec(state[robot, APPLIED:])
            store(lag_rate(physics.actuators, command, lagged), rate[robot, APPLIED:])
        u = applied_command(physics.actuators, command, lagged).force
        force = u + unknown_force(physics.medium, robot, x, v, time)
        store(v, rate[robot, POSITION:])
        store((1 / physics.truth[robot].mass) * force - vec(physics.g), rate[robot, VELOCITY:])
        if physics.dimension == 2:  # Rounding would otherwise lift a robot out of the plane, and over its obstacles.
            rate[robot, POSITION + 2] = rate[robot, VELOCITY + 2] = 0.0
        rate[robot, MASS_ESTIMATE] = command.mass_rate
        rate[robot, ALPHA_ESTIMATE] = command.alpha_rate


class _Integration:
    """What the continuous and the sampled integration share."""

    step_budget: float = 2_000_000
    count = 0

    def __init__(self, setup: Setup, commands: Table) -> None:
        scenario = setup.scenario
        self.setup = setup
        self.now = Moment(0.0, initial_plant_state(setup), setup.initial_leg)
        self._physics = _Physics(
            scenario.dimension,
            np.array(setup.law.g),
            setup.truth,
            medium_of(setup),
            actuators_of(scenario),
            commands,
        )

    @property
    def time(self) -> float:
        return self.now.time

    def apply_event(self, scenario: Scenario) -> None:
        changed = self.setup.with_values_of(scenario)
        self._physics = self._physics._replace(
            truth=changed.truth, medium=medium_of(changed), actuators=actuators_of(scenario)
        )

    def _rate(self, time: float, state: Array) -> Array:
        rate = np.zeros(state.shape)
        _dynamics(self._physics, time, state, rate)
        if self.setup.limit_motion:
            self.setup.limit_motion(state, rate)
        return rate


class _Continuous(_Integration):
    """Uses LSODA, because barriers are stiff. Its tolerance is loosened where rounding error forces tiny steps."""

    def __init__(self, setup: Setup) -> None:
        super().__init__(setup, table(COMMAND, len(setup.truth)))
        self._steps = 0
        self._reviewed_at = 0.0
        self._evaluate, self._tables = setup.controller_parts()
        self._loop = ClosedLoop(setup, LSODA, _TIGHTEST_TOLERANCE, self._controlled_rate, self.now)

    def apply_event(self, scenario: Scenario) -> None:
        super().apply_event(scenario)
        self.now = self.now._replace(leg=head_for(self.setup, scenario.robots[0].goal, self.now.leg, self.now.state))
        self._loop = ClosedLoop(self.setup, LSODA, _TIGHTEST_TOLERANCE, self._controlled_rate, self.now)

    def _controlled_rate(self, time: float, state: Array, leg: int) -> Array:
        self.setup.law.clock[0] = time
        self._evaluate(self._tables, leg, state, self._physics.commands)
        rate = self._rate(time, state)
        if self.setup.continuous_team:
            rate[:, rate.shape[1] - self.setup.controller_states :] = self.setup.continuous_team.outputs[:, 1:]
        return rate

    def advance(self, until: float, batch: Segments, size: int) -> None:
        self._loop.step(batch, self.count)
        self.count += 1
        self.now = self._loop.now
        self._steps += 1
        if self._steps % _REVIEW_STEPS == 0:
            mean_step = (self.time - self._reviewed_at) / _REVIEW_STEPS
            if until - self.time > _MAX_REMAINING_STEPS * mean_step:
                self._loop.loosen(_LOOSEST_TOLERANCE)
            self._reviewed_at = self.time


class _Sampled(_Integration):
    """Uses a new RK45 solver for each interval between ticks, where the force is constant and nothing is stiff."""

    def __init__(self, setup: Setup, factory: ControllerFactory | None) -> None:
        self._ticks = ticks.Ticks(setup, factory)
        super().__init__(setup, self._ticks.sampler.held)
        self._interval_end = 0.0
        self._longest = longest_step(setup.scenario)

    def apply_event(self, scenario: Scenario) -> None:
        super().apply_event(scenario)
        self._ticks.apply_event(scenario)

    def _begin_interval(self, until: float) -> None:
        time, state, _ = self.now
        sampler = self._ticks.sampler
        actuators = self._physics.actuators
        while ticks.is_due(sampler, time) and not ticks.tick(sampler, state):
            self._ticks.run_python_part()
        ticks.deliver(sampler, time)
        if not actuators.lag:
            state[:, APPLIED : APPLIED + 3] = sampler.held["force"].clip(-actuators.force_limit, actuators.force_limit)
        self._interval_end = min(ticks.next_event(sampler), until)
        self._solver = RK45(
            lambda time, flat: self._rate(time, flat.reshape(state.shape)).ravel(),
            time,
            state.flatten(),
            self._interval_end,
            first_step=min(self._interval_end - time, self._longest),
            max_step=self._longest,
            rtol=_SAMPLED_TOLERANCE,
            atol=absolute_tolerance(self.setup, _SAMPLED_TOLERANCE),
        )

    def advance(self, until: float, batch: Segments, size: int) -> None:
        if self.time >= self._interval_end:
            self._begin_interval(until)
        segment = batch.coefficients[self.count]
        end = try_step(self._solver)
        state = fit_step(self._solver, self.now, end, segment)
        leg = self._ticks.sampler.clock["leg"][0]
        ticks.record_controller(self._ticks.sampler, segment)
        batch.start[self.count] = self.time
        batch.end[self.count] = end
        batch.leg[self.count] = leg
        self.count += 1
        self.now = Moment(end, state, leg)


def integrate(
    setup: Setup, factory: ControllerFactory | None = None, progress: Progress | None = None
) -> Iterator[Segments]:
    """Yield the trajectory of the paper's ODE, in batches of segments."""
    if setup.scenario.hardware.rate:
        yield from batches(setup, _Sampled(setup, factory), progress)
    else:
        yield from batches(setup, _Continuous(setup), progress)
