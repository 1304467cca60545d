"""A differential-drive or skid-steer robot. It cannot accelerate sideways, and friction limits its acceleration."""

import math
from collections.abc import Iterator
from typing import Annotated, Any, ClassVar, Literal, Self

import numpy as np
from pydantic import Field, StrictBool, model_validator
from scipy.spatial.transform import Rotation

from mjnav.bodies.body import Channel, Conditions, Drive, Footprint, GroundVehicle, Handling, Readings
from mjnav.bodies.model import VehicleModel, heading_of
from mjnav.bodies.parts import Joint
from mjnav.bodies.wheeled.chassis import Chassis
from mjnav.bodies.wheeled.driver import DriveLimits, Steering, drive_wheels, driver_of, response_time_of, steering_of
from mjnav.bodies.wheeled.drivetrain import Drivetrain
from mjnav.bodies.wheeled.model_keys import URDF_KEYS, with_motor_limits, with_urdf_converted
from mjnav.bodies.wheeled.turning import TurnResponse, turn_response
from mjnav.bodies.wheeled.urdf_summary import SummaryItem
from mjnav.bodies.wheeled.wheel_speeds import (
    WHEEL_SPEED_STATES,
    TwistSettings,
    follow_twist,
    speed_lag,
    wheel_speed_driver,
)
from mjnav.errors import InputError
from mjnav.jit import Array
from mjnav.support.numbers import rounded_down
from mjnav.support.resources import bundled_models
from mjnav.support.schema import Positive
from mjnav.support.text import listed

_DEFAULT_MAX_SPEED = 2.0
"""The speed limit (m/s) of a vehicle whose motors could do more."""
_DEFAULT_MAX_TURN_RATE = 4.0
"""The turn rate limit (rad/s) of such a vehicle."""
_URDF_CORNER_SPEED = 1.2
"""URDF states no turn rate. By default such a robot's corners swing no faster than this (m/s)."""
_IMPLAUSIBLE_SPEED = 0.05
"""A URDF file whose limits allow less than this (m/s) gets a warning."""
_USABLE_SPEED = 0.9
"""The default speed limit is at most this fraction of the motors' top speed. The rest is kept for steering."""
_MIN_SPEED, _MIN_TURN_RATE, _MIN_ACCELERATION = 1e-3, 1e-2, 1e-3
"""A model that cannot reach these (m/s, rad/s, m/s^2) is refused."""
_MIN_LOOKAHEAD = 0.15
"""The shortest time (s) over which the drive turns a force into a change of velocity."""
_USABLE_GRIP = 0.7
"""Derived gains count on this fraction of the acceleration that friction allows."""
_TEST_TURN_RATE = 1.0
"""The commanded turn rate (rad/s) at which the turning of a "wheel_speeds" drive is measured."""
_WHEEL_SPEEDS_KEYS = ("max_acceleration", "max_turn_acceleration", "speed_gain", "turn_gain")
_Gain = Annotated[Positive, Field(ge=0.01, le=100)]
_SLIP = "The speed at which each tyre slides over the floor, forward and sideways together."
_TWIST = "What the robot's software sent, before the hardware's delay and the drive's limits."


class Wheeled(GroundVehicle):
    """The keys of `vehicle = { kind = "wheeled" }`. docs/wheels.md describes each."""

    noun = "wheeled robot"
    handicap = "which must turn before it can push"
    takes_twists = True
    bundled_model = bundled_models() / "vehicles" / "rover.xml"
    bundled_names = ("rover", "diffdrive")
    reading_keys: ClassVar[tuple[str, ...]] = URDF_KEYS

    kind: Literal["wheeled"] = "wheeled"
    max_speed: Positive | None = None
    max_turn_rate: Positive | None = None
    max_wheel_torque: Positive | None = None
    floor_friction: Annotated[Positive, Field(ge=1e-4, le=100)] | None = None
    reversed: StrictBool = False
    drive: Literal["tracking", "wheel_speeds"] = "tracking"
    max_acceleration: Positive | None = None
    max_turn_acceleration: Positive | None = None
    speed_gain: _Gain = 1.0
    turn_gain: _Gain = 1.0

    @classmethod
    def fit(cls, model: VehicleModel) -> Chassis:
        return model if isinstance(model, Chassis) else Chassis.of(model)

    @model_validator(mode="before")
    @classmethod
    def _convert_urdf(cls, keys: Any) -> Any:
        return with_urdf_converted(keys) if isinstance(keys, dict) else keys

    @model_validator(mode="after")
    def _apply_motor_limits(self) -> Self:
        object.__setattr__(self, "model", with_motor_limits(self.chassis, self.max_wheel_torque, self.max_speed))
        return self

    @model_validator(mode="after")
    def _apply_reversed(self) -> Self:
        object.__setattr__(self, "model", self.fit(self.model).facing(is_reversed=self.reversed))
        return self

    @model_validator(mode="after")
    def _default_drive_for_urdf(self) -> Self:
        if "drive" not in self.model_fields_set and self.chassis.is_from_urdf:
            object.__setattr__(self, "drive", "wheel_speeds")
        return self

    @property
    def chassis(self) -> Chassis:
        """The model, with its driven wheels identified."""
        return self.fit(self.model)

    @property
    def _drivetrain(self) -> Drivetrain:
        return self.chassis.drivetrain

    @property
    def needs_twists(self) -> bool:
        return self.drive == "wheel_speeds"

    @property
    def drive_memory(self) -> int:  # type: ignore[override]  # Here it depends on a key.
        return WHEEL_SPEED_STATES if self.needs_twists else GroundVehicle.drive_memory

    def with_wheel_speeds(self) -> Self:
        """Return the same vehicle with the "wheel_speeds" drive. Keys that had no effect still have none."""
        if self.needs_twists:
            return self
        defaults = {key: type(self).model_fields[key].default for key in _WHEEL_SPEEDS_KEYS}
        return self.model_copy(update=defaults | {"drive": "wheel_speeds"})

    @property
    def grip(self) -> float:
        wheels = {joint.number for joint in self.logged_joints}
        return min(part.friction for part in self.model.geoms if part.joint in wheels and part.collides)

    @property
    def friction(self) -> float:
        return self.floor_friction or self.grip

    def prepared(self, gravity: tuple[float, ...]) -> Self:
        drivetrain = self._drivetrain
        if not (drivetrain.top_speed > _MIN_SPEED and drivetrain.acceleration > _MIN_ACCELERATION and self.grip):
            raise InputError(
                f"robots.0.vehicle.model: it cannot move: its motors give its {self.model.mass:.4g} kg at most "
                f"{drivetrain.acceleration:.3g} m/s^2 and {drivetrain.top_speed:.3g} m/s, and its wheels have a "
                f"friction of {self.grip:g}. Raise their gear, ctrlrange or forcerange, and let the wheels grip"
            )
        if self.model.overrides_contacts and self.friction != self.grip:
            raise InputError(
                f"robots.0.vehicle.floor_friction: the model's <flag override> fixes the friction of every contact at "
                f"{self.grip:g}, so {self.friction:g} would have no effect. Remove the flag, or leave this key out"
            )
        scrubbing = self._scrubbing
        if not drivetrain.top_turn_rate > _MIN_TURN_RATE or drivetrain.acceleration < scrubbing:
            raise InputError(
                f"robots.0.vehicle.model: it cannot turn: with a track of {drivetrain.track:.3g} m its motors reach "
                f"{drivetrain.top_turn_rate:.3g} rad/s, and have {drivetrain.acceleration * self.model.mass:.3g} N "
                f"where dragging its wheels sideways takes {scrubbing * self.model.mass:.3g} N. Give the left and the "
                "right wheels separate motors, and make those strong enough"
            )
        derived = {"max_speed": self._speed_limit, "max_turn_rate": self._turn_limit, "floor_friction": self.friction}
        return self.model_copy(update=derived)

    @property
    def _fastest_commands(self) -> tuple[float, float]:
        """The commanded speed (m/s) and the commanded turn rate (rad/s) that take the motors to their top speed."""
        drivetrain = self._drivetrain
        if not self.needs_twists:
            return drivetrain.top_speed, drivetrain.top_turn_rate
        return drivetrain.top_speed / self.speed_gain, drivetrain.top_turn_rate * drivetrain.skid / self.turn_gain

    @property
    def _speed_limit(self) -> float:
        return self.max_speed or rounded_down(min(_DEFAULT_MAX_SPEED, _USABLE_SPEED * self._fastest_commands[0]))

    @property
    def _turn_limit(self) -> float:
        default = min(_DEFAULT_MAX_TURN_RATE, self._fastest_commands[1])
        if self.chassis.is_from_urdf:
            default = min(default, _URDF_CORNER_SPEED / self.footprint.reach)
        return self.max_turn_rate or rounded_down(default)

    @property
    def top_speed(self) -> float:
        return self.speed_ratio * self._speed_limit

    @property
    def speed_ratio(self) -> float:
        """The speed as a multiple of the commanded one."""
        return self.speed_gain if self.needs_twists else 1.0

    @property
    def top_turn_rate(self) -> float:
        """The turn rate (rad/s) that a command of `max_turn_rate` gives."""
        return self.turn_ratio * self._turn_limit

    @property
    def turn_ratio(self) -> float:
        """The turn rate as a fraction of the commanded one. The "tracking" drive makes up any shortfall."""
        return self.turn_gain * self._turn_response.ratio if self.needs_twists else 1.0

    @property
    def _turn_response(self) -> TurnResponse:
        return turn_response(self.chassis, self.turn_gain * min(_TEST_TURN_RATE, self._turn_limit))

    @property
    def matching_turn_gain(self) -> float:
        """The `turn_gain` at which the robot turns about as fast as it is commanded to."""
        vehicle = self
        for _ in range(3):  # The ratio changes with the wheels' speed, so it is measured again at each estimate.
            gain = float(f"{min(vehicle.turn_gain / vehicle.turn_ratio, 100):.2g}")
            vehicle = vehicle.model_copy(update={"turn_gain": gain})
        return vehicle.turn_gain

    @property
    def _scrubbing(self) -> float:
        """The drive force per kilogram (m/s^2) that drags the wheels sideways, in a turn on the spot."""
        wheelbase_per_track = math.sqrt(self._drivetrain.skid - 1)
        return 0.5 * self.friction * self._gravity * wheelbase_per_track / math.hypot(1, wheelbase_per_track)

    @property
    def _gravity(self) -> float:
        return self.model.weight_per_kilogram

    def _assumed_settings(self) -> list[SummaryItem]:
        """Return the settings of the drive, which a URDF file does not give."""
        return [
            SummaryItem(f'the drive "{self.drive}"', "drive"),
            SummaryItem(f"a top speed of {self._speed_limit:g} m/s", "max_speed"),
            SummaryItem(f"a top turn rate of {self._turn_limit:g} rad/s", "max_turn_rate"),
        ]

    def warnings(self) -> Iterator[str]:
        chassis = self.chassis
        if chassis.urdf_summary:
            yield chassis.urdf_summary.message(self.model_fields_set, self._assumed_settings())
        if chassis.is_from_urdf and not self.max_speed and self._drivetrain.top_speed < _IMPLAUSIBLE_SPEED:
            yield (
                f"The limits in the robot's file allow only {self._drivetrain.top_speed:.3g} m/s. If its <limit "
                "velocity> is a placeholder, give the real top speed, as in --set robots.vehicle.max_speed=0.5."
            )
        if chassis.facing_note:
            yield chassis.facing_note
        motors = {id(motor) for motor in chassis.motors}
        idle = [actuator.label for actuator in chassis.actuators if id(actuator) not in motors]
        if idle:
            yield f"Only the wheels are driven. These actuators get a control of 0: {listed(idle)}."
        for key, possible in zip(("max_speed", "max_turn_rate"), self._fastest_commands, strict=True):
            if (getattr(self, key) or 0) > possible:
                yield f"vehicle.{key} = {getattr(self, key):g} is not reached: its motors allow {possible:.3g}."
        for key in () if self.needs_twists else _WHEEL_SPEEDS_KEYS:
            value = getattr(self, key)
            if value != type(self).model_fields[key].default:
                yield f'vehicle.{key} = {value:.12g} is not used: it needs vehicle.drive = "wheel_speeds".'

    @property
    def drive_lag(self) -> float:
        """The time (s) by which the robot's motion trails a command, as its gains and its steering count it."""
        lag = self._drivetrain.response_time
        if self.needs_twists:
            lag = max(speed_lag(self._drivetrain), self._turn_response.lag)
        return max(_MIN_LOOKAHEAD / 4, lag)

    @property
    def twist_lag(self) -> float:
        """The time (s) by which the robot's motion trails a commanded twist."""
        return self.drive_lag if self.needs_twists else response_time_of(self._drivetrain)

    def steering(self, dead_time: float) -> Steering:
        """Return how a force is turned into a speed and a turn rate, on hardware with this dead time (s)."""
        lookahead = 4 * self.drive_lag
        if self.needs_twists:  # The loop on the heading is then in the software, so the dead time is inside it.
            lookahead = max(_MIN_LOOKAHEAD, 2 * (self.drive_lag + dead_time))
        return steering_of(self._drivetrain, lookahead)

    def twist_settings(self, force_limit: float) -> TwistSettings:
        """Return the limits and gains of the "wheel_speeds" drive. `force_limit` (N) also limits the acceleration."""
        default_acceleration = min(self.safe_acceleration, self._gravity) / self.speed_gain
        force_limited_acceleration = force_limit / self.model.mass / self.speed_gain
        return TwistSettings(
            max_speed=self._speed_limit,
            max_turn_rate=self._turn_limit,
            max_acceleration=min(self.max_acceleration or default_acceleration, force_limited_acceleration),
            max_turn_acceleration=self.max_turn_acceleration or math.inf,
            speed_gain=self.speed_gain,
            turn_gain=self.turn_gain,
        )

    @property
    def safe_acceleration(self) -> float:
        """The acceleration (m/s^2) that the motors can give without tipping the robot."""
        return min(self._drivetrain.acceleration, self._drivetrain.tipping_acceleration)

    def handling(self, gravity: float) -> Handling:
        friction_limit = _USABLE_GRIP * self.friction * self._gravity
        weakness = ""
        if self.friction < 0.5:
            weakness = f"A floor_friction of {self.friction:g} gives it little grip."
        handling = Handling(
            dead_time=self.drive_lag,  # so that the derived k_v is the "tracking" drive's own gain
            acceleration=min(self.safe_acceleration, friction_limit),
            top_speed=self.top_speed,
            overhang=self.footprint.reach - self.model.radius,
            weakness=weakness,
        )
        if not self.needs_twists:
            return handling
        settings = self.twist_settings(force_limit=math.inf)
        return handling._replace(
            acceleration=min(handling.acceleration, self.speed_gain * settings.max_acceleration),
            turn_rate=self.top_turn_rate,
            turn_acceleration=self.turn_ratio * settings.max_turn_acceleration,
        )

    def drive_under(self, conditions: Conditions) -> Drive:
        drivetrain = self._drivetrain
        initial_speed = float(conditions.velocity[0])
        if self.needs_twists:
            settings = self.twist_settings(conditions.force_limit)
            return Drive(follow_twist, wheel_speed_driver(drivetrain, settings, initial_speed))
        limits = DriveLimits(
            self._speed_limit, self._turn_limit, self.safe_acceleration, drivetrain.top_speed, conditions.force_limit
        )
        return Drive(drive_wheels, driver_of(drivetrain, self.steering(dead_time=0.0), limits, initial_speed))

    def joint_speeds(self, velocity: Array) -> Array:
        speeds = super().joint_speeds(velocity)
        speeds[[joint.dof for joint in self.logged_joints]] = velocity[0] / self._drivetrain.rolling + 0.0
        return speeds

    @property
    def footprint(self) -> Footprint:
        return Footprint(self.chassis.footprint, self.chassis.top)

    @property
    def logged_joints(self) -> tuple[Joint, ...]:
        return tuple(wheel.joint for wheel in self.chassis.wheels)

    @property
    def channels(self) -> tuple[Channel, ...]:
        forward_sign = np.sign(self._drivetrain.rolling)

        def heading(readings: Readings) -> Array:
            return heading_of(readings.attitude)

        def wheel_speed(readings: Readings) -> Array:
            return readings.joint_speed * forward_sign

        def wheel_angle(readings: Readings) -> Array:
            return readings.joint_angle * forward_sign

        def saturated(readings: Readings) -> Array:
            return readings.is_saturated

        def turn_rate(readings: Readings) -> Array:
            return Rotation.from_quat(readings.attitude, scalar_first=True).apply(readings.spin)[:, 2]

        def commanded_twist(readings: Readings) -> Array:
            return readings.twist

        channels = [
            Channel("heading", heading, title="Heading", quantity="heading", unit="rad", column=""),
            Channel("wheel_speed", wheel_speed, title="Wheel speeds", quantity="speed", unit="rad/s", column="wheel"),
            Channel("wheel_slip", self._slip, "Wheel slip", quantity="slip", unit="m/s", column="wheel", caption=_SLIP),
            Channel("saturated", saturated, title="Saturation", quantity="saturated", unit="1 or 0", column=""),
            Channel("wheel_angle", wheel_angle, title="", quantity="angle", unit="rad", column="wheel"),
        ]
        if self.needs_twists:
            twist = Channel("commanded_twist", commanded_twist, "Commanded twist", "command", "m/s or rad/s", column="")
            channels.append(Channel("turn_rate", turn_rate, "Turn rate", "turn rate", "rad/s", column=""))
            channels.append(twist._replace(column_names=("speed", "turn rate"), caption=_TWIST))
        return tuple(channels)

    def _slip(self, readings: Readings) -> Array:
        """Return (T, wheels): the speed (m/s) at which each driven wheel slides over the floor."""
        heading = heading_of(readings.attitude)[:, None]
        x, y = readings.velocity.T[:2, :, None]
        turn_rate = readings.spin[:, 2:]
        wheel_positions = np.array([wheel.joint.anchor for wheel in self.chassis.wheels])
        along = x * np.cos(heading) + y * np.sin(heading) - turn_rate * wheel_positions[:, 1]
        across = y * np.cos(heading) - x * np.sin(heading) + turn_rate * wheel_positions[:, 0]
        return np.hypot(along - readings.joint_speed * self._drivetrain.rolling, across)

    @property
    def summary(self) -> str:
        drive = " under wheel speed control" if self.needs_twists else ""
        return f"{len(self.chassis.wheels)} driven wheels{drive}, {super().summary}"
