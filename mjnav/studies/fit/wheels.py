"""Fitting a wheeled robot: the delay, the lag, the limits and gains of its drive, and the floor's friction."""

import math

import numpy as np

from mjnav.bodies.wheeled import Wheeled
from mjnav.errors import InputError
from mjnav.jit import Array
from mjnav.scenario.flags import Settings
from mjnav.scenario.model import Scenario
from mjnav.studies.fit.body import DELAY, LAG, TIMING, FittedBody, Replay, followed
from mjnav.studies.fit.recording import Recording, Windows
from mjnav.studies.fit.regression import Unknown, Values

DRIVE = "robots.vehicle.drive"
FRICTION = "robots.vehicle.floor_friction"
_MAX_SPEED = "robots.vehicle.max_speed"
_MAX_TURN_RATE = "robots.vehicle.max_turn_rate"
_MAX_ACCELERATION = "robots.vehicle.max_acceleration"
_MAX_TURN_ACCELERATION = "robots.vehicle.max_turn_acceleration"
_SPEED_GAIN = "robots.vehicle.speed_gain"
_TURN_GAIN = "robots.vehicle.turn_gain"
SENSOR_OFFSET = (
    Unknown("ahead", "m", -3.0, 3.0, spread=0.3),
    Unknown("left", "m", -3.0, 3.0, spread=0.3),
    Unknown("turned", "rad", -4.0, 4.0, spread=0.2),
)
"""Where on the robot the logged frame is. It is fitted too, but is no key of a scenario."""
_HEADING = 2
_GRAVITY = 9.81
_DEGREES_SUSPECTED = 0.04
"""A robot that makes less than this fraction of a commanded turn may have been commanded in degrees per second."""


def _scale(key: str, unit: str, low: float, high: float, manoeuvre: str) -> Unknown:
    return Unknown(key, unit, low, high, spread=0.7, is_logarithmic=True, manoeuvre=manoeuvre)


def _limit(key: str, unit: str, high: float, manoeuvre: str) -> Unknown:
    return _scale(key, unit, high / 1000, high, manoeuvre)._replace(is_limit=True)


class FittedWheels(FittedBody):
    """A robot with the "wheel_speeds" drive. A drive forgets its past, so a window needs no initial state."""

    needs_commands = True

    def __init__(self, scenario: Scenario, recording: Recording, windows: Windows) -> None:
        super().__init__(scenario, recording, windows)
        vehicle = scenario.robots[0].vehicle
        assert isinstance(vehicle, Wheeled)
        self._vehicle = vehicle.with_wheel_speeds()
        self._top_speed, self._top_turn_rate = np.maximum(np.abs(recording.commands).max(axis=0), 0.01).tolist()
        self._first_gains = self._regressed_gains()
        self.unknowns = [
            *TIMING,
            _scale(_SPEED_GAIN, "", 0.01, 100, "drive straight at several steady speeds"),
            _scale(_TURN_GAIN, "", 0.01, 100, "turn both ways at several steady rates"),
            _limit(_MAX_SPEED, "m/s", self._top_speed, "command speeds both below and above the robot's limit"),
            _limit(_MAX_TURN_RATE, "rad/s", self._top_turn_rate, "command turn rates both below and above its limit"),
            _limit(_MAX_ACCELERATION, "m/s^2", 100 * self._top_speed, "reverse suddenly from full speed"),
            _limit(_MAX_TURN_ACCELERATION, "rad/s^2", 100 * self._top_turn_rate, "reverse a fast spin suddenly"),
            *SENSOR_OFFSET,
        ]
        if not vehicle.model.overrides_contacts:
            skidding = "brake and corner so hard that the wheels skid"
            self.unknowns.append(_scale(FRICTION, "", 0.02, 3.0, skidding)._replace(step=0.15, is_limit=True))
        hardware = scenario.hardware
        drive = self._vehicle.twist_settings(math.inf)._asdict()
        self.scene_values = {f"robots.vehicle.{name}": float(value) for name, value in drive.items()}
        self.scene_values |= {DELAY: hardware.delay, LAG: hardware.lag, FRICTION: vehicle.friction}

    def _regressed_gains(self) -> Values:
        """Return rough gains and the direction of the logged frame. Raise `InputError` if the turns make no sense."""
        recording, windows = self.recording, self.windows
        halfway = windows.ends.shape[1] // 2
        recorded = self.motion(recording.poses, windows)[:, halfway]
        ideal = self.motion(_driven(recording, *recording.commands.T), windows)[:, halfway]
        turn_gain = _ratio(recorded[:, _HEADING], ideal[:, _HEADING])
        if turn_gain < -_DEGREES_SUSPECTED:
            raise InputError(
                "the robot turns against its commands: angular and yaw must both be positive to the left, "
                "so change the sign of one"
            )
        if turn_gain < _DEGREES_SUSPECTED and self._top_turn_rate > 2 * math.pi:
            raise InputError(
                f"the commanded turn rate reaches {self._top_turn_rate:.3g}, and the robot makes {turn_gain:.1%} of "
                "it, so angular seems to be in degrees per second: convert it to rad/s"
            )
        speeds, turn_rates = recording.commands.T
        ideal = self.motion(_driven(recording, speeds, turn_gain * turn_rates), windows)[:, halfway]
        # As a complex number, the ratio of two displacements holds both the gain and the angle between them.
        ratio = np.vdot(ideal[:, :2] @ [1, 1j], recorded[:, :2] @ [1, 1j]) + 1e-3
        speed_gain = abs(ratio) / (np.sum(ideal[:, :2] ** 2) + 1e-3)
        return {_SPEED_GAIN: float(speed_gain), _TURN_GAIN: turn_gain, "turned": -float(np.angle(ratio))}

    def settings(self, values: Values) -> Settings:
        return {DRIVE: "wheel_speeds"} | {key: value for key, value in values.items() if key in self.scene_values}

    def kinematics(self, recording: Recording, values: Values) -> Array:
        speeds, turn_rates = recording.delayed_commands(values[DELAY]).T
        speeds = followed(speeds, recording.rate, values[LAG], values[_MAX_SPEED], values[_MAX_ACCELERATION])
        turn_rates = followed(
            turn_rates, recording.rate, values[LAG], values[_MAX_TURN_RATE], values[_MAX_TURN_ACCELERATION]
        )
        return _driven(recording, values[_SPEED_GAIN] * speeds, values[_TURN_GAIN] * turn_rates)

    def kinematic_starts(self) -> list[Values]:
        """A limit that is never reached has no gradient, so every start has limits that the commands exceed."""
        starts = []
        for fraction, ramp_time, delay in [(0.9, 0.3, 0.05), (0.6, 1.0, 0.15), (0.35, 0.5, 0.3)]:
            limits = {_MAX_SPEED: fraction * self._top_speed, _MAX_TURN_RATE: fraction * self._top_turn_rate}
            limits[_MAX_ACCELERATION] = limits[_MAX_SPEED] / ramp_time
            limits[_MAX_TURN_ACCELERATION] = limits[_MAX_TURN_RATE] / ramp_time
            others = {DELAY: delay, LAG: 0.1, "ahead": 0.0, "left": 0.0}
            starts.append(self._first_gains | limits | others)
        return starts

    def engine_starts(self, kinematic: Values, replay: Replay) -> list[Values]:
        """Either the drive or the floor may limit the acceleration, so there is a start for each."""
        start = kinematic | {LAG: max(kinematic[LAG] - self._vehicle.drive_lag, 0.0)}
        starts = [start]
        if not self._vehicle.model.overrides_contacts:
            starts = [start | {FRICTION: self._vehicle.friction}]
            slippery = max(kinematic[_SPEED_GAIN] * kinematic[_MAX_ACCELERATION] / _GRAVITY, 0.02)
            if 1.5 * slippery < self._vehicle.friction:
                starts.append(start | {FRICTION: 1.5 * slippery, _MAX_ACCELERATION: 1.5 * start[_MAX_ACCELERATION]})
        # A skid-steer turns less than its wheels' speeds would make a two-wheeler turn.
        wanted = self.motion(self.kinematics(self.recording, kinematic), self.windows)[:, -1, _HEADING]
        for _ in range(3):
            for start, poses in zip(starts, replay(starts), strict=True):
                if poses is not None:
                    achieved = _ratio(self.motion(poses, self.windows)[:, -1, _HEADING], wanted)
                    start[_TURN_GAIN] = float(np.clip(start[_TURN_GAIN] / max(achieved, 0.4), 0.01, 100))
        return starts

    def motion(self, poses: Array, windows: Windows) -> Array:
        """The displacement is along the robot's own axes at the start of the window."""
        first = poses[windows.starts]
        change = poses[windows.ends] - first[:, None]
        cosine, sine = np.cos(first[:, _HEADING, None]), np.sin(first[:, _HEADING, None])
        x, y, turn = np.moveaxis(change, -1, 0)
        return np.stack([cosine * x + sine * y, cosine * y - sine * x, turn], axis=-1)

    def errors(self, recording: Recording, windows: Windows, simulated: Array, values: Values) -> Array:
        ahead, left, turned = (values.get(unknown.key, 0.0) for unknown in SENSOR_OFFSET)
        x, y, heading = simulated.T
        cosine, sine = np.cos(heading), np.sin(heading)
        of_sensor = [x + cosine * ahead - sine * left, y + sine * ahead + cosine * left, heading + turned]
        return self.motion(np.column_stack(of_sensor), windows) - self.motion(recording.poses, windows)


def _driven(recording: Recording, speeds: Array, turn_rates: Array) -> Array:
    """Return the poses of a robot that has this speed (m/s) and this turn rate (rad/s) during each tick."""
    headings = (np.cumsum(turn_rates) - turn_rates / 2) / recording.rate
    return recording.integrated(np.column_stack([speeds * np.cos(headings), speeds * np.sin(headings), turn_rates]))


def _ratio(actual: Array, ideal: Array) -> float:
    """Return the factor that best turns `ideal` into `actual`, or 1 if `ideal` is all zero."""
    return float((actual @ ideal + 1e-3) / (ideal @ ideal + 1e-3))
