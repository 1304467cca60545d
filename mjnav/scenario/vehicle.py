"""What a vehicle fills in, and what it cannot be combined with."""

import math

from mjnav.errors import InputError
from mjnav.scenario.derive import rounded_down
from mjnav.scenario.model import Scenario

_SLOWEST, _FASTEST = 6.0, 40.0


def with_vehicle(scenario: Scenario) -> Scenario:
    """The scenario with its robot's mass and radius taken from the model, and its attitude loop tuned to it."""
    robot = scenario.robots[0]
    if not (vehicle := robot.vehicle):
        return scenario
    airframe, (x, y, z) = vehicle.model, scenario.gravity
    if x or y or z >= 0:
        raise InputError("gravity: a multirotor steers by leaning against gravity, so it must point down, along -z")
    if airframe.most_lift <= (weight := -z * airframe.mass):
        raise InputError(
            f"robots.0.vehicle.model: it has too little thrust to hover: its rotors lift {airframe.most_lift:.4g} N "
            f"in balance, and its {airframe.mass:.4g} kg weigh {weight:.4g} N. Raise their ctrlrange, or lighten it"
        )
    # As fast as the rotors can follow: the loop asks for bandwidth^2 times the error, of about the tilt limit.
    fastest = math.sqrt(2 * max(airframe.most_tilting(weight), 0) / math.radians(vehicle.tilt_limit_deg))
    bandwidth = vehicle.attitude_bandwidth or rounded_down(min(max(fastest, _SLOWEST), _FASTEST))
    vehicle = vehicle.model_copy(update={"attitude_bandwidth": bandwidth})
    robot = robot.model_copy(update={"mass": airframe.mass, "radius": airframe.radius, "vehicle": vehicle})
    return scenario.model_copy(update={"robots": (robot,)})
