"""Settings to advise for a prepared scenario. Advice may use the true mass and drag, and nothing here simulates.

Advised gains are not derived a second time. `Tuning.retuned` tells the controller the true mass, and prepares the
scenario again, so that they come from `gains/derivation.py` as any others do.
"""

import math
from functools import cached_property

import numpy as np

from mjnav.bodies.body import Handling
from mjnav.controllers.settings import DERIVABLE, SMALLEST_TAU
from mjnav.gains import formulas
from mjnav.gains.dynamics import RobotDynamics, disturbance_waves, handling_of, sufficient_force_limit
from mjnav.law.certificate import least_k_phi
from mjnav.law.shells import deepest_in_shell
from mjnav.law.tables import obstacle_radii, without_movers
from mjnav.planning.routing import narrowest_clearance
from mjnav.scenario.flags import Settings, changes
from mjnav.setup import defaults
from mjnav.setup.prepare import Setup, prepare
from mjnav.setup.spacing import fleet_tau
from mjnav.setup.timing import allowed_duration, free_trip_time, highest_desired_speed, leg_time, legs
from mjnav.support.numbers import rounded_down, rounded_up

_WALKING_SPEED = 1.0
_SHORTEST_TRIP = 5.0
_LONGEST_TRIP = 60.0
"""The advised speed departs from walking speed only to keep the trip between these durations (s)."""
_DETOUR_FACTOR = 2.5
"""How many times longer than in free space a trip is allowed to take."""
_STOPPING_FRACTION = 0.7
"""The fraction of the stopping clearance that an advised speed may use."""


class Tuning:
    """The true capabilities of a scenario's robots, and the settings that follow from them."""

    def __init__(self, setup: Setup) -> None:
        self.setup = setup
        self.scenario = setup.scenario

    @cached_property
    def dynamics(self) -> RobotDynamics:
        """The true dynamics of what is simulated. The analytic plant simulates a point mass in place of a vehicle."""
        handling = handling_of(self.scenario) if self.setup.vehicles else Handling()
        return RobotDynamics.actual(self.scenario, handling)

    @property
    def force_limit(self) -> float:
        """The force limit to advise (N): the scenario's, unless that leaves no force to steer with."""
        return sufficient_force_limit(self.scenario, self.dynamics.load)

    @property
    def obstacle_range(self) -> float | None:
        """The `obstacle_range` to advise (m): the scenario's, unless that is 0."""
        if self.scenario.hardware.obstacle_range == 0:
            return max(self.scenario.robots[0].radius, self.scenario.goal_tolerance)
        return self.scenario.hardware.obstacle_range

    @property
    def usual_speed(self) -> float:
        """The scenario's cruise speed, or else one that suits the length of the trip (m/s)."""
        if self.scenario.controller.cruise_speed:
            return self.scenario.controller.cruise_speed
        distances = [math.dist(robot.start, robot.goal) for robot in self.scenario.robots]
        distance = max(self.scenario.goal_tolerance, *distances)
        speed = max(_WALKING_SPEED, distance / _LONGEST_TRIP)
        return rounded_down(min(speed, distance / _SHORTEST_TRIP, self.dynamics.handling.top_speed), 1)

    @property
    def is_ideal(self) -> bool:
        """Whether the barriers can stop the robot from any speed. That also takes an error-controlled step."""
        return self.dynamics.is_ideal and not self.scenario.simulation.timestep

    @property
    def disturbance_offset(self) -> float:
        """How far the disturbance moves a robot from its goal (m)."""
        gains = self.setup.law.gains
        stiffness = formulas.stiffness(gains.k1, gains.k_v, gains.k_phi)
        amplitudes = [
            formulas.forced_amplitude(force, frequency, stiffness, gains.k_v, self.dynamics.lightest_mass)
            for force, frequency in disturbance_waves(self.scenario)
        ]
        return math.hypot(*amplitudes)

    # Stopping

    @property
    def _best_k_v(self) -> float:
        """The velocity gain that suits the heaviest robot, as far as the lightest one stays well damped."""
        return min(formulas.nominal_k_v(self.dynamics.mass), self.dynamics.highest_k_v)

    @property
    def reaction_time(self) -> float:
        """The heaviest robot's reaction time at the best velocity gain (s)."""
        return self.dynamics.reaction_time(self._best_k_v)

    @property
    def stops_at_once(self) -> bool:
        """Whether the robot has neither a dead time nor a limit on its acceleration."""
        return not self.dynamics.dead_time and self.dynamics.acceleration == math.inf

    def stopping_distance(self, speed: float) -> float:
        """Return the distance to stop at full force (m). The loop's own lag is counted as a second dead time."""
        return formulas.braking_distance(speed, 2 * self.dynamics.dead_time, self.dynamics.acceleration)

    @property
    def stoppable_speed(self) -> float:
        """The highest speed from which the robot stops with some clearance to spare (m/s)."""
        distance = max(_STOPPING_FRACTION * self.stopping_clearance, 1e-9)
        return rounded_down(formulas.stoppable_speed(distance, 2 * self.dynamics.dead_time, self.dynamics.acceleration))

    @cached_property
    def stopping_clearance(self) -> float:
        """The distance that the robot has to stop in (m). The scenario must have a cruise speed.

        On a route it is the route's least clearance. Otherwise it starts where a barrier cancels the attraction.
        """
        available = self.setup.available_clearance
        assert available
        gains = self.setup.law.gains
        robot = self.scenario.robots[0]
        overhang = self.dynamics.handling.overhang
        if len(self.scenario.robots) == 1 and not len(obstacle_radii(self.setup.law)):
            return math.inf
        lidar = self.scenario.lidar
        if lidar and robot.route == "auto":
            used_up = robot.radius + overhang + gains.cruise_speed / lidar.rate
            return max(lidar.range - used_up, lidar.range / 10)
        if robot.route is not None:
            return available.distance
        if self.scenario.controller_kind.is_the_law:
            standoff = formulas.standoff(gains.k2, gains.cruise_speed, gains.tau, available.contact_distance)
        else:
            standoff = math.sqrt(gains.tau) / 2
        clearance = min(available.distance, standoff)
        return max(clearance - overhang, clearance / 10)

    # The range of the barriers

    @cached_property
    def _contact_distances(self) -> tuple[float, float]:
        """The least and the greatest distance between centres at which a robot touches something (m)."""
        robots = self.setup.law.robots["radius"]
        others = obstacle_radii(self.setup.law)
        if len(robots) > 1:
            others = np.concatenate([others, robots])
        if not len(others):
            return self.setup.world.radius, self.setup.world.radius
        return float(robots.min() + others.min()), float(robots.max() + others.max())

    def thinnest_shell(self, tau: float) -> float:
        """Return the thickness of the thinnest barrier shell at this tau (m)."""
        return formulas.shell_thickness(tau, self._contact_distances[1])

    @cached_property
    def tau(self) -> float:
        """The largest tau that leaves passages, starts and goals clear, and stays within the sensing range (m^2)."""
        setup = self.setup
        scenario = self.scenario
        contact_distance = self._contact_distances[0]
        route_clearance = narrowest_clearance(scenario, setup.known_world)
        tau = defaults.tau(scenario, setup.spacing, scenario.fleet.spacing or 0.0, route_clearance)
        if route_clearance and route_clearance > 0 and not self.is_ideal:  # Barriers may overlap away from the route.
            tau = max(tau, min(formulas.tau(route_clearance, contact_distance), 0.95 * setup.spacing.tau_goal.value))
        if self._barriers_are_separate:
            tau = max(tau, setup.law.gains.tau)

        widened = setup.law._replace(gains=setup.law.gains._replace(tau=tau))
        d_at_start, _ = deepest_in_shell(without_movers(widened), setup.initial_leg, setup.initial_state)
        tau = min(tau, 1.5 * d_at_start)  # The outer third of a low barrier is weak enough to start in.
        if self.obstacle_range:
            tau = min(tau, formulas.tau(self.obstacle_range, contact_distance))
        return tau if tau == setup.law.gains.tau else rounded_down(max(tau, SMALLEST_TAU))

    @property
    def _barriers_are_separate(self) -> bool:
        """Whether, at the scenario's own tau, no barriers overlap and none covers a goal."""
        spacing = self.setup.spacing
        limit = min(spacing.tau_apart.value, spacing.tau_goal.value)
        if len(self.scenario.robots) > 1:
            limit = min(limit, fleet_tau(self.scenario, self.scenario.fleet.spacing or 0.0))
        return spacing.gap.value > 0 and self.setup.law.gains.tau <= limit

    def shells(self) -> Settings:
        """Return the advised tau, and for a fleet a sensing radius that covers it."""
        settings: Settings = {"controller.tau": self.tau}
        fleet = self.scenario.fleet
        if len(self.scenario.robots) > 1 and fleet.spacing and fleet.sensing_radius:
            needed = defaults.sensing_radius(self.scenario, fleet.spacing, self.tau)
            settings["fleet.sensing_radius"] = max(needed, fleet.sensing_radius)
        return settings

    def thinner_shells(self) -> Settings:
        """Return settings for shells of about half the present thickness, with barriers no higher than needed."""
        gains = self.setup.law.gains
        is_the_law = self.scenario.controller_kind.is_the_law
        halved = gains.tau / 2 if is_the_law else gains.tau / 4  # A baseline's repulsion reaches sqrt(tau).
        tau = rounded_down(max(min(self.tau, halved), SMALLEST_TAU))
        if not is_the_law:
            return {"controller.tau": tau}
        k2 = formulas.k2(highest_desired_speed(self.setup), tau, self._contact_distances[1], depth=0.5)
        return {"controller.tau": tau, "controller.k2": min(gains.k2, rounded_down(k2))}

    # All the gains

    def estimates(self) -> Settings:
        """Return the mass estimate, and the adaptation settings, with which the law carries every robot's weight."""
        dynamics = self.dynamics
        settings: Settings = {"controller.mass_estimate": dynamics.lightest_mass}
        if dynamics.lightest_mass == dynamics.mass:
            if self.setup.law.gains.sigma_m:
                settings["controller.mass_prior"] = dynamics.mass
            return settings
        if not dynamics.gravity or not self.scenario.controller_kind.is_the_law:
            return settings  # An estimate above a robot's mass would act on it as too high a gain.
        adapting = {"controller.name": "adaptive"} if self.scenario.controller.name == "frozen" else {}
        return adapting | {
            "controller.mass_estimate": rounded_down(float(self.setup.truth["mass"].mean()), 3),
            "controller.k_m": rounded_down(dynamics.k_m(dynamics.mass / self.reaction_time)),
            "controller.sigma_m": 0.0,
        }

    def retuned(self, *, new_route: bool = False, slower: bool = False) -> tuple[Settings, "Tuning"]:
        """Return settings under which every gain is derived from the truth, and the scenario that has them.

        The settings include a cruise speed, and the duration that the trip then needs. Raises `InputError` if the
        changed scenario has no route.

        Args:
            new_route: Plan a route, in place of any that the scenario has.
            slower: Halve the speed if the scenario already has all of these settings.
        """
        settings = self.estimates() | {"controller.cruise_speed": self.usual_speed}
        if self.obstacle_range != self.scenario.hardware.obstacle_range:
            settings["hardware.obstacle_range"] = self.obstacle_range
        if self.force_limit < math.inf:
            settings["hardware.force_limit"] = self.force_limit
        if new_route:
            settings["robots.route"] = "auto"
        tuned = self._rederived(settings)

        if tuned._is_too_fast(self.usual_speed):
            settings["controller.cruise_speed"] = tuned.stoppable_speed
            tuned = self._rederived(settings)
        elif slower and not changes(self.scenario, settings | self._replacements(tuned)):
            settings["controller.cruise_speed"] = rounded_down(self.usual_speed / 2)
            tuned = self._rederived(settings)

        higher_gains = tuned._gains_against_unknown_forces()
        if higher_gains:
            settings |= higher_gains
            tuned = self._rederived(settings)
        return self._replacements(tuned) | settings | {"duration": tuned._ample_duration}, tuned

    def for_close_waypoints(self) -> Settings:
        """Return the retuned settings if they would at least halve the time on a route, and otherwise none."""
        if not self.scenario.robots[0].route or "controller.k1" in self.setup.derived:
            return {}
        settings, tuned = self.retuned()
        return settings if free_trip_time(tuned.setup) < free_trip_time(self.setup) / 2 else {}

    def _is_too_fast(self, speed: float) -> bool:
        return not self.stops_at_once and self.stopping_distance(speed) > _STOPPING_FRACTION * self.stopping_clearance

    def _rederived(self, settings: Settings) -> "Tuning":
        """Prepare the scenario again with these settings, and with every other gain left out so that it is derived."""
        written = self.setup.written
        kept = {key: value for key, value in written.controller.given().items() if key not in DERIVABLE}
        overrides = {"controller": kept} | dict(self.dynamics.handling.settings) | settings
        if len(written.robots) > 1:
            overrides["fleet.sensing_radius"] = None
        return Tuning(prepare(written.updated(overrides)))

    def _replacements(self, tuned: "Tuning") -> Settings:
        """Return the values in `tuned` of the keys that this scenario gives. Keys that it leaves out need no flag."""
        written = self.setup.written
        given = {f"controller.{key}" for key in written.controller.given()}
        settings: Settings = {key: derived.value for key, derived in tuned.setup.derived.items() if key in given}
        if written.fleet.sensing_radius and tuned.scenario.fleet.sensing_radius:
            settings["fleet.sensing_radius"] = max(written.fleet.sensing_radius, tuned.scenario.fleet.sensing_radius)
        return settings | dict(self.dynamics.handling.settings)

    def _gains_against_unknown_forces(self) -> Settings:
        """Return higher gains than the derived ones, where drag, a disturbance or a heavier robot calls for them."""
        dynamics = self.dynamics
        gains = self.setup.law.gains
        to_keep_speed = 3 * (dynamics.load - dynamics.weight) / gains.cruise_speed
        to_hold_position = gains.k_v * math.sqrt(3 * self.disturbance_offset / self.scenario.goal_tolerance)
        for_heaviest = formulas.nominal_k_v(dynamics.mass) if dynamics.mass > dynamics.lightest_mass else 0.0
        k_v = min(max(to_keep_speed, to_hold_position, for_heaviest), dynamics.highest_k_v)
        settings: Settings = {"controller.k_v": rounded_down(k_v)} if k_v > 1.25 * gains.k_v else {}
        return settings | self.k_phi_for_guarantee()

    def k_phi_for_guarantee(self) -> Settings:
        """Return a higher k_phi if the drag would otherwise cost an ideal robot its guarantee."""
        needed = least_k_phi(self.setup.law, self.setup.truth)
        if self.is_ideal and needed >= self.setup.law.gains.k_phi:
            return {"controller.k_phi": rounded_up(1.5 * needed)}
        return {}

    @property
    def _ample_duration(self) -> float:
        """A duration that allows for drag, detours and settling (s)."""
        setup = self.setup
        drag_factor = 1 + float(setup.truth["alpha"].max()) / setup.law.gains.k_v
        detour_factor = _DETOUR_FACTOR
        if len(setup.law.shapes.collars):  # Going around a star is slow.
            detour_factor *= 2
        trip_time = sum(leg_time(setup, *leg) + self.reaction_time for leg in legs(self.scenario))
        return allowed_duration(self.scenario, detour_factor * drag_factor * trip_time + 10 * self.reaction_time)
