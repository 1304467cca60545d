"""Settings that suit one scenario: the formulas of `gains`, given its masses, its hardware and the room that it has."""

import math
from functools import cached_property

import numpy as np

from mjnav.bodies.body import Handling
from mjnav.controllers.settings import SMALLEST_TAU
from mjnav.law.certificate import least_k_phi
from mjnav.law.shells import deepest_in_shell
from mjnav.scenario import derive, gains
from mjnav.scenario.flags import Settings, value_of
from mjnav.scenario.routing import narrowest_clearance
from mjnav.scenario.setup import Setup
from mjnav.scenario.spacing import fleet_tau
from mjnav.scenario.timing import allowed_duration, legs, time_constants
from mjnav.support.numbers import rounded_down, rounded_up

_ROUTE_K1 = 1.0
"""Between close waypoints the paper's k1 asks for a crawl, and this for about a metre a second."""
_WALKING_SPEED = 1.0
_DETOURS = 2.5
"""How much longer than in free space a trip is allowed to take."""
_HIGHER_IF_IDEAL = 10
"""With no dead time a barrier may be stiffer, and so keep the robot in the outer fifth of its shell."""
_NEAR_ENOUGH = 1.25
"""A gain within this factor of its formula is left alone."""


class Tuning:
    """What a scenario's robots can do, and the settings that follow from it. Nothing is simulated or planned."""

    def __init__(self, setup: Setup) -> None:
        self.setup = setup
        self.scenario = setup.scenario
        self.gravity = math.hypot(*self.scenario.gravity)
        self.lightest = float(setup.truth["mass"].min())
        self.heaviest = float(setup.truth["mass"].max())

    @cached_property
    def handling(self) -> Handling:
        return self.setup.body.handling(self.gravity)

    @property
    def dead_time(self) -> float:
        hardware = self.scenario.hardware
        return gains.dead_time(hardware.rate, hardware.delay, hardware.lag) + self.handling.dead_time

    @property
    def weight(self) -> float:
        """Of the heaviest robot, along the axis that carries most of it: a force limit holds for each axis."""
        return self.heaviest * max(map(abs, self.scenario.gravity))

    @property
    def gusts(self) -> list[tuple[float, float]]:
        """The disturbance's force and frequency along each axis."""
        if not (disturbance := self.scenario.disturbance):
            return []
        waves = zip(disturbance.amplitude, disturbance.frequency, disturbance.phase, strict=True)
        return [(abs(force if frequency else force * math.sin(phase)), frequency) for force, frequency, phase in waves]

    @property
    def load(self) -> float:
        """The force that it takes to stay in one place."""
        return self.weight + max((force for force, _ in self.gusts), default=0.0)

    @property
    def force_limit(self) -> float:
        """The scenario's, unless that leaves nothing to steer with."""
        limit = self.scenario.hardware.force_limit or math.inf
        return limit if limit > self.load else rounded_up(1.5 * self.load)

    @property
    def acceleration(self) -> float:
        return min((self.force_limit - self.load) / self.heaviest, self.handling.acceleration)

    @property
    def is_ideal(self) -> bool:
        """Whether the barriers stop the robot from any speed."""
        scenario = self.scenario
        return not (scenario.hardware.effects or scenario.simulation.timestep or self.handling.dead_time)

    def sway(self, settings: Settings) -> float:
        """How far the disturbance moves a robot from its goal, once the settings are applied."""
        keys = ("controller.k1", "controller.k_v", "controller.k_phi")
        k1, k_v, k_phi = (settings.get(key, value_of(self.scenario, key)) for key in keys)
        stiffness = gains.stiffness(k1, k_v, k_phi)
        return math.hypot(*(gains.sway(*gust, stiffness, k_v, self.lightest) for gust in self.gusts))

    @cached_property
    def k_v(self) -> float:
        """Within what the lightest robot bears, as much as the heaviest needs, and more against a disturbance."""
        wanted = gains.k_v(self.heaviest, self.dead_time)
        sway = self.sway({"controller.k_v": wanted, "controller.k_phi": 0.0})
        wanted *= max(2 * sway / self.scenario.goal_tolerance, 1)
        if noise := self.scenario.hardware.velocity_noise:  # its force must not use up the actuators
            wanted = min(wanted, self.acceleration * self.heaviest / (3 * noise))
        return min(wanted, gains.highest_k_v(self.lightest, self.dead_time))

    @property
    def k_phi(self) -> float:
        """Where the theorem can hold, high enough that it does."""
        least = 1.5 * least_k_phi(self.setup.law, self.setup.truth) if self.is_ideal else 0.0
        return max(gains.k_phi(self.k_v), least)

    @property
    def reaction_time(self) -> float:
        return gains.reaction_time(self.k_v, self.heaviest, self.dead_time)

    @cached_property
    def _touching(self) -> tuple[float, float]:
        """The least and the most distance between centres at which a robot touches something."""
        robots = self.setup.law.robots["radius"]
        others = np.concatenate([self.setup.law.obstacles["radius"], robots if len(robots) > 1 else []])
        if not len(others):
            return self.setup.world.radius, self.setup.world.radius
        return float(robots.min() + others.min()), float(robots.max() + others.max())

    @cached_property
    def tau(self) -> float:
        """The widest shells that leave the passages open, spare the starts and the goals, and are sensed in time."""
        setup = self.setup
        scenario = self.scenario
        smallest = self._touching[0]
        room = narrowest_clearance(scenario, setup.known_world)
        widest = derive.tau(scenario, setup.spacing, scenario.fleet.spacing or 0.0, room)
        if room and room > 0 and not self.is_ideal:  # on a route, shells may meet wherever the route does not go
            widest = max(widest, min(gains.tau(room, smallest), 0.95 * setup.spacing.tau_goal.value))
        if self._shells_fit:
            widest = max(widest, setup.law.gains.tau)
        widened = setup.law._replace(gains=setup.law.gains._replace(tau=widest))
        at_start = deepest_in_shell(widened, setup.initial_leg, setup.initial_state)[0]
        widest = min(widest, 1.5 * at_start)  # the outer third of a low barrier is gentle enough to start in
        if self.sight:
            widest = min(widest, gains.tau(self.sight, smallest))
        return widest if widest == setup.law.gains.tau else rounded_down(max(widest, SMALLEST_TAU))

    @property
    def _shells_fit(self) -> bool:
        """Whether the scenario's own shells are apart and off the goals."""
        spacing = self.setup.spacing
        widest = min(spacing.tau_apart.value, spacing.tau_goal.value)
        if len(self.scenario.robots) > 1:
            widest = min(widest, fleet_tau(self.scenario, self.scenario.fleet.spacing or 0.0))
        return spacing.gap.value > 0 and self.setup.law.gains.tau <= widest

    @property
    def sight(self) -> float | None:
        """The scenario's `obstacle_range`, unless the robot is blind."""
        sight = self.scenario.hardware.obstacle_range
        return max(self.scenario.robots[0].radius, self.scenario.goal_tolerance) if sight == 0 else sight

    def shell(self, tau: float) -> float:
        """The thinnest one."""
        return gains.shell(tau, self._touching[1])

    @property
    def is_in_the_open(self) -> bool:
        return len(self.scenario.robots) == 1 and not len(self.setup.law.obstacles)

    @property
    def safe_speed(self) -> float:
        room = self.shell(self.tau)
        if self.is_in_the_open:  # only the wall is there to hit, and the robot is not heading for it
            robot = self.scenario.robots[0]
            room = self.setup.world.radius - robot.radius - math.dist(robot.goal, self.scenario.workspace_center)
        return gains.speed_for(room, self.reaction_time, self.acceleration)

    def estimates(self) -> Settings:
        """Settings under which the law carries every robot's weight."""
        controller = self.scenario.controller
        if self.lightest == self.heaviest:
            prior = {"controller.mass_prior": self.lightest} if self.setup.law.gains.sigma_m else {}
            return {"controller.mass_estimate": self.lightest} | prior
        is_law = self.scenario.controller_kind.is_the_law
        if not self.gravity or not is_law:  # too high an estimate acts as too high a gain
            return {"controller.mass_estimate": self.lightest}
        adapting = {"controller.name": "adaptive"} if controller.name == "frozen" else {}
        return adapting | {
            "controller.mass_estimate": rounded_down(float(self.setup.truth["mass"].mean()), 3),
            "controller.k_m": rounded_down(gains.k_m(self.k_v, self.heaviest, self.gravity)),
            "controller.sigma_m": 0.0,
        }

    def settings(self, *, new_route: bool = False, highest_k1: float = math.inf) -> Settings:
        """A whole set of gains, and the time that the trip takes with them.

        With `new_route` they are for `route = "auto"`, whose waypoints are guessed, since planning is slow.
        """
        scenario = self.scenario
        trip = self._guessed_route() if new_route else legs(scenario)
        farthest = max(scenario.goal_tolerance, *(distance for distance, _ in trip))
        k1 = min(self._k1(farthest, on_route=new_route or bool(scenario.robots[0].route)), highest_k1)
        duration = self._duration(trip, k1)
        speed = 2 * k1 * farthest + (self.load - self.weight) / self.k_v  # a disturbance adds a drift

        wanted = {"k1": k1, "k_v": self.k_v, "k_phi": self.k_phi}
        if scenario.controller_kind.is_the_law:
            wanted["k2"] = gains.k2(speed, self.shell(self.tau)) * (_HIGHER_IF_IDEAL if self.is_ideal else 1)
            wanted["k_m"] = min(self.setup.law.gains.k_m, gains.k_m(self.k_v, self.heaviest, self.gravity))
            wanted["k_alpha"] = min(self.setup.law.gains.k_alpha, gains.k_alpha(self.k_v, speed, duration))
        settings = self._worth_changing({f"controller.{name}": value for name, value in wanted.items() if value})
        if not self.is_in_the_open:
            settings |= self.shells()
        if self.sight != scenario.hardware.obstacle_range:
            settings["hardware.obstacle_range"] = self.sight
        if self.force_limit < math.inf:
            settings["hardware.force_limit"] = self.force_limit
        if new_route:
            settings["robots.route"] = "auto"
        return settings | self.estimates() | dict(self.handling.settings) | {"duration": duration}

    def _k1(self, farthest: float, on_route: bool) -> float:
        highest = min(gains.highest_k1(self.k_v, self.heaviest), _ROUTE_K1)
        if not self.is_ideal:
            return min(highest, gains.k1(self.safe_speed, farthest))
        if on_route:
            return highest
        return min(highest, max(self.scenario.controller.k1, gains.k1(_WALKING_SPEED, farthest)))

    def _duration(self, trip: list[tuple[float, float]], k1: float) -> float:
        drag = float(self.setup.truth["alpha"].max())
        time_constant = (self.k_v + drag) / gains.stiffness(k1, self.k_v, self.k_phi) + self.reaction_time
        detours = 2 * _DETOURS if len(self.setup.law.shapes.collars) else _DETOURS  # the way round a star is slow
        return allowed_duration(self.scenario, detours * time_constant * sum(time_constants(*leg) for leg in trip))

    def for_close_waypoints(self) -> Settings:
        """The whole set, if the robot is on a route that it could safely follow much faster. Otherwise nothing."""
        settings = self.settings() if self.scenario.robots[0].route else {}
        return settings if settings.get("controller.k1", 0.0) > 2 * self.scenario.controller.k1 else {}

    def shells(self) -> Settings:
        """`tau`, and for a fleet a sensing radius that covers it."""
        settings: Settings = {"controller.tau": self.tau}
        fleet = self.scenario.fleet
        if len(self.scenario.robots) > 1 and fleet.spacing and fleet.sensing_radius:
            sensing = derive.sensing_radius(self.scenario, fleet.spacing, self.tau)
            settings["fleet.sensing_radius"] = max(sensing, fleet.sensing_radius)
        return settings

    def thinner_shells(self) -> Settings:
        """Shells about half as thick as the scenario's, with barriers no higher than they need be."""
        law = self.setup.law.gains
        is_law = self.scenario.controller_kind.is_the_law
        halved = law.tau / 2 if is_law else law.tau / 4  # a baseline's shell is the square root of tau
        tau = rounded_down(max(min(self.tau, halved), SMALLEST_TAU))
        if not is_law:
            return {"controller.tau": tau}
        speed = 2 * law.k1 * max(self.scenario.goal_tolerance, *(distance for distance, _ in legs(self.scenario)))
        return {"controller.tau": tau, "controller.k2": min(law.k2, rounded_down(gains.k2(speed, self.shell(tau))))}

    def _worth_changing(self, wanted: dict[str, float]) -> Settings:
        return {
            key: rounded_down(value)
            for key, value in wanted.items()
            if not value / _NEAR_ENOUGH <= value_of(self.scenario, key) <= value * _NEAR_ENOUGH
        }

    def _guessed_route(self) -> list[tuple[float, float]]:
        """Twice the straight line, with waypoints as close as in a passage that is twice the robot's width."""
        robot = self.scenario.robots[0]
        length = 2 * math.dist(robot.start, robot.goal) + self.scenario.goal_tolerance
        spacing = max(2 * robot.radius, length / 100)
        waypoints = [(1.8 * spacing, 0.8 * spacing)] * math.ceil(length / spacing)
        return [*waypoints, (1.8 * spacing, self.scenario.goal_tolerance)]
