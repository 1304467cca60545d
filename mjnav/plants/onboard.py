"""The law as a plain object, for a robot's own control loop."""

import math
from collections.abc import Iterable

import numpy as np
from numpy.typing import ArrayLike

from mjnav.errors import InputError
from mjnav.geometry.shapes import Sphere
from mjnav.jit import Array, table
from mjnav.law.control import COMMAND, adapt, evaluate
from mjnav.law.fleet import leg_at
from mjnav.law.tables import ALPHA_ESTIMATE, BARRIER, MASS_ESTIMATE, POSITION, VELOCITY, Law
from mjnav.scenario.model import Scenario
from mjnav.scenario.setup import prepare
from mjnav.world.movers import told_of
from mjnav.world.sensing import sense


class AdaptiveLaw:
    """Measurement in, force out. It is the code that `mjnav.run` calls on each tick, and needs no MuJoCo.

    The scenario gives the gains, goals, radii and obstacles. Its true mass and drag play no part.
    """

    def __init__(self, scenario: Scenario) -> None:
        self._pristine = prepare(scenario)
        self.reset()

    def reset(self) -> None:
        """Forget the estimates, the arrivals and what has been sensed, and go back to time 0."""
        self._setup = self._pristine.private_copy()
        self._state, self._leg = self._setup.initial_state, 0
        self._commands = table(COMMAND, len(self._state))

    def step(
        self,
        position: ArrayLike,
        velocity: ArrayLike,
        dt: float | None = None,
        *,
        movers: Iterable[Sphere] | None = None,
    ) -> Array:
        """The force to hold for the next `dt` seconds, over which the estimates are then advanced.

        Arrays have the shape (dimension,) for one robot, or (robots, dimension). `dt` defaults to one period of
        the scenario's `hardware.rate`. `movers` are spheres with their `center` and `velocity` now, and take the place
        of the scenario's, which otherwise move on by each `dt`.
        """
        setup, state, n = self._setup, self._state, self._setup.scenario.dimension
        if dt is None and setup.scenario.hardware.rate:
            dt = 1 / setup.scenario.hardware.rate
        if dt is None or not 0 <= dt < math.inf:
            raise InputError(f"dt: give the loop's period in seconds, or set the scenario's hardware.rate; not {dt}")
        measured = self._checked("position", position), self._checked("velocity", velocity)
        state[:, POSITION : POSITION + n], state[:, VELOCITY : VELOCITY + n] = measured
        sense(setup.sensor, state, 0.0)
        self._leg = leg_at(setup.law, self._leg, state)
        evaluate(setup.law if movers is None else self._law_among(tuple(movers)), self._leg, state, self._commands)
        setup.law.clock[0] += dt
        adapt(state, self._commands, float(dt))
        return self._commands["force"][:, :n].reshape(measured[0].shape).copy()

    def _law_among(self, movers: tuple[Sphere, ...]) -> Law:
        law = self._setup.law
        n = self._setup.scenario.dimension
        for index, mover in enumerate(movers):
            if (
                not isinstance(mover, Sphere)
                or mover.path
                or {len(mover.center), len(mover.velocity or mover.center)} != {n}
            ):
                raise InputError(f"movers.{index}: give a mjnav.Sphere whose center and velocity have {n} numbers")
        barriers = table(BARRIER, len(law.barriers) + len(movers))
        return law._replace(movers=told_of(movers), clock=np.zeros(1), barriers=barriers)

    def _checked(self, name: str, given: ArrayLike) -> Array:
        values, shape = np.asarray(given, float), (len(self._state), self._setup.scenario.dimension)
        if np.atleast_2d(values).shape != shape or not np.isfinite(values).all():
            raise InputError(f"{name}: give {shape[1]} finite numbers for each of {shape[0]} robots, not {values}")
        return values

    @property
    def mass_estimate(self) -> Array:
        """One for each robot."""
        return self._state[:, MASS_ESTIMATE].copy()

    @property
    def alpha_estimate(self) -> Array:
        return self._state[:, ALPHA_ESTIMATE].copy()
