"""A scenario made ready to run: every key filled in, and packed for compiled code."""

import dataclasses
import math
import sys

import numpy as np

from mjnav.geometry.clearance import World, build_world
from mjnav.geometry.grid import empty_grid
from mjnav.geometry.sensing import Sensor, sense
from mjnav.geometry.tree import NONE, ball_tree
from mjnav.geometry.vector import as_vec, in_space
from mjnav.jit import Array, Table, table
from mjnav.law import tables
from mjnav.law.certificate import TRUTH
from mjnav.law.collars import build_shapes, in_model_world
from mjnav.law.fleet import leg_at
from mjnav.law.tables import FleetRules, Gains, Law, Shapes
from mjnav.scenario import derive
from mjnav.scenario.feasibility import refuse_blocked_ends, refuse_incomplete_hardware, refuse_oversized
from mjnav.scenario.model import DEFAULT_RATE, LAWS, Controller, Fleet, Scenario
from mjnav.scenario.spacing import Spacing, SphereWorld, measure_spacing, needed_sensing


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
    log_interval: float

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
    if scenario.controller.name not in LAWS and scenario.hardware.rate is None:
        scenario = scenario.model_copy(update={"hardware": scenario.hardware.model_copy(update={"rate": DEFAULT_RATE})})
    refuse_incomplete_hardware(scenario)
    log_interval = scenario.simulation.log_interval or derive.log_interval(scenario.duration)
    refuse_oversized(scenario, log_interval)
    wall = scenario.workspace_radius or derive.workspace_radius(scenario)
    radii = [robot.radius for robot in scenario.robots]
    world = build_world(scenario.workspace_center, wall, radii, scenario.obstacles)
    refuse_blocked_ends(scenario, world)

    shapes = build_shapes(scenario.obstacles, max(radii), scenario.workspace_center, wall)
    robots, obstacles = _robots(scenario), _obstacles(world, shapes)
    model_world = SphereWorld(
        obstacles["center"], obstacles["radius"] + max(radii), np.array(world.center), wall - max(radii)
    )
    spacing = measure_spacing(
        model_world, in_model_world(shapes, robots["goal"]), scenario.controller.tau or derive.WIDEST_TAU
    )

    is_fleet = len(robots) > 1
    r_bar = (scenario.fleet.spacing or derive.fleet_spacing(scenario, wall)) if is_fleet else 0.0
    tau = scenario.controller.tau or derive.tau(scenario, spacing, r_bar)
    sensing = (scenario.fleet.sensing_radius or derive.sensing_radius(scenario, r_bar, tau)) if is_fleet else 0.0
    scenario = scenario.model_copy(
        update={
            "workspace_radius": wall,
            "controller": scenario.controller.model_copy(update={"tau": tau}),
            "fleet": Fleet(spacing=r_bar, sensing_radius=sensing) if is_fleet else scenario.fleet,
            "simulation": scenario.simulation.model_copy(update={"log_interval": log_interval}),
        }
    )

    extent = obstacles["radius"].copy()
    extent[obstacles["collar"] != NONE] = shapes.collars["reach"]
    sight = math.inf if scenario.hardware.obstacle_range is None else scenario.hardware.obstacle_range
    pair_reach = needed_sensing(scenario, r_bar, tau) if is_fleet else math.inf
    law = Law(
        gains=_gains(scenario.controller),
        g=-1.0 * as_vec(scenario.gravity),
        workspace_center=world.center,
        workspace_radius=world.radius,
        fleet=FleetRules(2 * max(radii) + 2 * r_bar, sensing, scenario.goal_tolerance),
        robots=robots,
        legs=_legs(robots, scenario.goal_tolerance),
        obstacles=obstacles,
        obstacle_tree=ball_tree(obstacles["center"], extent),
        goal_tree=ball_tree(robots["goal"], robots["radius"]),
        shapes=shapes,
        sensed_at=np.full((len(robots), len(obstacles)) if sight < math.inf else (0, 0), math.inf),
        as_of=np.array([sys.float_info.max]),
        grid=empty_grid(len(robots), 2 * pair_reach, scenario.dimension),
        barriers=table(tables.BARRIER, 1 + len(obstacles) + 2 * len(robots)),
    )
    truth = table(
        TRUTH,
        len(robots),
        mass=[robot.mass for robot in scenario.robots],
        alpha=[robot.drag.bound for robot in scenario.robots],
    )
    sensor = Sensor(world, sight, law.sensed_at)
    sense(sensor, np.ascontiguousarray(robots["start"]), 0.0)
    return Setup(scenario, law, world, sensor, truth, spacing, log_interval)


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


def _obstacles(world: World, shapes: Shapes) -> Table:
    bodies = world.bodies
    obstacles = table(tables.OBSTACLE, len(bodies), center=bodies["center"], radius=bodies["radius"], collar=NONE)
    is_shape = bodies["nodes"][:, 1] > 0
    obstacles["collar"][is_shape] = np.arange(len(shapes.collars))
    obstacles["radius"][is_shape] = shapes.collars["rho"] - world.robot_radii.max()
    return obstacles


def _legs(robots: Table, tolerance: float) -> Table:
    """One leg for each robot to lead, and a last in which all hold station."""
    legs = table(tables.LEG, len(robots) + 1, leader=np.arange(len(robots) + 1), tolerance=tolerance)
    legs["target"][:-1] = robots["goal"]
    return legs
