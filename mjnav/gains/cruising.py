"""The gains that a scenario with a cruise speed leaves out, each with its reason.

They follow from what the robot is told: its mass or an estimate of it, its hardware, and the room that it has.
"""

import math
from functools import cached_property
from typing import NamedTuple

import numpy as np

from mjnav.bodies.body import Handling
from mjnav.controllers.settings import SMALLEST_TAU
from mjnav.gains import formulas as gains
from mjnav.gains.room import Room
from mjnav.geometry.vector import in_space
from mjnav.law.potential import barrier_push
from mjnav.law.tables import POSITION, STATE_SIZE, Law, without_movers
from mjnav.scenario.model import Scenario
from mjnav.scenario.vehicles import handling_of
from mjnav.support.numbers import rounded_down

_STANDOFF = 1.6
"""In braking distances."""
_SHARE_OF_ROOM = {True: 0.5, False: 0.75}
"""The most that the standoff may take up, on a route and off one."""
_ON_ROUTE, _AT_START = 0.3, 0.7
"""The most that barriers may push there, in cruise speeds."""
_SWERVE = 0.05
"""What is left of the barriers for a wheeled robot that plans as it goes. A swerve swings its corners out."""
_OFF_GOAL = 0.25
"""The most that they may hold a robot off its goal, in goal tolerances."""


class Derived(NamedTuple):
    value: float
    reason: str


Derivation = dict[str, Derived]
"""By the key, as `--set` names it."""


class Cruise:
    """Its methods give only keys that the scenario has left out, and each needs those of the one before filled in."""

    def __init__(self, scenario: Scenario) -> None:
        assert scenario.controller.cruise_speed
        self.scenario = scenario
        self.speed = scenario.controller.cruise_speed
        self.gravity = math.hypot(*scenario.gravity)
        estimate = scenario.controller.mass_estimate
        masses = [estimate] if estimate > 0 else [robot.mass for robot in scenario.robots]
        self.lightest = min(masses)
        self.mass = float(np.mean(masses)) if len(set(masses)) > 1 else self.lightest

    @cached_property
    def handling(self) -> Handling:
        return handling_of(self.scenario)

    @property
    def dead_time(self) -> float:
        hardware = self.scenario.hardware
        return gains.dead_time(hardware.rate, hardware.delay, hardware.lag) + self.handling.dead_time

    @property
    def acceleration(self) -> float:
        """A robot that cannot carry its weight is told so elsewhere, and gets the gains of one that just can."""
        limit = self.scenario.hardware.force_limit or math.inf
        spare = max(limit - self.mass * max(map(abs, self.scenario.gravity)), limit / 10)
        return min(spare / self.mass, self.handling.acceleration)

    @property
    def is_ideal(self) -> bool:
        return not (self.scenario.hardware.effects or self.handling.dead_time)

    @property
    def has_route(self) -> bool:
        return self.scenario.robots[0].route is not None

    def _left_out(self, derived: Derivation) -> Derivation:
        controller = self.scenario.controller
        unwanted = {*controller.model_fields_set, *self.scenario.controller_kind.unused_keys} - {"tau"}
        unwanted |= {"tau"} if controller.tau else set()
        return {f"controller.{name}": each for name, each in derived.items() if name not in unwanted}

    def inner_loop(self) -> Derivation:
        """A vehicle's own keys."""
        vehicle = self.scenario.robots[0].vehicle
        reason = "as brisk as the vehicle's actuators can follow"
        given = {f"robots.vehicle.{key}" for key in vehicle.model_fields_set} if vehicle else set()
        return {key: Derived(value, reason) for key, value in self.handling.settings if key not in given}

    def velocity_loop(self) -> Derivation:
        late = f"a dead time of {self.dead_time:.2g} s"
        mass = f"{self.lightest:.4g} kg"
        limits = [
            Derived(gains.k_v(self.lightest, 0.0), f"closes the velocity loop of {mass} at the paper's 20 rad/s"),
            Derived(gains.highest_k_v(self.lightest, self.dead_time), f"as high as {mass} bears with {late}"),
        ]
        if noise := self.scenario.hardware.velocity_noise:
            limits.append(Derived(self.acceleration * self.mass / (3 * noise), "keeps noise from using up the force"))
        whose = "the robot's own mass" if len(self.scenario.robots) == 1 else "the mean of the robots' own masses"
        return self._left_out({"mass_estimate": Derived(self.mass, whose), "k_v": _least(limits)})

    def outer_loops(self) -> Derivation:
        k_v = self.scenario.controller.k_v
        bandwidth = k_v / self.mass
        brisk = Derived(bandwidth / 2, "as brisk as the velocity loop, so that it keeps its speed past waypoints")
        calm = Derived(bandwidth / 8, "closes the last of the way four times slower than the velocity loop")
        approach = [
            brisk if self.has_route else calm,
            Derived(0.6 * self.acceleration / self.speed, f"brakes for the goal within {self.acceleration:.2g} m/s^2"),
        ]
        k_m = gains.k_m(k_v, self.mass, self.gravity)
        derived = {
            "k1": _least(approach),
            "k_phi": Derived(gains.k_phi(k_v), "a twentieth of k_v, as in the paper"),
            "k_m": Derived(k_m, "learns the mass too slowly to fight the velocity loop"),
            "k_alpha": Derived(gains.k_alpha(k_v, self.speed, 1000), "takes 1,000 s of saturation to double k_v"),
        }
        return self._left_out({name: _least([each]) for name, each in derived.items()})

    def _distance_to_change(self, speed: float) -> float:
        reaction_time = gains.reaction_time(self.scenario.controller.k_v, self.mass, self.dead_time)
        return gains.braking_distance(speed, reaction_time, self.acceleration)

    @property
    def braking_distance(self) -> float:
        return self._distance_to_change(min(self.speed, self.handling.top_speed))

    def standoff(self, room: Room) -> Derived:
        """The clearance at which one barrier is to cancel the pull."""
        braking = self.braking_distance
        overhang = self.handling.overhang
        corners = f", and its corners reach {overhang:.2g} m further" if overhang else ""
        closing = 2 if len(self.scenario.robots) > 1 else 1  # Two robots may meet head on.
        wanted = Derived(closing * (_STANDOFF * braking + overhang), f"it takes {braking:.2g} m to brake{corners}")
        moving = self.scenario.moving
        if moving in self.scenario.known_sources:  # Once it has stopped, it has still to back away from them.
            assert moving
            fleeing = self._distance_to_change(moving.usual_speed)
            why = f"{wanted.reason}, and {fleeing:.2g} m to back away from a mover at {moving.usual_speed:.2g} m/s"
            wanted = Derived(wanted.value + _STANDOFF * fleeing, why)
        radius = max(robot.radius for robot in self.scenario.robots)
        size = Derived(radius + overhang, f"that is the robot's radius{corners}")
        allowed = Derived(_SHARE_OF_ROOM[self.has_route] * room.width, f"there is {room.width:.2g} m {room.where}")
        return min(max(wanted, size), allowed)

    def shells(self, room: Room, apart: float) -> Derivation:
        """A tau of `apart` keeps the shells from meeting."""
        standoff, why = self.standoff(room)
        if not self.scenario.controller_kind.is_the_law:  # a baseline's repulsion reaches the square root of tau
            reach = Derived(max((2 * standoff) ** 2, SMALLEST_TAU), f"keeps {standoff:.2g} m clear: {why}")
            return self._left_out({"tau": _least([reach])})
        limits = [
            Derived(3 * gains.tau(standoff, room.touching), f"wide shells, to keep {standoff:.2g} m clear: {why}")
        ]
        if self.is_ideal and not self.has_route:
            limits.append(Derived(apart, "keeps the shells apart"))
        return self._left_out({"tau": max(_least(limits), Derived(SMALLEST_TAU, "the least that can be"))})

    def barriers(self, room: Room, law: Law) -> Derivation:
        """Shells overlap, so what they add up to is measured where the robot has to go."""
        if not self._left_out({"k2": Derived(0.0, "")}):
            return {}
        nominal = gains.k2(self.speed, law.gains.tau, room.touching)
        limits = [Derived(nominal, "low barriers, which cancel the pull a third of the way into a shell")]
        if self.scenario.lidar and self.has_route and self.scenario.has_a_floor:
            limits.append(Derived(_SWERVE * nominal, "low enough not to make it swerve in a narrow passage"))
        unit = law._replace(gains=law.gains._replace(k2=1.0), sensed_at=np.empty((0, 0)))
        holding = 2 * law.gains.k1 * _OFF_GOAL * self.scenario.goal_tolerance
        places = {
            "the route open": (_ON_ROUTE * self.speed, room.passage[:, None]),
            "the start gentle": (_AT_START * self.speed, law.robots["start"][None]),
            "the goal within reach": (min(holding, _ON_ROUTE * self.speed), law.robots["goal"][None]),
        }
        for what, (allowed, positions) in places.items():
            if push := strongest_push(unit, positions):
                limits.append(Derived(max(allowed / push, 1e-15), f"low enough to leave {what}"))
        return self._left_out({"k2": _least(limits)})


def strongest_push(law: Law, positions: np.ndarray) -> float:
    """Of the fixed barriers on any robot, as a speed. `positions` is (count, robots, 3). None keeps a margin."""
    state = np.zeros((len(law.robots), STATE_SIZE))
    strongest = 0.0
    for each in positions:
        state[:, POSITION : POSITION + 3] = in_space(each)
        strongest = max(strongest, barrier_push(without_movers(law), len(law.legs) - 1, state))
    return strongest


def _least(limits: list[Derived]) -> Derived:
    value, reason = min(limits)
    return Derived(min(max(rounded_down(value), 1e-15), 1e12), reason)
