"""A multirotor: a body that has to tilt before it can push."""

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

_SLOWEST = 6.0
"""The least attitude bandwidth that weak rotors are given, in rad/s."""


class Multirotor(Vehicle):
    noun = "multirotor"
    handicap = "which must tilt before it can push"
    bundled_model = bundled_models() / "vehicles" / "quadrotor.xml"

    kind: Literal["multirotor"] = "multirotor"
    attitude_bandwidth: Annotated[Positive, Field(le=1000)] | None = None
    attitude_damping: Annotated[Positive, Field(le=100)] = 1.0
    tilt_limit_deg: Annotated[Positive, Field(lt=90)] = 30.0

    @classmethod
    def fit(cls, model: VehicleModel) -> Airframe:
        return model if isinstance(model, Airframe) else Airframe.of(model)

    @property
    def airframe(self) -> Airframe:
        return self.fit(self.model)

    def prepared(self, gravity: tuple[float, ...]) -> Self:
        x, y, z = gravity
        if x or y or z >= 0:
            raise InputError("gravity: a multirotor steers by leaning against gravity, so it must point down, along -z")
        airframe = self.airframe
        weight = -z * airframe.mass
        if airframe.most_lift <= weight:
            raise InputError(
                "robots.0.vehicle.model: it has too little thrust to hover: "
                f"its rotors lift {airframe.most_lift:.4g} N in balance, and its {airframe.mass:.4g} kg "
                f"weigh {weight:.4g} N. Raise their ctrlrange, or lighten it"
            )
        return self.model_copy(update={"attitude_bandwidth": self.attitude_bandwidth or self._bandwidth(weight)})

    def _bandwidth(self, weight: float) -> float:
        """As fast as the rotors can follow. The loop asks for bandwidth^2 times an error of about the tilt limit."""
        strongest = max(self.airframe.most_tilting(weight), 0)
        wanted = math.sqrt(2 * strongest / math.radians(self.tilt_limit_deg))
        return rounded_down(min(max(wanted, _SLOWEST), self.airframe.fastest_loop))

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
        scales = [rotor.newtons for rotor in self.airframe.rotors]
        thrust = Channel(
            name="rotor_thrust",
            read=lambda readings: readings.actuator_force * scales,
            title="Rotor thrusts",
            quantity="thrust",
            unit="N",
            column="rotor",
            limits=tuple(sorted(set(self.airframe.limits.flat))),
            caption="Where the curves part, the vehicle is turning.",
        )
        return (thrust,)

    @property
    def tilt_limit(self) -> float:
        return self.tilt_limit_deg

    @property
    def summary(self) -> str:
        return f"{len(self.airframe.rotors)} rotors, {super().summary}"
