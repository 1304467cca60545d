"""A wheeled robot: a body that has to turn before it can push, and can push only as hard as its wheels grip."""

import math
from collections.abc import Iterator
from typing import Annotated, Literal, Self

import numpy as np
from pydantic import Field, StrictBool, model_validator

from mjnav.bodies.body import Channel, Conditions, Drive, Footprint, GroundVehicle, Handling, Readings
from mjnav.bodies.model import VehicleModel, heading_of
from mjnav.bodies.parts import Joint
from mjnav.bodies.wheeled.chassis import Chassis
from mjnav.bodies.wheeled.driver import DriveLimits, Steering, drive_wheels, driver_of, steering_of
from mjnav.bodies.wheeled.drivetrain import Drivetrain
from mjnav.errors import InputError
from mjnav.jit import Array
from mjnav.support.numbers import rounded_down
from mjnav.support.resources import bundled_models
from mjnav.support.schema import Positive
from mjnav.support.text import listed

_USUAL_SPEED, _USUAL_TURN_RATE = 2.0, 4.0
"""The limits that a vehicle gets if its motors could do more."""
_IN_RESERVE = 0.9
"""Of what the motors can do: the rest is for steering."""
_LEAST_SPEED, _LEAST_TURN_RATE, _LEAST_ACCELERATION = 1e-3, 1e-2, 1e-3
_QUICKEST_LOOKAHEAD = 0.15
_TRUSTED_GRIP = 0.7


class Wheeled(GroundVehicle):
    noun = "wheeled robot"
    handicap = "which must turn before it can push"
    takes_twists = True
    bundled_model = bundled_models() / "vehicles" / "rover.xml"
    bundled_names = ("rover", "diffdrive")

    kind: Literal["wheeled"] = "wheeled"
    max_speed: Positive | None = None
    max_turn_rate: Positive | None = None
    floor_friction: Annotated[Positive, Field(ge=1e-4, le=100)] | None = None
    reversed: StrictBool = False

    @classmethod
    def fit(cls, model: VehicleModel) -> Chassis:
        return model if isinstance(model, Chassis) else Chassis.of(model)

    @model_validator(mode="after")
    def _faces_forward(self) -> Self:
        object.__setattr__(self, "model", self.fit(self.model).facing(is_reversed=self.reversed))
        return self

    @property
    def chassis(self) -> Chassis:
        return self.fit(self.model)

    @property
    def _train(self) -> Drivetrain:
        return self.chassis.drivetrain

    @property
    def grip(self) -> float:
        wheels = {joint.number for joint in self.logged_joints}
        return min(part.friction for part in self.model.geoms if part.joint in wheels and part.collides)

    @property
    def friction(self) -> float:
        return self.floor_friction or self.grip

    def prepared(self, gravity: tuple[float, ...]) -> Self:
        train = self._train
        if not (train.top_speed > _LEAST_SPEED and train.acceleration > _LEAST_ACCELERATION and self.grip):
            raise InputError(
                f"robots.0.vehicle.model: it cannot move: its motors give its {self.model.mass:.4g} kg at most "
                f"{train.acceleration:.3g} m/s^2 and {train.top_speed:.3g} m/s, and its wheels have a friction of "
                f"{self.grip:g}. Raise their gear, ctrlrange or forcerange, and let the wheels grip"
            )
        if self.model.overrides_contacts and self.friction != self.grip:
            raise InputError(
                f"robots.0.vehicle.floor_friction: the model's <flag override> fixes the friction of every contact at "
                f"{self.grip:g}, so {self.friction:g} would have no effect. Remove the flag, or leave this key out"
            )
        scrubbing = self._scrubbing
        if not train.top_turn_rate > _LEAST_TURN_RATE or train.acceleration < scrubbing:
            raise InputError(
                f"robots.0.vehicle.model: it cannot turn: with a track of {train.track:.3g} m its motors reach "
                f"{train.top_turn_rate:.3g} rad/s, and have {train.acceleration * self.model.mass:.3g} N where "
                f"scrubbing takes {scrubbing * self.model.mass:.3g} N. Drive the left and right wheels apart, "
                "and strongly enough"
            )
        derived = {
            "max_speed": self.top_speed,
            "max_turn_rate": self.max_turn_rate or rounded_down(min(_USUAL_TURN_RATE, train.top_turn_rate)),
            "floor_friction": self.friction,
        }
        return self.model_copy(update=derived)

    @property
    def top_speed(self) -> float:
        return self.max_speed or rounded_down(min(_USUAL_SPEED, _IN_RESERVE * self._train.top_speed))

    @property
    def _scrubbing(self) -> float:
        """The push for each kilogram that it takes to turn on the spot."""
        along = math.sqrt(self._train.skid - 1)
        return 0.5 * self.friction * self._gravity * along / math.hypot(1, along)

    @property
    def _gravity(self) -> float:
        return self.model.weight_per_kilogram

    def warnings(self) -> Iterator[str]:
        chassis = self.chassis
        train = self._train
        if chassis.facing_note:
            yield chassis.facing_note
        if idle := [each.label for each in chassis.actuators if not any(each is motor for motor in chassis.motors)]:
            yield f"Only the wheels are driven. These actuators get a control of 0: {listed(idle)}."
        for key, most in (("max_speed", train.top_speed), ("max_turn_rate", train.top_turn_rate)):
            if (getattr(self, key) or 0) > most:
                yield f"vehicle.{key} = {getattr(self, key):g} is not reached: its motors allow {most:.3g}."

    @property
    def _lookahead(self) -> float:
        return max(_QUICKEST_LOOKAHEAD, 4 * self._train.response_time)

    @property
    def steering(self) -> Steering:
        """How its drive turns a force into a speed and a turn rate."""
        return steering_of(self._train, self._lookahead)

    @property
    def _acceleration(self) -> float:
        return min(self._train.acceleration, self._train.tipping_acceleration)

    def handling(self, gravity: float) -> Handling:
        on_this_floor = _TRUSTED_GRIP * self.friction * self._gravity
        weakness = f"A floor_friction of {self.friction:g} gives it little grip." if self.friction < 0.5 else ""
        return Handling(
            dead_time=self._lookahead / 4,  # so that the derived k_v is the drive's own gain
            acceleration=min(self._acceleration, on_this_floor),
            top_speed=self.top_speed,
            overhang=self.footprint.reach - self.model.radius,
            weakness=weakness,
        )

    def drive_under(self, conditions: Conditions) -> Drive:
        assert self.max_speed and self.max_turn_rate
        limits = DriveLimits(
            self.max_speed, self.max_turn_rate, self._acceleration, self._train.top_speed, conditions.force_limit
        )
        return Drive(drive_wheels, driver_of(self._train, self.steering, limits, float(conditions.velocity[0])))

    def joint_speeds(self, velocity: Array) -> Array:
        speeds = super().joint_speeds(velocity)
        speeds[[joint.dof for joint in self.logged_joints]] = velocity[0] / self._train.rolling + 0.0
        return speeds

    @property
    def footprint(self) -> Footprint:
        return Footprint(self.chassis.footprint, self.chassis.top)

    @property
    def logged_joints(self) -> tuple[Joint, ...]:
        return tuple(wheel.joint for wheel in self.chassis.wheels)

    @property
    def channels(self) -> tuple[Channel, ...]:
        sense = np.sign(self._train.rolling)
        return (
            Channel("heading", lambda log: heading_of(log.attitude), "Heading", "heading", "rad", ""),
            Channel("wheel_speed", lambda log: log.joint_speed * sense, "Wheel speeds", "speed", "rad/s", "wheel"),
            Channel(
                "wheel_slip",
                self._slip,
                "Wheel slip",
                "slip",
                "m/s",
                "wheel",
                caption="How fast each tyre slides over the floor, along it and across it together.",
            ),
            Channel("saturated", lambda log: log.is_saturated, "Saturation", "held back", "1 or 0", ""),
            Channel("wheel_angle", lambda log: log.joint_angle * sense, "", "angle", "rad", "wheel"),
        )

    def _slip(self, log: Readings) -> Array:
        heading = heading_of(log.attitude)[:, None]
        x, y = log.velocity.T[:2, :, None]
        turn_rate = log.spin[:, 2:]
        places = np.array([wheel.joint.anchor for wheel in self.chassis.wheels])
        along = x * np.cos(heading) + y * np.sin(heading) - turn_rate * places[:, 1]
        across = y * np.cos(heading) - x * np.sin(heading) + turn_rate * places[:, 0]
        return np.hypot(along - log.joint_speed * self._train.rolling, across)

    @property
    def summary(self) -> str:
        return f"{len(self.chassis.wheels)} driven wheels, {super().summary}"
