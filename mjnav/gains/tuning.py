"""Settings to advise for one scenario. Unlike the gains that a cruise speed derives, they may use the truth."""

import math
from functools import cached_property

import numpy as np

from mjnav.bodies.body import Handling
from mjnav.controllers.settings import DERIVABLE, SMALLEST_TAU
from mjnav.gains import formulas as gains
from mjnav.law.certificate import least_k_phi
from mjnav.law.shells import deepest_in_shell
from mjnav.law.tables import obstacle_radii, without_movers
from mjnav.planning.routing import narrowest_clearance
from mjnav.scenario.flags import Settings, changes
from mjnav.scenario.vehicles import handling_of
from mjnav.setup import derive
from mjnav.setup.prepare import Setup, prepare
from mjnav.setup.spacing import fleet_tau
from mjnav.setup.timing import allowed_duration, free_trip_time, leg_time, legs, strongest_pull
from mjnav.support.numbers import rounded_down, rounded_up

_WALKING_SPEED = 1.0
_TRIP_SECONDS = (5.0, 60.0)
"""In a world that is too small or too large for walking, the speed is one that takes between these."""
_DETOURS = 2.5
"""How much longer than in free space a trip is allowed to take."""
_TO_SPARE = 0.7
"""The part of the room that an advised speed may use to stop in."""


class Tuning:
    """What a scenario's robots can do, and the settings that follow from it. Nothing is simulated."""

    def __init__(self, setup: Setup) -> None:
        self.setup = setup
        self.scenario = setup.scenario
        self.gravity = math.hypot(*self.scenario.gravity)
        self.lightest = float(setup.truth["mass"].min())
        self.heaviest = float(setup.truth["mass"].max())

    @cached_property
    def handling(self) -> Handling:
        return handling_of(self.scenario) if self.setup.vehicles else Handling()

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
    def given_force_limit(self) -> float:
        return self.scenario.hardware.force_limit or math.inf

    @property
    def force_limit(self) -> float:
        """The scenario's, unless that leaves nothing to steer with."""
        limit = self.given_force_limit
        return limit if limit > self.load else rounded_up(1.5 * self.load)

    @property
    def acceleration(self) -> float:
        return min((self.force_limit - self.load) / self.heaviest, self.handling.acceleration)

    @property
    def is_ideal(self) -> bool:
        """Whether the barriers stop the robot from any speed."""
        scenario = self.scenario
        return not (scenario.hardware.effects or scenario.simulation.timestep or self.handling.dead_time)

    @property
    def sway(self) -> float:
        """How far the disturbance moves a robot from its goal."""
        law = self.setup.law.gains
        stiffness = gains.stiffness(law.k1, law.k_v, law.k_phi)
        return math.hypot(*(gains.sway(*gust, stiffness, law.k_v, self.lightest) for gust in self.gusts))

    @property
    def reaction_time(self) -> float:
        """Of the heaviest robot, at the highest k_v that the lightest bears."""
        k_v = min(gains.k_v(self.heaviest, 0.0), gains.highest_k_v(self.lightest, self.dead_time))
        return gains.reaction_time(k_v, self.heaviest, self.dead_time)

    @property
    def stops_at_once(self) -> bool:
        return not self.dead_time and self.acceleration == math.inf

    def stopping_distance(self, speed: float) -> float:
        """At best: with all of its force, as soon as it can answer. The loop's own lag counts as one more dead time."""
        return gains.braking_distance(speed, 2 * self.dead_time, self.acceleration)

    @cached_property
    def room_to_stop(self) -> float:
        """Along a route, or else from where a barrier cancels the pull. The scenario must have a cruise speed."""
        room = self.setup.room
        law = self.setup.law.gains
        assert room
        if self.is_in_the_open:
            return math.inf
        if (lidar := self.scenario.lidar) and self.scenario.robots[0].route == "auto":
            unseen = self.scenario.robots[0].radius + self.handling.overhang + law.cruise_speed / lidar.rate
            return max(lidar.range - unseen, lidar.range / 10)
        if self.scenario.robots[0].route is not None:
            return room.width
        standoff = math.sqrt(law.tau) / 2
        if self.scenario.controller_kind.is_the_law:
            standoff = gains.standoff(law.k2, law.cruise_speed, law.tau, room.touching)
        clear = min(room.width, standoff)
        return max(clear - self.handling.overhang, clear / 10)

    @property
    def stoppable_speed(self) -> float:
        room = max(_TO_SPARE * self.room_to_stop, 1e-9)
        return rounded_down(gains.speed_for(room, 2 * self.dead_time, self.acceleration))

    @cached_property
    def _touching(self) -> tuple[float, float]:
        """The least and the most distance between centres at which a robot touches something."""
        robots = self.setup.law.robots["radius"]
        others = np.concatenate([obstacle_radii(self.setup.law), robots if len(robots) > 1 else []])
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
        at_start = deepest_in_shell(without_movers(widened), setup.initial_leg, setup.initial_state)[0]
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
        return len(self.scenario.robots) == 1 and not len(obstacle_radii(self.setup.law))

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
            "controller.k_m": rounded_down(gains.k_m(self.heaviest / self.reaction_time, self.heaviest, self.gravity)),
            "controller.sigma_m": 0.0,
        }

    def settings(self, *, new_route: bool = False, slower: bool = False) -> Settings:
        """A cruise speed, whatever else it takes to have every gain derived, and the time that the trip then needs."""
        return self.retuned(new_route=new_route, slower=slower)[0]

    def retuned(self, *, new_route: bool = False, slower: bool = False) -> tuple[Settings, "Tuning"]:
        """The same, and the scenario with those settings. Raises `InputError` if it then has no route.

        With `slower`, settings that the scenario has already are answered with half the speed.
        """
        settings = self.estimates() | {"controller.cruise_speed": self.usual_speed}
        if self.sight != self.scenario.hardware.obstacle_range:
            settings["hardware.obstacle_range"] = self.sight
        if self.force_limit < math.inf:
            settings["hardware.force_limit"] = self.force_limit
        if new_route:
            settings["robots.route"] = "auto"
        tuned = self._derived_with(settings)
        if not tuned.stops_at_once and tuned.stopping_distance(self.usual_speed) > _TO_SPARE * tuned.room_to_stop:
            settings["controller.cruise_speed"] = tuned.stoppable_speed
        elif slower and not changes(self.scenario, settings | self._overruling(tuned)):
            settings["controller.cruise_speed"] = rounded_down(self.usual_speed / 2)
        tuned = self._derived_with(settings)
        if stronger := tuned._against_what_is_unknown():
            settings |= stronger
            tuned = self._derived_with(settings)
        return self._overruling(tuned) | settings | {"duration": tuned._ample_duration}, tuned

    @property
    def usual_speed(self) -> float:
        trip = max(self.scenario.goal_tolerance, *(math.dist(each.start, each.goal) for each in self.scenario.robots))
        quickest, slowest = _TRIP_SECONDS
        walking = rounded_down(min(max(_WALKING_SPEED, trip / slowest), trip / quickest, self.handling.top_speed), 1)
        return self.scenario.controller.cruise_speed or walking

    def _derived_with(self, settings: Settings) -> "Tuning":
        written = self.setup.written
        kept = {key: value for key, value in written.controller.given().items() if key not in DERIVABLE}
        changed = {"controller": kept} | dict(self.handling.settings) | settings
        if len(written.robots) > 1:
            changed["fleet.sensing_radius"] = None
        return Tuning(prepare(written.updated(changed)))

    def _overruling(self, tuned: "Tuning") -> Settings:
        """What `tuned` has derived, for the keys that this scenario gives. The others need not be named."""
        written = self.setup.written
        given = {f"controller.{key}" for key in written.controller.given()}
        settings: Settings = {key: each.value for key, each in tuned.setup.derived.items() if key in given}
        if written.fleet.sensing_radius and tuned.scenario.fleet.sensing_radius:
            settings["fleet.sensing_radius"] = max(written.fleet.sensing_radius, tuned.scenario.fleet.sensing_radius)
        return settings | dict(self.handling.settings)

    def _against_what_is_unknown(self) -> Settings:
        """Higher gains than were derived, where the drag, the disturbance or a heavier robot calls for them."""
        law = self.setup.law.gains
        against_gusts = 3 * (self.load - self.weight) / law.cruise_speed
        against_sway = law.k_v * math.sqrt(3 * self.sway / self.scenario.goal_tolerance)
        wanted = max(against_gusts, against_sway, gains.k_v(self.heaviest, 0.0) * (self.heaviest > self.lightest))
        k_v = min(wanted, gains.highest_k_v(self.lightest, self.dead_time))
        settings: Settings = {"controller.k_v": rounded_down(k_v)} if k_v > 1.25 * law.k_v else {}
        if self.is_ideal and (least := least_k_phi(self.setup.law, self.setup.truth)) >= law.k_phi:
            settings["controller.k_phi"] = rounded_up(1.5 * least)
        return settings

    @property
    def _ample_duration(self) -> float:
        setup = self.setup
        law = setup.law.gains
        dragged = 1 + float(setup.truth["alpha"].max()) / law.k_v
        detours = 2 * _DETOURS if len(setup.law.shapes.collars) else _DETOURS  # the way round a star is slow
        trip = sum(leg_time(setup, *leg) + self.reaction_time for leg in legs(self.scenario))
        return allowed_duration(self.scenario, detours * dragged * trip + 10 * self.reaction_time)

    def for_close_waypoints(self) -> Settings:
        """The whole set, if the robot is on a route that it could safely follow much faster. Otherwise nothing."""
        if not self.scenario.robots[0].route or "controller.k1" in self.setup.derived:
            return {}
        settings, tuned = self.retuned()
        return settings if free_trip_time(tuned.setup) < free_trip_time(self.setup) / 2 else {}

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
        k2 = gains.k2(strongest_pull(self.setup), tau, self._touching[1], depth=0.5)
        return {"controller.tau": tau, "controller.k2": min(law.k2, rounded_down(k2))}
