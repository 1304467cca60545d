"""A multirotor: a vehicle that must tilt before it can accelerate sideways."""

import math
from typing import Annotated, Literal, Self

from pydantic import Field

from mjnav.bodies.body import Channel, Drive, Handling, Vehicle
from mjnav.bodies.model import VehicleModel
from mjnav.bodies.multirotor.airframe import Airframe
from mjnav.bodies.multirotor.autopilot import autopilot_of, fly
from mjnav.bodies.multirotor.handling import multirotor_handling
from mjnav.errors import InputError
from mjnav.support.numbers import rounded_down
from mjnav.support.resources import bundled_models
from mjnav.support.schema import Positive

_MIN_BANDWIDTH = 6.0
"""The lowest attitude bandwidth (rad/s) that is derived, even for weak rotors."""


class Multirotor(Vehicle):
    """The keys of `vehicle = { kind = "multirotor" }`. docs/multirotors.md describes each."""

    noun = "multirotor"
    handicap = "which must tilt before it can push"
    bundled_model = bundled_models() / "vehicles" / "quadrotor.xml"
    bundled_names = ("quadrotor",)

    kind: Literal["multirotor"] = "multirotor"
    attitude_bandwidth: Annotated[Positive, Field(le=1000)] | None = None
    attitude_damping: Annotated[Positive, Field(le=100)] = 1.0
    tilt_limit_deg: Annotated[Positive, Field(lt=90)] = 30.0

    @classmethod
    def fit(cls, model: VehicleModel) -> Airframe:
        return model if isinstance(model, Airframe) else Airframe.of(model)

    @property
    def airframe(self) -> Airframe:
        """The model, with its rotors identified."""
        return self.fit(self.model)

    def prepared(self, gravity: tuple[float, ...]) -> Self:
        x, y, z = gravity
        if x or y or z >= 0:
            raise InputError("gravity: a multirotor steers by leaning against gravity, so it must point down, along -z")
        airframe = self.airframe
        weight = -z * airframe.mass
        if airframe.max_lift <= weight:
            raise InputError(
                "robots.0.vehicle.model: it has too little thrust to hover: "
                f"its rotors lift {airframe.max_lift:.4g} N in balance, and its {airframe.mass:.4g} kg "
                f"weigh {weight:.4g} N. Raise their ctrlrange, or lighten it"
            )
        return self.model_copy(
            update={"attitude_bandwidth": self.attitude_bandwidth or self._derived_bandwidth(weight)}
        )

    def _derived_bandwidth(self, weight: float) -> float:
        """Return the highest attitude bandwidth (rad/s) that the rotors can follow.

        The loop asks for an angular acceleration of bandwidth^2 times the attitude error, which is about half the tilt
        limit.
        """
        acceleration = max(self.airframe.max_tilt_acceleration(weight), 0)
        wanted = math.sqrt(2 * acceleration / math.radians(self.tilt_limit_deg))
        return rounded_down(min(max(wanted, _MIN_BANDWIDTH), self.airframe.max_bandwidth))

    def handling(self, gravity: float) -> Handling:
        return multirotor_handling(self, gravity)

    def drive(self, gravity: tuple[float, ...]) -> Drive:
        assert self.attitude_bandwidth
        pilot = autopilot_of(
            self.airframe, abs(gravity[-1]), self.attitude_bandwidth, self.attitude_damping, self.tilt_limit_deg
        )
        return Drive(fly, pilot)

    @property
    def channels(self) -> tuple[Channel, ...]:
        scales = [rotor.thrust_per_output for rotor in self.airframe.rotors]
        thrust = Channel(
            name="rotor_thrust",
            read=lambda readings: readings.actuator_force * scales,
            title="Rotor thrusts",
            quantity="thrust",
            unit="N",
            column="rotor",
            limits=tuple(sorted(set(self.airframe.limits.flat))),
            caption="Where the thrusts differ, the vehicle is rotating.",
        )
        return (thrust,)

    @property
    def tilt_limit(self) -> float:
        return self.tilt_limit_deg

    @property
    def summary(self) -> str:
        return f"{len(self.airframe.rotors)} rotors, {super().summary}"
