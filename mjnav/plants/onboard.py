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
from mjnav.plants.lookout import tell, views_of
from mjnav.scenario.model import Scenario
from mjnav.setup.prepare import prepare
from mjnav.world.lidar.scan_map import Scan
from mjnav.world.movers import told_of
from mjnav.world.sensing import sense


class AdaptiveLaw:
    """Measurement in, force out. It is the code that `mjnav.run` calls on each tick, and needs no MuJoCo.

    Args:
        scenario: It gives the gains, goals, radii and obstacles. Its true mass and drag play no part.
    """

    def __init__(self, scenario: Scenario) -> None:
        self._pristine = prepare(scenario)
        self.reset()

    def reset(self) -> None:
        """Forget the estimates, the arrivals and what has been sensed, and go back to time 0."""
        self._setup = self._pristine.private_copy()
        self._state, self._leg = self._setup.initial_state, 0
        self._has_scanned = False
        self._commands = table(COMMAND, len(self._state))

    def step(
        self,
        position: ArrayLike,
        velocity: ArrayLike,
        dt: float | None = None,
        *,
        movers: Iterable[Sphere] | None = None,
        scan: ArrayLike | None = None,
        heading: ArrayLike = 0.0,
    ) -> Array:
        """The force to hold for the next `dt` seconds, over which the estimates are then advanced.

        Args:
            position: Of the shape (dimension,) for one robot, or (robots, dimension).
            velocity: Of the same shape.
            dt: By default, one period of the scenario's `hardware.rate`.
            movers: Spheres with their `center` and `velocity` now. They take the place of the scenario's, which
                otherwise move on by each `dt`.
            scan: With a `[lidar]`, a range for each beam, and infinity for no return. Give each scan once, as it comes.
            heading: That at which the scan was taken, in radians from +x.

        Returns:
            Newtons, in the shape of `position`.
        """
        setup, state, n = self._setup, self._state, self._setup.scenario.dimension
        if dt is None and setup.scenario.hardware.rate:
            dt = 1 / setup.scenario.hardware.rate
        if dt is None or not 0 <= dt < math.inf:
            raise InputError(f"dt: give the loop's period in seconds, or set the scenario's hardware.rate; not {dt}")
        measured = self._checked("position", position), self._checked("velocity", velocity)
        state[:, POSITION : POSITION + n], state[:, VELOCITY : VELOCITY + n] = measured
        sense(setup.sensor, state, 0.0)
        if setup.navigators or scan is not None:
            self._heed(scan, heading, has_movers=movers is not None)
        self._leg = leg_at(setup.law, self._leg, state)
        evaluate(setup.law if movers is None else self._law_among(tuple(movers)), self._leg, state, self._commands)
        setup.law.clock[0] += dt
        adapt(state, self._commands, float(dt))
        return self._commands["force"][:, :n].reshape(measured[0].shape).copy()

    def _heed(self, scan: ArrayLike | None, heading: ArrayLike, *, has_movers: bool) -> None:
        setup = self._setup
        lidar = setup.scenario.lidar
        if not lidar:
            raise InputError("scan: the scenario has no [lidar] to say where its beams point: add that table")
        if has_movers:
            raise InputError("movers: with a [lidar] the law knows only its scans: leave them out")
        if scan is None and not self._has_scanned:
            raise InputError("scan: with a [lidar] the law knows no obstacles but these, so give one on the first step")
        positions = self._state[:, POSITION : POSITION + 2].copy()
        headings = np.asarray(heading, float)
        if headings.size not in (1, len(positions)) or not np.isfinite(headings).all():
            raise InputError(f"heading: give a finite number of radians for each robot, not {headings}")
        headings = np.resize(headings, len(positions))
        if scan is not None:
            ranges = np.array(scan, float, ndmin=2)
            if ranges.shape != (len(positions), lidar.beams) or not (ranges >= 0).all():
                raise InputError(f"scan: give {lidar.beams} ranges for each robot, with inf for no return, and no NaN")
            for robot, navigator in enumerate(setup.navigators):
                navigator.take(Scan(float(setup.law.clock[0]), positions[robot], float(headings[robot]), ranges[robot]))
            self._has_scanned = True
        tell(setup.law, views_of(setup.navigators, positions, headings))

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
