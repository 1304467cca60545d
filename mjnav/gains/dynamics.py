"""The figures of a robot that its gains depend on: mass, dead time and braking.

They come from one of two sources. Gains that a run uses are derived from `RobotDynamics.assumed`, which is what the
controller is told. Advice is computed from `RobotDynamics.actual`, which is the truth.
"""

import math
from dataclasses import dataclass
from typing import Self

import numpy as np

from mjnav.bodies.body import Handling
from mjnav.gains import formulas
from mjnav.scenario.events import intervals
from mjnav.scenario.model import Scenario
from mjnav.support.numbers import rounded_up


@dataclass(frozen=True)
class RobotDynamics:
    """One description of all the robots of a scenario, since a fleet shares its gains."""

    scenario: Scenario
    handling: Handling
    """The dead time and the limits that the body adds to those of `[hardware]`."""
    mass: float
    """The mass that must be carried and braked (kg)."""
    lightest_mass: float
    """The mass whose velocity loop is the first to become unstable as k_v rises (kg)."""
    load: float
    """The force needed to hold a position, along the axis that needs the most (N)."""
    spare_force: float
    """The force left for accelerating once the load is carried (N). It is always positive."""

    @classmethod
    def assumed(cls, scenario: Scenario) -> Self:
        """Return the dynamics that the controller is told of. Without a mass estimate, it is told the mean mass."""
        estimate = scenario.controller.mass_estimate
        masses = [estimate] if estimate > 0 else [robot.mass for robot in scenario.robots]
        mass = float(np.mean(masses)) if len(set(masses)) > 1 else masses[0]
        load = _weight(scenario, mass)
        force_limit = scenario.hardware.force_limit or math.inf
        # A robot that cannot carry its weight gets the gains of one that barely can. The advice names the problem.
        spare_force = max(force_limit - load, force_limit / 10)
        return cls(scenario, handling_of(scenario), mass, min(masses), load, spare_force)

    @classmethod
    def actual(cls, scenario: Scenario, handling: Handling) -> Self:
        """Return the true dynamics in the worst case: the heaviest robot, under the strongest disturbance."""
        masses = [robot.total_mass for interval in intervals(scenario) for robot in interval.scenario.robots]
        disturbance = max((force for force, _ in disturbance_waves(scenario)), default=0.0)
        load = _weight(scenario, max(masses)) + disturbance
        spare_force = sufficient_force_limit(scenario, load) - load
        return cls(scenario, handling, max(masses), min(masses), load, spare_force)

    @property
    def gravity(self) -> float:
        """The magnitude of gravity (m/s^2)."""
        return math.hypot(*self.scenario.gravity)

    @property
    def weight(self) -> float:
        """The part of the load that is due to gravity (N)."""
        return _weight(self.scenario, self.mass)

    @property
    def dead_time(self) -> float:
        """The time from a measurement until the resulting force acts (s)."""
        hardware = self.scenario.hardware
        return formulas.dead_time(hardware.rate, hardware.delay, hardware.lag) + self.handling.dead_time

    @property
    def acceleration(self) -> float:
        """The acceleration that is available in every direction (m/s^2)."""
        return min(self.spare_force / self.mass, self.handling.acceleration)

    @property
    def is_ideal(self) -> bool:
        """Whether the robot is as the paper assumes, with no hardware effect and no dead time in its body."""
        return not (self.scenario.hardware.effects or self.handling.dead_time)

    @property
    def highest_k_v(self) -> float:
        """The highest k_v that leaves the lightest robot well damped at this dead time (N s/m)."""
        return formulas.highest_k_v(self.lightest_mass, self.dead_time)

    def reaction_time(self, k_v: float) -> float:
        """Return the time by which the velocity trails the desired velocity (s)."""
        return formulas.reaction_time(k_v, self.mass, self.dead_time)

    def braking_distance(self, speed: float, k_v: float) -> float:
        """Return the distance covered while the velocity loop changes the speed by `speed` (m)."""
        return formulas.braking_distance(speed, self.reaction_time(k_v), self.acceleration)

    def k_m(self, k_v: float) -> float:
        """Return the mass adaptation gain that suits a velocity gain."""
        return formulas.k_m(k_v, self.mass, self.gravity)


def handling_of(scenario: Scenario) -> Handling:
    """Return the worst handling among the scenario's bodies, taking each figure separately."""
    gravity = math.hypot(*scenario.gravity)
    bodies = dict.fromkeys(robot.body for robot in scenario.robots)
    handlings = [body.handling(gravity) for body in bodies]
    slowest = max(handlings, key=lambda handling: handling.dead_time)
    return slowest._replace(
        acceleration=min(handling.acceleration for handling in handlings),
        top_speed=min(handling.top_speed for handling in handlings),
        overhang=max(handling.overhang for handling in handlings),
        turn_rate=min(handling.turn_rate for handling in handlings),
        turn_acceleration=min(handling.turn_acceleration for handling in handlings),
    )


def disturbance_waves(scenario: Scenario) -> list[tuple[float, float]]:
    """Return the disturbance's peak force (N) and frequency (rad/s) along each axis."""
    disturbance = scenario.disturbance
    if not disturbance:
        return []
    waves = []
    for amplitude, frequency, phase in zip(
        disturbance.amplitude, disturbance.frequency, disturbance.phase, strict=True
    ):
        peak = amplitude if frequency else amplitude * math.sin(phase)
        waves.append((abs(peak), frequency))
    return waves


def sufficient_force_limit(scenario: Scenario, load: float) -> float:
    """Return the scenario's force limit, or a higher one if the load leaves no force to steer with (N)."""
    force_limit = scenario.hardware.force_limit or math.inf
    return force_limit if force_limit > load else rounded_up(1.5 * load)


def _weight(scenario: Scenario, mass: float) -> float:
    """Return the largest component of the weight (N), since a force limit applies to each axis."""
    return mass * max(map(abs, scenario.gravity))
