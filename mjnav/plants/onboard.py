"""The law as a plain object, for a robot's own control loop. It runs the plan and control stages of `ticks.py`."""

import dataclasses
import math
import warnings
from collections.abc import Iterable
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from mjnav.controllers.protocol import Twist
from mjnav.errors import InputError
from mjnav.geometry.shapes import Sphere
from mjnav.jit import Array, compiled, table
from mjnav.law.control import adapt, evaluate
from mjnav.law.tables import ALPHA_ESTIMATE, BARRIER, MASS_ESTIMATE, POSITION, VELOCITY, Law
from mjnav.plants.ticks import Sampler, Ticks, fit_commands_to_wheels, plan_legs
from mjnav.scenario.events import intervals
from mjnav.scenario.model import Scenario
from mjnav.sensing.obstacle_range import detect_obstacles
from mjnav.setup.prepare import prepare
from mjnav.world.movers import scripted_movers

_MAX_SCAN_SPAN = 1.1 * math.tau
_UNTESTED_TWISTS = (
    'With vehicle.drive = "tracking" the simulated robot is sent forces, and follows them by its true motion, so no '
    'run has tested these twists. Set vehicle.drive = "wheel_speeds" to simulate what the real robot will be sent.'
)


@compiled
def _run_stages(sampler: Sampler, period: float, gives_twists: bool) -> None:
    """Run the compiled stages of a tick on a measured state, and advance the estimates over `period` (s)."""
    detect_obstacles(sampler.detector, sampler.state, 0.0)
    plan_legs(sampler)
    evaluate(sampler.law, sampler.clock[0].leg, sampler.state, sampler.commands)  # the function of `sampler.controller`
    if gives_twists:
        fit_commands_to_wheels(sampler, period)
    adapt(sampler.state, sampler.commands, period)


class AdaptiveLaw:
    """Measurement in, force or twist out. It is the code that `mjnav.run` calls on each tick.

    It needs MuJoCo only to read and measure a vehicle's model.

    Args:
        scenario: It gives the gains, goals, radii and obstacles. Its true mass and drag play no part, and of
            its events only a new goal does.
    """

    def __init__(self, scenario: Scenario) -> None:
        self._initial_setup = prepare(scenario)
        self.reset()

    def reset(self) -> None:
        """Forget the estimates, the arrivals and what has been sensed, and go back to time 0."""
        setup = self._initial_setup.private_copy()
        # The gains are the scenario's, but the controller is the law, whichever one the scenario names.
        controller = setup.scenario.controller.model_copy(update={"name": "adaptive"})
        self._setup = dataclasses.replace(setup, scenario=setup.scenario.model_copy(update={"controller": controller}))
        self._ticks = Ticks(self._setup, None)
        self._state = self._ticks.sampler.state
        vars(self).pop("_twist_sampler", None)
        # Whole periods are counted and not summed, so that the time is a simulated tick's to the last bit.
        self._whole_periods = 0
        self._other_time = 0.0
        self._upcoming = intervals(setup.scenario)[1:]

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
        """Return the force to hold for the next `dt` seconds, over which the estimates are then advanced.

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
        sampler = self._ticks.sampler
        if self._setup.planner:
            sampler.headings[:, 0] = self._checked_angles("heading", heading, "radians")
        self._tick(sampler, position, velocity, dt, movers, scan, scan_angles, gives_twists=False)
        return sampler.commands["force"][:, : self._setup.scenario.dimension].reshape(np.shape(position)).copy()

    def twist(
        self,
        position: ArrayLike,
        velocity: ArrayLike,
        dt: float | None = None,
        *,
        movers: Iterable[Sphere] | None = None,
        scan: ArrayLike | None = None,
        scan_angles: ArrayLike | None = None,
        heading: ArrayLike = 0.0,
        turn_rate: ArrayLike = 0.0,
    ) -> Twist | list[Twist]:
        """Return the twist to send a wheeled robot for the next `dt` seconds. Call this in place of `step`.

        With `vehicle.drive = "wheel_speeds"` it is exactly what the simulated robot is sent after the same
        measurements. With "tracking" a run sends no twists, so this warns, and converts the force in the same way.

        Args:
            position: The midpoint between the driven wheels: of the shape (2,) for one robot, or (robots, 2).
            velocity: Of the same shape, along the world's axes and not the robot's.
            dt: As for `step`.
            movers: As for `step`.
            scan: As for `step`.
            scan_angles: As for `step`.
            heading: The robot's heading, in radians from +x.
            turn_rate: Its measured turn rate, positive to the left (rad/s).

        Returns:
            A `Twist`, or a list with one for each robot if `position` has a row for each.
        """
        sampler = self._twist_sampler
        sampler.headings[:, 0] = self._checked_angles("heading", heading, "radians")
        sampler.headings[:, 1] = self._checked_angles("turn_rate", turn_rate, "radians per second")
        self._tick(sampler, position, velocity, dt, movers, scan, scan_angles, gives_twists=True)
        if not (np.isfinite(sampler.commands["force"]).all() and np.isfinite(sampler.twists).all()):
            raise InputError(f"position: the law's force overflowed at {position!r}: stop the robot, and call reset")
        twists = [Twist(*each) for each in sampler.twists.tolist()]
        return twists if np.ndim(position) == 2 else twists[0]

    @cached_property
    def _twist_sampler(self) -> Sampler:
        """The tick's tables, with a converter to twists even if no simulated robot would be sent any."""
        sampler = self._ticks.sampler
        body = self._setup.body
        if not body.takes_twists:
            raise InputError(f"twist: a {body.noun} takes no twist: call step, or give the robot a wheeled vehicle")
        if sampler.is_sent_twists.all():
            return sampler
        warnings.warn(_UNTESTED_TWISTS, stacklevel=4)
        return sampler._replace(twist_converter=self._setup.twist_converter())

    def _tick(
        self,
        sampler: Sampler,
        position: ArrayLike,
        velocity: ArrayLike,
        dt: float | None,
        movers: Iterable[Sphere] | None,
        scan: ArrayLike | None,
        scan_angles: ArrayLike | None,
        *,
        gives_twists: bool,
    ) -> None:
        """Take in the measurements other than the heading, and leave the commands in the sampler."""
        setup = self._setup
        dimension = setup.scenario.dimension
        period = self._checked_period(dt)
        self._state[:, POSITION : POSITION + dimension] = self._checked_vectors("position", position)
        self._state[:, VELOCITY : VELOCITY + dimension] = self._checked_vectors("velocity", velocity)
        time = setup.law.clock[0] = self._whole_periods / sampler.rate + self._other_time

        while self._upcoming and self._upcoming[0].start <= time:
            self._ticks.set_goal(self._upcoming.pop(0).scenario.robots[0].goal)
        if setup.planner:
            if movers is not None:
                raise InputError("movers: with a [lidar] the law knows only its scans: leave them out")
            if scan is None and not setup.planner.views:
                raise InputError(
                    "scan: with a [lidar] the law knows no obstacles but these, so give one on the first step"
                )
            scans, angles = (None, None) if scan is None else self._checked_scans(scan, scan_angles)
            self._ticks.plan_on_scans(time, scans, angles)
        elif scan is not None:
            raise InputError("scan: the scenario has no [lidar] to say where its beams point: add that table")
        if movers is not None:
            sampler = sampler._replace(law=self._law_with_movers(tuple(movers)))
        _run_stages(sampler, period, gives_twists)

        if period == 1 / sampler.rate:
            self._whole_periods += 1
        else:
            self._other_time += period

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

    def _checked_angles(self, name: str, given: ArrayLike, unit: str) -> Array:
        values = np.asarray(given, float)
        if values.size not in (1, len(self._state)) or not np.isfinite(values).all():
            raise InputError(f"{name}: give a finite number of {unit} for each robot, not {values}")
        return values.ravel()

    def _checked_scans(self, scan: ArrayLike, scan_angles: ArrayLike | None) -> tuple[Array, Array | None]:
        """Return the ranges, and the angles unless they are the lidar's own, in order of ascending angle."""
        lidar = self._setup.scenario.lidar
        assert lidar
        ranges: Array = np.ma.array(scan, dtype=float, ndmin=2).filled(np.nan)  # A masked beam is invalid.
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

    def __getstate__(self) -> dict[str, Any]:
        """Save the changing state. The tables hold memory addresses, so a copy builds its own."""
        return {
            "scenario": self._initial_setup.written,
            "ticks": self._ticks.snapshot(),
            "sensed_at": self._setup.detector.sensed_at,
            "time": (self._whole_periods, self._other_time),
        }

    def __setstate__(self, saved: dict[str, Any]) -> None:
        self._initial_setup = prepare(saved["scenario"])
        self.reset()
        self._ticks.restore(saved["ticks"])
        self._setup.detector.sensed_at[:] = saved["sensed_at"]
        self._whole_periods, self._other_time = saved["time"]
