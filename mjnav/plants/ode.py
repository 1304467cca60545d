"""Following a state's derivative with one of SciPy's solvers, a segment a step."""

import warnings
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.integrate import OdeSolver

from mjnav.jit import Array, Table, compiled, table
from mjnav.law.barrier import NEAREST
from mjnav.law.fleet import leg_at
from mjnav.law.shells import STRIDE, allowed_fraction
from mjnav.law.tables import MASS_ESTIMATE, STATE_SIZE, Law
from mjnav.plants.batches import longest_step
from mjnav.rollout.segments import TERMS, NumericalError, Segments, arrival, discovery, stray_bound, travel_bound
from mjnav.sensing.obstacle_range import ObstacleDetector, detect_obstacles
from mjnav.setup.prepare import Setup

Method = Callable[..., OdeSolver]
Rate = Callable[[float, Array, int], Array]
"""A state's derivative, given the time, the state and the leg."""

_BLURRED_TOLERANCE = 1e-8
"""For what integrates the barrier's steep side: a lagged force, and estimates that wind up under a force limit."""
_INSTANT = 1e-11
_NODES = (1 - np.cos(np.linspace(0, np.pi, TERMS))) / 2
_FIT = np.linalg.inv(np.vander(_NODES, increasing=True)).T


class Moment(NamedTuple):
    time: float
    state: Array
    leg: int


def try_step(solver: OdeSolver) -> float:
    """Returns the time at which the step ends."""
    began = solver.t
    with warnings.catch_warnings(action="ignore"):  # a failure is reported below
        try:
            problem = solver.step()
        except ValueError:  # Radau's linear algebra refuses a NaN
            raise NumericalError("the state's derivative is no longer finite") from None
    if not np.isfinite(solver.y).all():
        raise NumericalError("the state is no longer finite")
    if problem or solver.t <= began:
        raise NumericalError("the solver's step underflowed")
    return solver.t


def fit_step(solver: OdeSolver, start: Moment, end: float, segment: Array) -> Array:
    """Write the solver's own interpolant into `segment`. Returns the state at `end`."""
    values = solver.dense_output()(start.time + _NODES * (end - start.time))
    segment[:] = ((values - values[:, :1]) @ _FIT).reshape(segment.shape)
    segment[..., 0] = start.state
    return values[:, -1].reshape(start.state.shape).copy()


def absolute_tolerance(setup: Setup, relative: float) -> float:
    """Tighter in a small world, whose shells set the scale."""
    return relative * min(1.0, setup.law.gains.tau**0.5)


def _tolerances(setup: Setup, tightest: float, shape: tuple[int, ...]) -> Array:
    """As tight as rounding allows. It blurs d / tau where a thin shell lies far out, and a solver then crawls."""
    law = setup.law
    far = max(np.abs(law.robots[end]).max() for end in ("start", "goal"))
    blur = far * (law.obstacles["radius"].max(initial=0) + law.robots["radius"].max()) / law.gains.tau
    tolerances = np.full(shape, np.clip(2e-13 * blur, tightest, 1e-7))
    blurred = tolerances[:, MASS_ESTIMATE if setup.scenario.hardware.force_limit else STATE_SIZE :]
    np.maximum(blurred, _BLURRED_TOLERANCE, out=blurred)
    return tolerances.ravel()


@compiled
def _inspect(
    law: Law,
    detector: ObstacleDetector,
    leg: int,
    state: Array,
    time: float,
    span: float,
    segment: Array,
    strides: Table,
) -> tuple[float, ...]:
    """What part of a step is safe from skipping a shell, and where in it an arrival and a discovery fall."""
    for robot in range(len(state)):
        strides[robot].travel, strides[robot].stray = travel_bound(segment[robot]), stray_bound(segment[robot])
    law.clock[0] = time
    fraction = allowed_fraction(law, leg, state, span, strides, NEAREST)
    return fraction, arrival(segment, law.legs[leg]), discovery(segment, detector)


class ClosedLoop:
    """Under the continuous law. The solver restarts wherever the law switches, and to change its longest step."""

    def __init__(self, setup: Setup, method: Method, tolerance: float, rate: Rate, start: Moment) -> None:
        self.now, self._setup, self._method, self._rate = start, setup, method, rate
        self._tolerances = _tolerances(setup, tolerance, start.state.shape)
        self._strides, self._ceiling = table(STRIDE, len(start.state)), longest_step(setup.scenario)
        self._restart(np.inf)

    def _restart(self, longest_step: float) -> None:
        time, state, leg = self.now
        self._longest = min(longest_step, self._ceiling)
        self._solver = self._method(
            lambda time, flat: self._rate(time, flat.reshape(state.shape), leg).ravel(),
            time,
            state.flatten(),
            self._setup.scenario.duration,
            max_step=self._longest,
            rtol=self._tolerances,
            atol=absolute_tolerance(self._setup, self._tolerances.min()),
        )

    def loosen(self, loosest: float) -> None:
        """By a factor of ten."""
        self._tolerances = np.maximum(self._tolerances, np.minimum(10 * self._tolerances, loosest))
        self._restart(self._longest)

    def _skip_to_an_appearance(self) -> bool:
        """A person who appears close by makes the force jump, by more than any step can cross."""
        recorded = self._setup.world.movers.recorded
        waits = recorded.pieces["start"] - recorded.lead - self.now.time
        if not np.any((waits >= 0) & (waits < _INSTANT / 2)):
            return False
        self.now = self.now._replace(time=self.now.time + _INSTANT)
        self._restart(np.inf)
        return True

    def step(self, batch: Segments, index: int) -> None:
        law, detector, segment = self._setup.law, self._setup.detector, batch.coefficients[index]
        time, state, leg = start = self.now
        while True:
            try:
                end = try_step(self._solver)
            except NumericalError:
                if not self._skip_to_an_appearance():
                    raise
                self.step(batch, index)
                batch.start[index] = time
                return
            after = fit_step(self._solver, start, end, segment)
            fraction, arrives, discovers = _inspect(law, detector, leg, state, time, end - time, segment, self._strides)
            allowed = fraction * (end - time)
            if fraction >= 1:
                break
            self._restart(allowed / 4)
        if switches := min(arrives, discovers) <= 1:
            end = max(time + min(arrives, discovers) * (end - time), np.nextafter(time, np.inf))
            after = fit_step(self._solver, start, end, segment)
            leg = leg_at(law, leg + (arrives <= discovers), after)
            detect_obstacles(detector, after, end)
        batch.start[index], batch.end[index], batch.leg[index] = time, end, start.leg
        self.now = Moment(end, after, leg)
        held_back = end - time > 0.9 * self._longest and 16 * self._longest < allowed
        if switches or (held_back and self._longest < self._ceiling):
            self._restart(min(allowed / 2, 32 * self._longest))
