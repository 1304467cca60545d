"""Integration with SciPy's ODE solvers. Each step of a solver becomes one polynomial segment of the trajectory."""

import warnings
from collections.abc import Callable
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
import scipy

from mjnav.jit import Array, Table, compiled, table
from mjnav.law.barrier import MIN_RELATIVE_GAP
from mjnav.law.fleet import leg_at
from mjnav.law.shells import STRIDE
from mjnav.law.tables import MASS_ESTIMATE, STATE_SIZE
from mjnav.plants.batches import longest_step
from mjnav.plants.step_limit import StepLimit, safe_fraction, step_limit_of
from mjnav.rollout.segments import TERMS, NumericalError, Segments, arrival, discovery, stray_bound, travel_bound
from mjnav.scenario.events import events_in_run, is_force_ever_limited
from mjnav.sensing.obstacle_range import ObstacleDetector, detect_obstacles
from mjnav.setup.prepare import Setup

if TYPE_CHECKING:
    from scipy.integrate import OdeSolver

Method = Callable[..., "OdeSolver"]
Rate = Callable[[float, Array, int], Array]
"""Returns the state's derivative, given the time, the state and the leg of the route."""

_STEEP_STATE_TOLERANCE = 1e-8
"""The tolerance for states that integrate a steep barrier: a lagged force, and estimates under a force limit."""
_LARGEST_STATE = 1e100
"""A state beyond this counts as infinite, because the searches along a step would overflow as they square it."""
_INSTANT = 1e-11
"""The time that is skipped to cross a jump in the force (s)."""
_TIME_BETWEEN_JUMPS = 1e-6
"""Jumps in a user's force that are closer together than this count as chatter (s)."""
_NODES = (1 - np.cos(np.linspace(0, np.pi, TERMS))) / 2
"""Chebyshev nodes on [0, 1], at which a step is sampled."""
_FIT = np.linalg.inv(np.vander(_NODES, increasing=True)).T
"""Maps the values at those nodes to polynomial coefficients."""


class Moment(NamedTuple):
    """A point on a trajectory, from which integration can restart."""

    time: float
    state: Array
    leg: int


def try_step(solver: "OdeSolver") -> float:
    """Take one step and return the time at which it ends, or raise `NumericalError`."""
    began = solver.t
    with warnings.catch_warnings(action="ignore"):  # a failure is reported below
        try:
            problem = solver.step()
        except ValueError:  # Radau's linear algebra refuses a NaN
            raise NumericalError("the state's derivative is no longer finite") from None
    if not (np.abs(solver.y) < _LARGEST_STATE).all():
        raise NumericalError("the state is no longer finite")
    if problem or solver.t <= began:
        raise NumericalError("the solver's step underflowed")
    return solver.t


def fit_step(solver: "OdeSolver", start: Moment, end: float, segment: Array) -> Array:
    """Write the solver's own interpolant into `segment`, and return the state at `end`."""
    values = solver.dense_output()(start.time + _NODES * (end - start.time))
    segment[:] = ((values - values[:, :1]) @ _FIT).reshape(segment.shape)
    segment[..., 0] = start.state
    return values[:, -1].reshape(start.state.shape).copy()


def absolute_tolerance(setup: Setup, relative: float) -> float:
    """Return a tolerance that shrinks with the width of the barrier shells, which sets the scale of a small world."""
    return relative * min(1.0, setup.law.gains.tau**0.5)


def _tolerances(setup: Setup, tightest: float, shape: tuple[int, ...]) -> Array:
    """Return the tightest relative tolerance for each state that rounding error allows.

    Rounding error in d / tau grows for a thin barrier far from the origin. A solver that is asked for more accuracy
    than that takes tiny steps.
    """
    law = setup.law
    extent = max(np.abs(law.robots[end]).max() for end in ("start", "goal"))
    radii = law.obstacles["radius"].max(initial=0) + law.robots["radius"].max()
    amplification = extent * radii / law.gains.tau
    tolerances = np.full(shape, np.clip(2e-13 * amplification, tightest, 1e-7))
    first_steep_state = MASS_ESTIMATE if is_force_ever_limited(setup.scenario) else STATE_SIZE
    tolerances[:, first_steep_state:] = np.maximum(tolerances[:, first_steep_state:], _STEEP_STATE_TOLERANCE)
    return tolerances.ravel()


@compiled
def _inspect(
    limit: StepLimit,
    detector: ObstacleDetector,
    leg: int,
    state: Array,
    time: float,
    span: float,
    segment: Array,
    strides: Table,
) -> tuple[float, ...]:
    """Return three fractions of a step: how much cannot skip a barrier shell, and when two events happen.

    The events are the arrival at a waypoint and the detection of an obstacle. A fraction above 1 means "not in this
    step".
    """
    for robot in range(len(state)):
        strides[robot].travel = travel_bound(segment[robot])
        strides[robot].stray = stray_bound(segment[robot])
    fraction = safe_fraction(limit, leg, state, time, span, strides, MIN_RELATIVE_GAP)
    return fraction, arrival(segment, limit.law.legs[leg]), discovery(segment, detector)


class ClosedLoop:
    """Integrates robots under a continuous controller, without stepping over a barrier or a switch of the law.

    SciPy's solvers cannot change their maximum step, so the solver is restarted for that, and after each switch.
    It goes as far as the scenario's next event.
    """

    def __init__(self, setup: Setup, method: Method, tolerance: float, rate: Rate, start: Moment) -> None:
        self.now = start
        self._setup = setup
        self._method = method
        self._rate = rate
        self._tolerances = _tolerances(setup, tolerance, start.state.shape)
        self._strides = table(STRIDE, len(start.state))
        self._limit = step_limit_of(setup)
        self._last_jump = -np.inf
        self._ceiling = longest_step(setup.scenario)
        later_events = (event.time for event in events_in_run(setup.scenario) if event.time > start.time)
        self._end = next(later_events, setup.scenario.duration)
        self._restart(np.inf)

    def _restart(self, longest_step: float) -> None:
        time, state, leg = self.now
        self._longest = min(longest_step, self._ceiling)
        is_an_instant = 0 < self._end - time < _INSTANT  # LSODA refuses a span of a few rounding errors.
        method = scipy.integrate.RK45 if is_an_instant else self._method
        self._solver = method(
            lambda time, flat: self._rate(time, flat.reshape(state.shape), leg).ravel(),
            time,
            state.flatten(),
            self._end,
            max_step=self._longest,
            rtol=self._tolerances,
            atol=absolute_tolerance(self._setup, self._tolerances.min()),
        )

    def loosen(self, loosest: float) -> None:
        """Multiply the tolerances by ten, up to `loosest`."""
        self._tolerances = np.maximum(self._tolerances, np.minimum(10 * self._tolerances, loosest))
        self._restart(self._longest)

    def _skip_to_an_appearance(self) -> bool:
        """Skip an instant if a recorded person appears now, and return whether one does.

        A person who appears close by makes the force jump, and no error-controlled step can cross a jump.
        """
        recorded = self._setup.world.movers.recorded
        waits = recorded.pieces["start"] - recorded.lead - self.now.time
        if not np.any((waits >= 0) & (waits < _INSTANT / 2)):
            return False
        self.now = self.now._replace(time=self.now.time + _INSTANT)
        self._restart(np.inf)
        return True

    def _skip_a_jump_in_python(self) -> bool:
        """Cross what may be a jump in a user's force with one Euler step of an instant, and return whether it did.

        A second jump at once is chatter or a singularity, which must end the run.
        """
        setup = self._setup
        time, state, leg = self.now
        has_python = setup.python_calls_per_evaluation > 0
        if not has_python or setup.python_calls.failure_time >= time or time < self._last_jump + _TIME_BETWEEN_JUMPS:
            return False
        beyond = Moment(time + _INSTANT, state + _INSTANT * self._rate(time, state, leg), leg)
        if beyond.time >= self._end or not np.allclose(beyond.state, state, rtol=1e-6, atol=1e-6):
            return False
        self._last_jump = time
        self.now = beyond
        self._restart(np.inf)
        return True

    def _shorten_for_python(self) -> bool:
        """Restart with shorter steps if a user's Python failed in a trial step, and return whether it did."""
        ahead = min(self._setup.python_calls.failure_time - self.now.time, self._longest)
        if ahead < _INSTANT * max(self.now.time, 1.0):
            return False
        self._restart(ahead / 4)
        return True

    def step(self, batch: Segments, index: int) -> None:
        """Take one step, and write it into the batch at `index`."""
        law = self._setup.law
        detector = self._setup.detector
        segment = batch.coefficients[index]
        time, state, leg = start = self.now
        while True:
            try:
                end = try_step(self._solver)
            except NumericalError:
                if self._shorten_for_python():
                    continue
                if not (self._skip_to_an_appearance() or self._skip_a_jump_in_python()):
                    raise
                self.step(batch, index)
                batch.start[index] = time
                return
            after = fit_step(self._solver, start, end, segment)
            fraction, arrives, discovers = _inspect(
                self._limit, detector, leg, state, time, end - time, segment, self._strides
            )
            allowed = fraction * (end - time)
            if fraction >= 1:
                break
            self._restart(allowed / 4)
        first_event = min(arrives, discovers)
        switches = first_event <= 1
        if switches:  # end the step at the event
            end = max(time + first_event * (end - time), np.nextafter(time, np.inf))
            after = fit_step(self._solver, start, end, segment)
            leg = leg_at(law, leg + (arrives <= discovers), after)
            detect_obstacles(detector, after, end)
        batch.start[index] = time
        batch.end[index] = end
        batch.leg[index] = start.leg
        self.now = Moment(end, after, leg)
        could_step_further = end - time > 0.9 * self._longest and 16 * self._longest < allowed
        if switches or (could_step_further and self._longest < self._ceiling):
            self._restart(min(allowed / 2, 32 * self._longest))
