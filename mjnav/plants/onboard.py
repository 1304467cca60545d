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
from mjnav.planning.scan_planner import ScanPlanner
from mjnav.scenario.model import Scenario
from mjnav.sensing.obstacle_range import detect_obstacles
from mjnav.setup.prepare import prepare
from mjnav.world.movers import scripted_movers

_MAX_SCAN_SPAN = 1.1 * math.tau


class AdaptiveLaw:
    """Measurement in, force out. It is the code that `mjnav.run` calls on each tick, and needs no MuJoCo.

    Args:
        scenario: It gives the gains, goals, radii and obstacles. Its true mass and drag play no part.
    """

    def __init__(self, scenario: Scenario) -> None:
        self._initial_setup = prepare(scenario)
        self.reset()

    def reset(self) -> None:
        """Forget the estimates, the arrivals and what has been sensed, and go back to time 0."""
        self._setup = self._initial_setup.private_copy()
        self._state = self._setup.initial_state
        self._leg = 0
        self._commands = table(COMMAND, len(self._state))

    def step(
        self,
        position: ArrayLike,
        velocity: ArrayLike,
        dt: float | None = None,
        *,
        movers: Iterable[Sphere] | None = None,
        scan: ArrayLike | None = None,
        scan_angles: ArrayLike | None = None,
        heading: ArrayLike = 0.0,
    ) -> Array:
        """The force to hold for the next `dt` seconds, over which the estimates are then advanced.

        Args:
            position: Of the shape (dimension,) for one robot, or (robots, dimension).
            velocity: Of the same shape.
            dt: By default, one period of the scenario's `hardware.rate`.
            movers: Spheres with their current `center` and `velocity`. They replace the scenario's, which otherwise
                advance by each `dt`.
            scan: With a `[lidar]`, a range for each beam, and +inf for no return. Give each scan once, as it arrives.
                A beam that is NaN, not positive, or outside the lidar's `min_range` and `range` is ignored.
            scan_angles: The angle of each beam from the heading (rad), if the beams are not those of `[lidar]`. Their
                number may change from scan to scan.
            heading: The heading at which the scan was taken, in radians from +x.

        Returns:
            Newtons, in the shape of `position`.
        """
        setup = self._setup
        state = self._state
        dimension = setup.scenario.dimension
        dt = self._checked_period(dt)
        position = self._checked_vectors("position", position)
        velocity = self._checked_vectors("velocity", velocity)

        # Sense.
        state[:, POSITION : POSITION + dimension] = position
        state[:, VELOCITY : VELOCITY + dimension] = velocity
        detect_obstacles(setup.detector, state, 0.0)

        # Plan.
        if setup.planner:
            self._plan(setup.planner, scan, scan_angles, heading, has_movers=movers is not None)
        elif scan is not None:
            raise InputError("scan: the scenario has no [lidar] to say where its beams point: add that table")
        self._leg = leg_at(setup.law, self._leg, state)

        # Control.
        law = setup.law if movers is None else self._law_with_movers(tuple(movers))
        evaluate(law, self._leg, state, self._commands)
        setup.law.clock[0] += dt
        adapt(state, self._commands, dt)
        return self._commands["force"][:, :dimension].reshape(position.shape).copy()

    def _plan(
        self,
        planner: ScanPlanner,
        scan: ArrayLike | None,
        scan_angles: ArrayLike | None,
        heading: ArrayLike,
        *,
        has_movers: bool,
    ) -> None:
        if has_movers:
            raise InputError("movers: with a [lidar] the law knows only its scans: leave them out")
        if scan is None and not planner.views:
            raise InputError("scan: with a [lidar] the law knows no obstacles but these, so give one on the first step")
        robots = len(self._state)
        headings = np.asarray(heading, float)
        if headings.size not in (1, robots) or not np.isfinite(headings).all():
            raise InputError(f"heading: give a finite number of radians for each robot, not {headings}")
        scans, angles = (None, None) if scan is None else self._checked_scans(scan, scan_angles)
        law = self._setup.law
        positions = self._state[:, POSITION : POSITION + 2]
        planner.update(float(law.clock[0]), positions, np.resize(headings, robots), scans, angles)
        planner.write_to(law)

    def _law_with_movers(self, movers: tuple[Sphere, ...]) -> Law:
        law = self._setup.law
        dimension = self._setup.scenario.dimension
        for index, mover in enumerate(movers):
            is_plain_sphere = isinstance(mover, Sphere) and not mover.path
            if not is_plain_sphere or {len(mover.center), len(mover.velocity or mover.center)} != {dimension}:
                raise InputError(
                    f"movers.{index}: give a mjnav.Sphere whose center and velocity have {dimension} numbers"
                )
        barriers = table(BARRIER, len(law.barriers) + len(movers))
        return law._replace(movers=scripted_movers(movers), clock=np.zeros(1), barriers=barriers)

    def _checked_period(self, dt: float | None) -> float:
        rate = self._setup.scenario.hardware.rate
        if dt is None and rate:
            return 1 / rate
        if dt is None or not 0 <= dt < math.inf:
            raise InputError(f"dt: give the loop's period in seconds, or set the scenario's hardware.rate; not {dt}")
        return float(dt)

    def _checked_vectors(self, name: str, given: ArrayLike) -> Array:
        values = np.asarray(given, float)
        robots = len(self._state)
        dimension = self._setup.scenario.dimension
        if np.atleast_2d(values).shape != (robots, dimension) or not np.isfinite(values).all():
            raise InputError(f"{name}: give {dimension} finite numbers for each of {robots} robots, not {values}")
        return values

    def _checked_scans(self, scan: ArrayLike, scan_angles: ArrayLike | None) -> tuple[Array, Array | None]:
        """Return the ranges, and the angles unless they are the lidar's own, in order of ascending angle."""
        lidar = self._setup.scenario.lidar
        assert lidar
        ranges = np.array(scan, float, ndmin=2)
        angles = lidar.angles if scan_angles is None else np.array(scan_angles, float)
        if angles.ndim != 1 or not np.isfinite(angles).all():
            raise InputError("scan_angles: give a list with one finite angle for each beam, in radians")
        if np.ptp(angles if len(angles) else 0) > _MAX_SCAN_SPAN:
            raise InputError(f"scan_angles: they span {np.ptp(angles):.4g}, more than a circle: give them in radians")
        if ranges.shape != (len(self._state), len(angles)):
            remedy = "or their scan_angles" if scan_angles is None else "one for each of scan_angles"
            raise InputError(f"scan: give {len(angles)} ranges for each robot, {remedy}, with inf for no return")
        if np.array_equal(angles, lidar.angles):
            return lidar.from_driver(ranges), None
        order = np.argsort(angles)
        return lidar.from_driver(ranges[:, order]), angles[order]

    @property
    def mass_estimate(self) -> Array:
        """Each robot's estimate of its mass (kg)."""
        return self._state[:, MASS_ESTIMATE].copy()

    @property
    def alpha_estimate(self) -> Array:
        """Each robot's estimate of the bound on its drag (N s/m)."""
        return self._state[:, ALPHA_ESTIMATE].copy()
