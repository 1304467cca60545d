"""What the objects for a robot's own control loop share: checking its measurements, and feeding them to a tick."""

import dataclasses
import math
import warnings
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from mjnav.errors import InputError
from mjnav.jit import Array
from mjnav.law.tables import POSITION, VELOCITY
from mjnav.plants.ticks import Sampler, Ticks
from mjnav.scenario.events import intervals
from mjnav.scenario.model import Scenario
from mjnav.setup.prepare import prepare

_MAX_SCAN_SPAN = 1.1 * math.tau
_UNTESTED_TWISTS = (
    'With vehicle.drive = "tracking" the simulated robot is sent forces, and follows them by its true motion, so no '
    'run has tested these twists. Set vehicle.drive = "wheel_speeds" to simulate what the real robot will be sent.'
)
_NO_BACKUP = (
    "The guard can prove no backup from the first measurement: the robot is too near an obstacle, or too fast. It will "
    "be held, or backed away, until has_backup is true, with a guarantee only if this is the start that mjnav.check "
    "tested. Start at rest, farther from obstacles."
)


class OnboardLoop:
    """The tables of a tick, fed with measurements from outside. It can be deep-copied and pickled."""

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

    @property
    def has_backup(self) -> bool:
        """Whether a sphere's guard has proved a backup yet. Until it has, it only holds the first measured position."""
        has_backup = self._ticks.guard.has_backup
        return bool(has_backup and has_backup())

    def _warn_if_first_step_is_unproved(self) -> None:
        """Warn the caller of a public method if a sphere's guard could prove nothing on its first step."""
        if self._ticks.guard.has_backup and self._ticks.clock["ticks"] == 1 and not self.has_backup:
            warnings.warn(_NO_BACKUP, stacklevel=3)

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
        return sampler._replace(
            twist_converter=self._setup.twist_converter(), is_sent_twists=np.ones(len(self._state), bool)
        )

    def _measure(
        self, position: ArrayLike, velocity: ArrayLike, scan: ArrayLike | None, scan_angles: ArrayLike | None
    ) -> None:
        """Take in one step's measurements, after the heading."""
        setup = self._setup
        dimension = setup.scenario.dimension
        self._state[:, POSITION : POSITION + dimension] = self._checked_vectors("position", position)
        self._state[:, VELOCITY : VELOCITY + dimension] = self._checked_vectors("velocity", velocity)
        time = setup.law.clock[0] = self._whole_periods / self._ticks.sampler.rate + self._other_time

        while self._upcoming and self._upcoming[0].start <= time:
            self._ticks.set_goal(self._upcoming.pop(0).scenario.robots[0].goal)
        if setup.planner:
            if scan is None and not setup.planner.views:
                raise InputError("scan: with a [lidar] no obstacles are known but these, so give one on the first step")
            scans, angles = (None, None) if scan is None else self._checked_scans(scan, scan_angles)
            self._ticks.plan_on_scans(time, scans, angles)
        elif scan is not None:
            raise InputError("scan: the scenario has no [lidar] to say where its beams point: add that table")

    def _advance(self, period: float) -> None:
        """Move the clocks on to the next step, which comes after `period` seconds."""
        self._ticks.clock["ticks"] += 1
        if period == 1 / self._ticks.sampler.rate:
            self._whole_periods += 1
        else:
            self._other_time += period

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
