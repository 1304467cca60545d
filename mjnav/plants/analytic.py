"""The paper's ODE under SciPy. It shares the law with the engine, and nothing of the integration."""

import warnings
from collections.abc import Iterator

import numpy as np
from scipy.integrate import LSODA

from mjnav.geometry.vector import store, vec
from mjnav.jit import Array, Table, compiled, table
from mjnav.law.control import COMMAND, evaluate
from mjnav.law.fleet import leg_at
from mjnav.law.shells import allowed_fraction
from mjnav.law.tables import ALPHA_ESTIMATE, MASS_ESTIMATE, POSITION, VELOCITY, Law, position, velocity
from mjnav.plants.drag import Medium, medium_of, unknown_force
from mjnav.rollout.segments import TERMS, NumericalError, Segments, arrival, empty_segments, travel_bound
from mjnav.scenario.setup import Setup

_TOLERANCE = 1e-11
_STEP_BUDGET = 2_000_000
_NODES = (1 - np.cos(np.linspace(0, np.pi, TERMS))) / 2
_FIT = np.linalg.inv(np.vander(_NODES, increasing=True)).T


@compiled
def _dynamics(
    law: Law, medium: Medium, truth: Table, leg: int, time: float, state: Array, commands: Table, rate: Array
) -> None:
    """x' = v and m v' = u - f(x, v) - d(t) - m g."""
    evaluate(law, leg, state, commands)
    for robot in range(len(state)):
        x, v, command = position(state, robot), velocity(state, robot), commands[robot]
        force = vec(command.force) + unknown_force(medium, robot, x, v, time)
        store(v, rate[robot, POSITION:])
        store((1 / truth[robot].mass) * force - law.g, rate[robot, VELOCITY:])
        rate[robot, MASS_ESTIMATE], rate[robot, ALPHA_ESTIMATE] = command.mass_rate, command.alpha_rate


@compiled
def _inspect(law: Law, leg: int, state: Array, segment: Array, travel: Array) -> tuple[float, float]:
    """What part of a step is safe from skipping a shell, and where in it the leader arrives."""
    for robot in range(len(state)):
        travel[robot] = travel_bound(segment[robot])
    return allowed_fraction(law, leg, state, travel), arrival(segment, law.legs[leg])


class _Integration:
    """LSODA, one step at a time. It is restarted at each hand-over, and to change its longest step."""

    def __init__(self, setup: Setup) -> None:
        self.setup, self.medium = setup, medium_of(setup.scenario)
        self.time, self.state, self.leg = 0.0, setup.initial_state, setup.initial_leg
        self._commands, self._travel = table(COMMAND, len(self.state)), np.empty(len(self.state))
        self._restart(self.medium.longest_step)

    def _rate(self, time: float, flat: Array) -> Array:
        law, rate = self.setup.law, np.empty_like(self.state)
        _dynamics(law, self.medium, self.setup.truth, self.leg, time, flat.reshape(rate.shape), self._commands, rate)
        return rate.ravel()

    def _restart(self, longest_step: float) -> None:
        self._longest = min(longest_step, self.medium.longest_step)
        scale = min(1.0, self.setup.law.gains.tau**0.5)
        self._solver = LSODA(
            self._rate,
            self.time,
            self.state.flatten(),
            self.setup.scenario.duration,
            max_step=self._longest,
            rtol=_TOLERANCE,
            atol=_TOLERANCE * scale,
        )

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

    def step(self, segment: Array) -> None:
        law = self.setup.law
        while True:
            end = self._trial()
            state = self._fit(end, segment)
            fraction, arrives = _inspect(law, self.leg, self.state, segment, self._travel)
            allowed = fraction * (end - self.time)
            if fraction >= 1:
                break
            self._restart(allowed / 4)
        if arrives <= 1:
            end = max(self.time + arrives * (end - self.time), np.nextafter(self.time, np.inf))
            state = self._fit(end, segment)
            self.leg = leg_at(law, self.leg + 1, state)
        held_back = end - self.time > 0.9 * self._longest and 16 * self._longest < allowed
        self.time, self.state = end, state
        if arrives <= 1 or (held_back and self._longest < self.medium.longest_step):
            self._restart(min(allowed / 2, 32 * self._longest))


def integrate(setup: Setup) -> Iterator[Segments]:
    integration, batch = _Integration(setup), empty_segments(len(setup.truth))
    count = 0
    try:
        for _ in range(_STEP_BUDGET):
            if integration.time >= setup.scenario.duration:
                break
            batch.start[count], batch.leg[count] = integration.time, integration.leg
            integration.step(batch.coefficients[count])
            batch.end[count], count = integration.time, count + 1
            if count == len(batch.start):
                yield batch
                count = 0
        else:
            raise NumericalError(f"the solver used up its budget of {_STEP_BUDGET:,} steps")
    except NumericalError:
        yield batch.first(count)
        raise
    yield batch.first(count)
