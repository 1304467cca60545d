"""The law as a plain object, for a robot's own control loop. It runs the plan and control stages of `ticks.py`."""

import math
from collections.abc import Iterable

import numpy as np
from numpy.typing import ArrayLike

from mjnav.controllers.protocol import Twist
from mjnav.errors import InputError
from mjnav.geometry.shapes import Sphere
from mjnav.jit import Array, compiled, table
from mjnav.law.control import adapt, evaluate
from mjnav.law.tables import ALPHA_ESTIMATE, BARRIER, MASS_ESTIMATE, Law
from mjnav.plants.onboard_loop import OnboardLoop
from mjnav.plants.ticks import Sampler, fit_commands_to_wheels, guard_commands, plan_legs
from mjnav.sensing.obstacle_range import detect_obstacles
from mjnav.world.movers import scripted_movers


@compiled
def _run_stages(sampler: Sampler, period: float, gives_twists: bool) -> None:
    """Run the compiled stages of a tick on a measured state, and advance the estimates over `period` (s)."""
    detect_obstacles(sampler.detector, sampler.state, 0.0)
    plan_legs(sampler)
    evaluate(sampler.law, sampler.clock[0].leg, sampler.state, sampler.commands)  # the function of `sampler.controller`
    if gives_twists:
        fit_commands_to_wheels(sampler, period)
    guard_commands(sampler)
    adapt(sampler.state, sampler.commands, period)


class AdaptiveLaw(OnboardLoop):
    """Measurement in, force or twist out. It is the code that `mjnav.run` calls on each tick.

    If the scenario has a `[guard]`, what it returns has passed the guard, and the estimates are held while it is
    overruled. It needs MuJoCo only to read and measure a vehicle's model.

    Args:
        scenario: It gives the gains, goals, radii and obstacles. Its true mass and drag play no part, and of
            its events only a new goal does.
    """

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
        if self._setup.scenario.guard and self._setup.body.takes_twists:
            raise InputError("step: the guard of a wheeled robot limits its twist, and not a force: call twist")
        if self._setup.planner:
            sampler.headings[:, 0] = self._checked_angles("heading", heading, "radians")
        self._tick(sampler, position, velocity, dt, movers, scan, scan_angles, gives_twists=False)
        self._warn_if_first_step_is_unproved()
        return sampler.sent["force"][:, : self._setup.scenario.dimension].reshape(np.shape(position)).copy()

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
        period = self._checked_period(dt)
        if movers is not None and self._setup.planner:
            raise InputError("movers: with a [lidar] the law knows only its scans: leave them out")
        if movers is not None and self._setup.scenario.guard:
            raise InputError("movers: the guard knows only the scenario's obstacles, or its scans: leave them out")
        self._measure(position, velocity, scan, scan_angles)
        if movers is not None:
            sampler = sampler._replace(law=self._law_with_movers(tuple(movers)))
        _run_stages(sampler, period, gives_twists)
        self._advance(period)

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
        if self._setup.scenario.guard and not math.isclose(dt, 1 / self._ticks.sampler.rate):
            raise InputError("dt: the guard counts on one step for each period of hardware.rate: leave dt out")
        return float(dt)

    @property
    def mass_estimate(self) -> Array:
        """Each robot's estimate of its mass (kg)."""
        return self._state[:, MASS_ESTIMATE].copy()

    @property
    def alpha_estimate(self) -> Array:
        """Each robot's estimate of the bound on its drag (N s/m)."""
        return self._state[:, ALPHA_ESTIMATE].copy()
