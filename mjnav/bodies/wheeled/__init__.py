"""A differential-drive or skid-steer robot. It cannot accelerate sideways, and friction limits its acceleration."""

import math
from collections.abc import Iterator
from typing import Annotated, Any, ClassVar, Literal, Self

import numpy as np
from pydantic import Field, StrictBool, model_validator

from mjnav.bodies.body import Channel, Conditions, Drive, Footprint, GroundVehicle, Handling, Readings
from mjnav.bodies.model import VehicleModel, heading_of
from mjnav.bodies.parts import Joint
from mjnav.bodies.wheeled.chassis import Chassis
from mjnav.bodies.wheeled.driver import DriveLimits, Steering, drive_wheels, driver_of, steering_of
from mjnav.bodies.wheeled.drivetrain import Drivetrain
from mjnav.bodies.wheeled.model_keys import URDF_KEYS, with_motor_limits, with_urdf_converted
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
_USABLE_SPEED = 0.9
"""The default speed limit is at most this fraction of the motors' top speed. The rest is kept for steering."""
_MIN_SPEED, _MIN_TURN_RATE, _MIN_ACCELERATION = 1e-3, 1e-2, 1e-3
"""A model that cannot reach these (m/s, rad/s, m/s^2) is refused."""
_MIN_LOOKAHEAD = 0.15
"""The shortest time (s) over which the drive turns a force into a change of velocity."""
_USABLE_GRIP = 0.7
"""Derived gains count on this fraction of the acceleration that friction allows."""
_SLIP = "The speed at which each tyre slides over the floor, forward and sideways together."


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

    @property
    def chassis(self) -> Chassis:
        """The model, with its driven wheels identified."""
        return self.fit(self.model)

    @property
    def _drivetrain(self) -> Drivetrain:
        return self.chassis.drivetrain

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
        default_turn_rate = rounded_down(min(_DEFAULT_MAX_TURN_RATE, drivetrain.top_turn_rate))
        derived = {
            "max_speed": self.top_speed,
            "max_turn_rate": self.max_turn_rate or default_turn_rate,
            "floor_friction": self.friction,
        }
        return self.model_copy(update=derived)

    @property
    def top_speed(self) -> float:
        return self.max_speed or rounded_down(min(_DEFAULT_MAX_SPEED, _USABLE_SPEED * self._drivetrain.top_speed))

    @property
    def _scrubbing(self) -> float:
        """The drive force per kilogram (m/s^2) that drags the wheels sideways, in a turn on the spot."""
        wheelbase_per_track = math.sqrt(self._drivetrain.skid - 1)
        return 0.5 * self.friction * self._gravity * wheelbase_per_track / math.hypot(1, wheelbase_per_track)

    @property
    def _gravity(self) -> float:
        return self.model.weight_per_kilogram

    def warnings(self) -> Iterator[str]:
        chassis = self.chassis
        drivetrain = self._drivetrain
        if chassis.urdf_summary:
            yield chassis.urdf_summary.message(self.model_fields_set, self.top_speed)
        if chassis.facing_note:
            yield chassis.facing_note
        motors = {id(motor) for motor in chassis.motors}
        idle = [actuator.label for actuator in chassis.actuators if id(actuator) not in motors]
        if idle:
            yield f"Only the wheels are driven. These actuators get a control of 0: {listed(idle)}."
        for key, possible in (("max_speed", drivetrain.top_speed), ("max_turn_rate", drivetrain.top_turn_rate)):
            if (getattr(self, key) or 0) > possible:
                yield f"vehicle.{key} = {getattr(self, key):g} is not reached: its motors allow {possible:.3g}."

    @property
    def _lookahead(self) -> float:
        """The time (s) over which the drive turns a force into a change of velocity. Slow motors need more."""
        return max(_MIN_LOOKAHEAD, 4 * self._drivetrain.response_time)

    @property
    def steering(self) -> Steering:
        """How the drive turns a force into a speed and a turn rate."""
        return steering_of(self._drivetrain, self._lookahead)

    @property
    def _acceleration(self) -> float:
        """The acceleration (m/s^2) that the motors can give without tipping the robot."""
        return min(self._drivetrain.acceleration, self._drivetrain.tipping_acceleration)

    def handling(self, gravity: float) -> Handling:
        friction_limit = _USABLE_GRIP * self.friction * self._gravity
        weakness = ""
        if self.friction < 0.5:
            weakness = f"A floor_friction of {self.friction:g} gives it little grip."
        return Handling(
            dead_time=self._lookahead / 4,  # so that the derived k_v is the drive's own gain
            acceleration=min(self._acceleration, friction_limit),
            top_speed=self.top_speed,
            overhang=self.footprint.reach - self.model.radius,
            weakness=weakness,
        )

    def drive_under(self, conditions: Conditions) -> Drive:
        assert self.max_speed and self.max_turn_rate
        limits = DriveLimits(
            self.max_speed, self.max_turn_rate, self._acceleration, self._drivetrain.top_speed, conditions.force_limit
        )
        return Drive(drive_wheels, driver_of(self._drivetrain, self.steering, limits, float(conditions.velocity[0])))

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

        return (
            Channel("heading", heading, title="Heading", quantity="heading", unit="rad", column=""),
            Channel("wheel_speed", wheel_speed, title="Wheel speeds", quantity="speed", unit="rad/s", column="wheel"),
            Channel("wheel_slip", self._slip, "Wheel slip", quantity="slip", unit="m/s", column="wheel", caption=_SLIP),
            Channel("saturated", saturated, title="Saturation", quantity="saturated", unit="1 or 0", column=""),
            Channel("wheel_angle", wheel_angle, title="", quantity="angle", unit="rad", column="wheel"),
        )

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
        return f"{len(self.chassis.wheels)} driven wheels, {super().summary}"
