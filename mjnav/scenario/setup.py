"""A scenario made ready to run: every key filled in, and packed for compiled code."""

import dataclasses
import math
import sys
from typing import TypeVar

import numpy as np

from mjnav.geometry.grid import empty_grid
from mjnav.geometry.tree import NONE, ball_tree
from mjnav.geometry.vector import as_vec, in_space
from mjnav.jit import Array, Table, table
from mjnav.law import tables
from mjnav.law.certificate import TRUTH
from mjnav.law.collars import build_shapes, in_model_world
from mjnav.law.fleet import leg_at
from mjnav.law.tables import FleetRules, Gains, Law, Shapes
from mjnav.scenario import derive
from mjnav.scenario.feasibility import refuse_blocked_points, refuse_incomplete_hardware, refuse_oversized
from mjnav.scenario.model import DEFAULT_RATE, LAWS, Controller, Fleet, Scenario, Vehicle
from mjnav.scenario.routing import narrowest_clearance, with_route
from mjnav.scenario.spacing import Spacing, SphereWorld, measure_spacing, needed_sensing, spacing_of_a_map
from mjnav.scenario.unused import unused_keys
from mjnav.scenario.vehicle import with_vehicle
from mjnav.support.schema import Section
from mjnav.world.clearance import World, build_world
from mjnav.world.sensing import Sensor, sense

_Section = TypeVar("_Section", bound=Section)


@dataclasses.dataclass(frozen=True)
class Setup:
    scenario: Scenario
    """With its derived keys filled in."""
    law: Law
    world: World
    sensor: Sensor
    """It writes to the law's memory, so a setup serves one run."""
    truth: Table
    spacing: Spacing
    warnings: list[str]
    """Whatever was given and is left out or overruled."""
    vehicle: Vehicle | None
    """The one that the plant flies. The paper's ODE flies none, whatever the scenario has."""

    @property
    def log_interval(self) -> float:
        return self.scenario.simulation.log_interval or derive.log_interval(self.scenario.duration)

    @property
    def initial_state(self) -> Array:
        robots, controller = self.scenario.robots, self.scenario.controller
        state = np.zeros((len(robots), tables.STATE_SIZE))
        state[:, tables.POSITION : tables.POSITION + 3] = self.law.robots["start"]
        state[:, tables.VELOCITY : tables.VELOCITY + 3] = in_space([robot.velocity for robot in robots])
        state[:, tables.MASS_ESTIMATE] = controller.mass_estimate
        state[:, tables.ALPHA_ESTIMATE] = controller.alpha_estimate
        return state

    @property
    def free_box(self) -> tuple[Array, Array]:
        """The low and high corners of a box around all free space."""
        if self.scenario.map_file:
            corners = self.scenario.map_file.free_corners
            return corners.min(axis=0), corners.max(axis=0)
        center = np.array(self.scenario.workspace_center)
        return center - self.world.radius, center + self.world.radius

    def private_copy(self) -> "Setup":
        """For another run, or another thread."""
        law = tables.private_copy(self.law)
        return dataclasses.replace(self, law=law, sensor=self.sensor._replace(sensed_at=law.sensed_at))

    @property
    def initial_leg(self) -> int:
        return leg_at(self.law, 0, self.initial_state)


def prepare(scenario: Scenario) -> Setup:
    """Raises `InputError` for a scenario that cannot be run."""
    warnings = [*scenario.notes, *unused_keys(scenario)]
    scenario = with_vehicle(_with_timing(scenario))
    wall = scenario.workspace_radius or derive.workspace_radius(scenario)
    radii = [robot.radius for robot in scenario.robots]
    world = build_world(scenario.workspace_center, wall, radii, scenario.obstacles, scenario.map_file)
    refuse_blocked_points(scenario, world)
    scenario = with_route(_changed(scenario, workspace_radius=wall), world)

    obstacles, shapes = _model_world(scenario, world)
    spacing = _spacing(scenario, world, obstacles, shapes)
    scenario = _with_shells(scenario, world, spacing)
    law = _law(scenario, world, obstacles, shapes)
    sight = scenario.hardware.obstacle_range
    sensor = Sensor(world, math.inf if sight is None else sight, law.sensed_at)
    sense(sensor, np.ascontiguousarray(law.robots["start"]), 0.0)
    masses, bounds = [robot.mass for robot in scenario.robots], [robot.drag.bound for robot in scenario.robots]
    return Setup(
        scenario,
        law,
        world,
        sensor,
        table(TRUTH, len(radii), mass=masses, alpha=bounds),
        spacing,
        warnings,
        scenario.robots[0].vehicle,
    )


def _changed(section: _Section, **values: object) -> _Section:
    return section.model_copy(update=values)


def _with_timing(scenario: Scenario) -> Scenario:
    if scenario.controller.name not in LAWS and scenario.hardware.rate is None:
        scenario = _changed(scenario, hardware=_changed(scenario.hardware, rate=DEFAULT_RATE))
    refuse_incomplete_hardware(scenario)
    interval = scenario.simulation.log_interval or derive.log_interval(scenario.duration)
    refuse_oversized(scenario, interval)
    return _changed(scenario, simulation=_changed(scenario.simulation, log_interval=interval))


def _with_shells(scenario: Scenario, world: World, spacing: Spacing) -> Scenario:
    """Fills in tau, and for a fleet the spacing that it depends on and the sensing radius that depends on it."""
    is_fleet = len(scenario.robots) > 1
    r_bar = (scenario.fleet.spacing or derive.fleet_spacing(scenario, world.radius)) if is_fleet else 0.0
    tau = scenario.controller.tau or derive.tau(scenario, spacing, r_bar, narrowest_clearance(scenario, world))
    if is_fleet:
        sensing = scenario.fleet.sensing_radius or derive.sensing_radius(scenario, r_bar, tau)
        scenario = _changed(scenario, fleet=Fleet(spacing=r_bar, sensing_radius=sensing))
    return _changed(scenario, controller=_changed(scenario.controller, tau=tau))


def _model_world(scenario: Scenario, world: World) -> tuple[Table, Shapes]:
    """The obstacles as the law sees them: spheres, shapes mapped to spheres, and then the discs over a map."""
    bodies, radius = world.bodies[: len(scenario.obstacles)], world.robot_radii.max()
    obstacles = table(tables.OBSTACLE, len(bodies), center=bodies["center"], radius=bodies["radius"], collar=NONE)
    if scenario.map_file:
        centers, size = scenario.map_file.cover(radius)
        obstacles = np.concatenate(
            [obstacles, table(tables.OBSTACLE, len(centers), center=centers, radius=size, collar=NONE)]
        )
    shaped = np.flatnonzero(bodies["nodes"][:, 1])
    shapes = build_shapes(scenario.obstacles, np.delete(obstacles, shaped), radius, world.center, world.radius)
    obstacles["collar"][shaped], obstacles["radius"][shaped] = np.arange(len(shaped)), shapes.collars["rho"] - radius
    return obstacles, shapes


def _spacing(scenario: Scenario, world: World, obstacles: Table, shapes: Shapes) -> Spacing:
    radius, goals = world.robot_radii.max(), in_model_world(shapes, in_space([r.goal for r in scenario.robots]))
    grown = SphereWorld(
        obstacles["center"], obstacles["radius"] + radius, np.array(world.center), world.radius - radius
    )
    if scenario.map_file:
        return spacing_of_a_map(grown, goals)
    return measure_spacing(grown, goals, scenario.controller.tau or derive.WIDEST_TAU)


def _law(scenario: Scenario, world: World, obstacles: Table, shapes: Shapes) -> Law:
    robots, gains, r_bar = _robots(scenario), _gains(scenario.controller), scenario.fleet.spacing or 0.0
    pair_reach = needed_sensing(scenario, r_bar, gains.tau) if len(robots) > 1 else math.inf
    margin = 2 * float(world.robot_radii.max()) + 2 * r_bar
    extent = obstacles["radius"].copy()
    extent[obstacles["collar"] != NONE] = shapes.collars["reach"]
    sensed_at = np.empty((0, 0))
    if scenario.hardware.obstacle_range is not None:
        sensed_at = np.full((len(robots), len(world.bodies)), math.inf)
        sensed_at[:, len(scenario.obstacles) :] = 0  # a map is known in advance
    return Law(
        gains=gains,
        g=-1.0 * as_vec(scenario.gravity),
        workspace_center=world.center,
        workspace_radius=world.radius,
        fleet=FleetRules(margin, scenario.fleet.sensing_radius or 0.0, scenario.goal_tolerance),
        robots=robots,
        legs=_legs(scenario, robots),
        obstacles=obstacles,
        obstacle_tree=ball_tree(obstacles["center"], extent),
        goal_tree=ball_tree(robots["goal"], robots["radius"]),
        shapes=shapes,
        sensed_at=sensed_at,
        as_of=np.array([sys.float_info.max]),
        grid=empty_grid(len(robots), 2 * pair_reach, scenario.dimension),
        barriers=table(tables.BARRIER, 1 + len(obstacles) + 2 * len(robots)),
    )


def _gains(controller: Controller) -> Gains:
    gains = Gains(**{name: getattr(controller, name) for name in Gains._fields})
    if controller.name == "frozen":
        return gains._replace(k_m=0.0, k_alpha=0.0, sigma_m=0.0, sigma_alpha=0.0)
    return gains


def _robots(scenario: Scenario) -> Table:
    goals = in_space([robot.goal for robot in scenario.robots])
    return table(
        tables.ROBOT,
        len(goals),
        start=in_space([robot.start for robot in scenario.robots]),
        goal=goals,
        radius=[robot.radius for robot in scenario.robots],
    )


def _legs(scenario: Scenario, robots: Table) -> Table:
    """One leg for each waypoint, one for each robot to lead to its goal, and a last in which all hold station."""
    first = scenario.robots[0]
    route = first.route if isinstance(first.route, tuple) else ()
    on_route = table(tables.LEG, len(route), target=in_space(route), tolerance=first.waypoint_tolerance or 0)
    legs = table(tables.LEG, len(robots) + 1, leader=np.arange(len(robots) + 1), tolerance=scenario.goal_tolerance)
    legs["target"][:-1] = robots["goal"]
    return np.concatenate([on_route, legs])
