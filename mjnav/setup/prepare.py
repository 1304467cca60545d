"""A scenario made ready to run: every key filled in, and packed for compiled code."""

import dataclasses
import math
import re
import sys
from collections.abc import Callable
from typing import Any, TypeVar

import numpy as np

from mjnav.bodies import POINT_MASS, Body, Vehicle
from mjnav.bodies.wheeled import Wheeled
from mjnav.controllers.choice import BUILT_IN
from mjnav.controllers.footprint_monitor import footprint_monitor
from mjnav.controllers.kinds import Evaluate
from mjnav.controllers.states import IntegratedTeam
from mjnav.controllers.twist_converter import twist_converter
from mjnav.gains import derivation, formulas
from mjnav.gains.clearance import AvailableClearance, available_clearance
from mjnav.gains.derivation import DerivedKeys
from mjnav.gains.dynamics import RobotDynamics
from mjnav.geometry.grid import empty_grid
from mjnav.geometry.nearest import least_distance
from mjnav.geometry.shapes import Sphere
from mjnav.geometry.tree import NONE, ball_tree
from mjnav.geometry.vector import as_vec, in_space
from mjnav.guard.choice import guard_of
from mjnav.guard.stage import BodyGuard, CorrectionLog, correction_log
from mjnav.jit import Array, Table, table
from mjnav.jit.closures import NO_CLOSURE, Closure, closure
from mjnav.jit.python_calls import PythonCalls
from mjnav.law import tables
from mjnav.law.certificate import TRUTH
from mjnav.law.collars import build_shapes, in_model_world
from mjnav.law.control import COMMAND, evaluate
from mjnav.law.fleet import leg_at
from mjnav.law.tables import FleetRules, Gains, Law, Shapes
from mjnav.planning.first_scan import with_first_scan
from mjnav.planning.routing import narrowest_clearance, with_route
from mjnav.planning.scan_planner import ScanPlanner, footprint_of
from mjnav.scenario.events import intervals, values_set
from mjnav.scenario.model import Fleet, Robot, Scenario
from mjnav.scenario.unused import unused_keys
from mjnav.sensing.localisation import PoseErrorLog, pose_error_log
from mjnav.sensing.obstacle_range import ObstacleDetector, detect_obstacles
from mjnav.sensing.ray_casting import RayCaster
from mjnav.sensing.scan_surfaces import MAX_SURFACES
from mjnav.sensing.suite import SensorSuite
from mjnav.sensing.surfaces import SURFACE, KnownSurfaces
from mjnav.setup import defaults
from mjnav.setup.events import refuse_infeasible_events
from mjnav.setup.feasibility import (
    refuse_incomplete_hardware,
    refuse_oversized,
    refuse_unstable_lag,
)
from mjnav.setup.names import surface_name
from mjnav.setup.placement import refuse_blocked_footprints, refuse_blocked_points
from mjnav.setup.spacing import Spacing, SphereWorld, measure_spacing, needed_sensing, spacing_of_walls
from mjnav.setup.vehicles import with_braking, with_headings, with_vehicle_keys, with_vehicles_ready
from mjnav.support.messages import note
from mjnav.support.schema import Section
from mjnav.world.clearance import Surface, World, build_world
from mjnav.world.source import Balls
from mjnav.world.sources import shapes_of

_Section = TypeVar("_Section", bound=Section)
_SPARE_LEGS = 2_000
"""The room for the waypoints of a route that is planned during a run, to the goal of an event."""
LimitMotion = Callable[[Array, Array], None]
"""Given the state (robots, columns) and its derivative, reduces the accelerations in the derivative."""


@dataclasses.dataclass(frozen=True)
class Setup:
    """A scenario that is ready to run: its keys filled in, and its tables built for compiled code."""

    scenario: Scenario
    """The scenario, with its derived keys filled in."""
    written: Scenario
    """The scenario as the user gave it."""
    law: Law
    world: World
    """The true world, in which a run is judged."""
    known_world: World
    """The world as the robots know it. The law's tables and the route are made from this."""
    detector: ObstacleDetector
    """Detects obstacles in range. It writes to the law's tables, so a setup serves only one run."""
    truth: Table
    """Each robot's true mass and drag bound, which no controller is given."""
    spacing: Spacing
    warnings: list[str]
    """Messages about the keys and files that are left out or overruled."""
    vehicles: tuple[Vehicle, ...]
    """The vehicles that the plant simulates, one for each robot. The analytic plant never has any."""
    derived: DerivedKeys
    """The values that were derived from the cruise speed."""
    available_clearance: AvailableClearance | None
    """The clearance on the robots' way. It is measured only if there is a cruise speed."""
    sensors: SensorSuite
    """The lidar and the registered sensors. They too serve one run, as does the planner."""
    pose_error_log: PoseErrorLog
    correction_log: CorrectionLog
    planner: ScanPlanner | None
    """The robots' own maps and routes, if they are not told the obstacles."""
    overruled: Array
    """(robots,): whether the footprint monitor has changed each robot's command during the run."""
    python_calls: PythonCalls
    """How compiled code calls a user's Python from within the run's steps."""
    limit_motion: LimitMotion | None = None
    """Holds the analytic plant's point masses to a vehicle's limits, for one step of `compare --explain`."""
    continuous_team: IntegratedTeam | None = None
    """The run's controllers, if they are continuous and in Python. They are added as the run begins."""

    @property
    def controller_states(self) -> int:
        """The number of columns, at the end of a robot's state, that hold the states of `continuous_team`."""
        return self.continuous_team.layout.size if self.continuous_team else 0

    @property
    def has_python_dynamics(self) -> bool:
        """Whether the plant calls a controller in Python at every stage of every step."""
        return self.continuous_team is not None and not self.scenario.hardware.rate

    @property
    def python_calls_per_evaluation(self) -> int:
        """How often one evaluation of the plant's equations calls Python: for the controller, and for each force."""
        return self.has_python_dynamics + (len(self.truth) if self.scenario.force else 0)

    @property
    def body(self) -> Body:
        """The first robot's body. The other bodies are of the same kind."""
        return self.vehicles[0] if self.vehicles else POINT_MASS

    def known_surfaces(self) -> KnownSurfaces:
        """Return new tables for `find_surfaces`. In an unknown world, other robots are known only from scans."""
        law, known = self.law, self.known_world
        most = 1 + len(known.solids) + law.scanned.shape[1] + len(law.robots) + known.movers.most_at_once
        sensing_radius = law.fleet.sensing_radius if self.scenario.is_world_known else 0.0
        return KnownSurfaces(known, law.sensed_at, law.sight, sensing_radius, law.scanned, table(SURFACE, most))

    def ray_caster(self) -> RayCaster:
        """Return a ray caster for the true world, in which a robot has the outline of the body that is simulated."""
        footprints = [footprint_of(robot) if self.vehicles else None for robot in self.scenario.robots]
        return RayCaster(self.world, self.scenario.sources, footprints)

    def controller_parts(self, law: Law | None = None) -> tuple[Evaluate, Any]:
        """Return the controller's function and tables. One with no continuous form gives the law's, to log V."""
        if self.continuous_team and self.has_python_dynamics:
            return self.continuous_team.parts(law)
        kind = self.scenario.controller_kind
        return kind.evaluate or evaluate, kind.tables(law or self.law, self.scenario.controller)

    def compiled_controller(self, law: Law | None = None) -> Closure:
        return controller_closure(*self.controller_parts(law))

    def footprint_monitor(self) -> Closure:
        """Return the monitor that follows a built-in controller on wheels, and otherwise `NO_CLOSURE`."""
        if not self._wheeled or self.scenario.controller.name not in BUILT_IN:
            return NO_CLOSURE
        return footprint_monitor(self._wheeled, self.known_surfaces(), self.overruled, *self._dead_time_and_force_limit)

    def twist_converter(self) -> Closure:
        """Return what turns each wheeled robot's force into a twist, whatever its drive."""
        return twist_converter(self._wheeled, *self._dead_time_and_force_limit)

    def guard(self) -> BodyGuard:
        """Return a new guard for the body that is simulated, or `NO_GUARD` if the scenario has none."""
        return guard_of(self.scenario, next(iter(self._wheeled), None), self.known_surfaces())

    @property
    def _wheeled(self) -> list[Wheeled]:
        return [vehicle for vehicle in self.vehicles if isinstance(vehicle, Wheeled)]

    @property
    def _dead_time_and_force_limit(self) -> tuple[float, float]:
        hardware = self.scenario.hardware
        return formulas.dead_time(hardware.rate, hardware.delay, hardware.lag), hardware.force_limit or math.inf

    def name_of(self, surface: Surface) -> str:
        """Return the name by which messages refer to a surface."""
        return surface_name(self.scenario, self.world, surface)

    @property
    def believed_world(self) -> World:
        """The world whose surfaces the barriers surround: the true one, unless the robots go by a map of it."""
        return self.known_world if self.scenario.map_is_belief else self.world

    def believed_name_of(self, surface: Surface) -> str:
        """Return the name by which messages refer to a surface of `believed_world`."""
        return surface_name(self.scenario, self.believed_world, surface, is_believed=True)

    @property
    def log_interval(self) -> float:
        return self.scenario.simulation.log_interval or defaults.log_interval(self.scenario.duration)

    @property
    def initial_state(self) -> Array:
        """A new array (robots, STATE_SIZE) of each robot's start, initial velocity and initial estimates."""
        robots = self.scenario.robots
        controller = self.scenario.controller
        state = np.zeros((len(robots), tables.STATE_SIZE))
        state[:, tables.POSITION : tables.POSITION + 3] = self.law.robots["start"]
        state[:, tables.VELOCITY : tables.VELOCITY + 3] = in_space([robot.velocity for robot in robots])
        state[:, tables.MASS_ESTIMATE] = controller.mass_estimate
        state[:, tables.ALPHA_ESTIMATE] = controller.alpha_estimate
        return state

    @property
    def free_box(self) -> tuple[Array, Array]:
        """The low and high corners of a box around all free space."""
        for source in self.scenario.sources:
            if source.free_region:
                corners = source.extent().centers[:, : self.scenario.dimension]
                return corners.min(axis=0), corners.max(axis=0)
        center = np.array(self.scenario.workspace_center)
        radius = self.world.radius
        if not self.scenario.is_world_known:  # The boundary may stand far beyond the obstacles.
            radius = min(radius, defaults.workspace_radius(_changed(self.scenario, lidar=None)))
        return center - radius, center + radius

    @property
    def truth_at_all_times(self) -> Table:
        """A `TRUTH` row for each robot in each interval between events."""
        return np.concatenate([truth_of(interval.scenario) for interval in intervals(self.scenario)])

    def with_values_of(self, scenario: Scenario) -> "Setup":
        """Return the setup during one of the scenario's `intervals`. The state of the run is shared with this one."""
        law = self.law._replace(robots=self.law.robots.copy(), legs=self.law.legs.copy())
        tables.set_goal(law, scenario.robots[0].goal)
        return dataclasses.replace(self, scenario=scenario, law=law, truth=truth_of(scenario))

    def private_copy(self) -> "Setup":
        """Return a copy with its own state, for another run or another thread."""
        law = tables.private_copy(self.law)
        detector = self.detector._replace(sensed_at=law.sensed_at)
        return dataclasses.replace(self, law=law, detector=detector, **_state_of_one_run(self.scenario))

    @property
    def initial_leg(self) -> int:
        return leg_at(self.law, 0, self.initial_state)


def controller_closure(function: Evaluate, tables: Any) -> Closure:
    """Bind a controller to its tables. Compiled code calls the result with `(leg, state, commands)`."""
    return closure(function, tables, 0, np.empty((2, 2)), table(COMMAND, 1))


def prepare(scenario: Scenario, *, checks_trip: bool = True) -> Setup:
    """Fill in a scenario's keys and build its tables. Raise `InputError` if it cannot be run.

    Without `checks_trip`, a start or a goal may touch an obstacle, as the ends of a real robot's log can.
    """
    written = scenario
    warnings = [*scenario.notes, *unused_keys(scenario)]
    derived: DerivedKeys = {}
    scenario = with_braking(_with_timing(_with_vehicles(scenario, derived)))
    if scenario.controller.cruise_speed:
        scenario = _with_gains(scenario, derived, derivation.tracking_gains(scenario, RobotDynamics.assumed(scenario)))
    wall = scenario.workspace_radius or defaults.workspace_radius(scenario)
    radii = [robot.radius for robot in scenario.robots]
    world = known = build_world(scenario.workspace_center, wall, radii, scenario.sources)
    if scenario.known_sources != scenario.sources:
        known = build_world(scenario.workspace_center, wall, radii, scenario.known_sources)
    if checks_trip:
        refuse_blocked_points(scenario, world, known)
    refuse_infeasible_events(scenario, world, known)
    scenario = with_headings(with_route(_changed(scenario, workspace_radius=wall), known))
    if checks_trip:
        refuse_blocked_footprints(scenario, world)
    obstacles, shapes = _model_world(scenario, known)
    spacing = _spacing(scenario, known, obstacles, shapes)
    available = available_clearance(scenario, known, obstacles) if scenario.controller.cruise_speed else None
    scenario = _with_shells(scenario, known, spacing, available, derived)
    detector = _detector(scenario, world, known)
    law = _law(scenario, known, obstacles, shapes, detector.sensed_at)
    if available:
        scenario = _with_gains(scenario, derived, derivation.barrier_height(scenario, available, law))
        law = law._replace(gains=law.gains._replace(k2=scenario.controller.k2))
    if "controller.k2" in derived and scenario.controller_kind.is_the_law and not scenario.is_world_known:
        scanned = with_first_scan(law, scenario, world)
        scenario = _with_gains(scenario, derived, derivation.barrier_height_for_first_scan(scenario, scanned))
        law = law._replace(gains=law.gains._replace(k2=scenario.controller.k2))
    estimate = derived.get("controller.mass_estimate")
    if estimate:
        assumed = f"controller.mass_estimate is {estimate.reason}, {estimate.value:.4g} kg, since it was left out."
        warnings.append(note(f"{assumed} Set it to see how the controller copes with a wrong one."))
    return Setup(
        scenario=scenario,
        written=written,
        law=law,
        world=world,
        known_world=known,
        detector=detector,
        truth=truth_of(scenario),
        spacing=spacing,
        warnings=warnings,
        vehicles=tuple(robot.vehicle for robot in scenario.robots if robot.vehicle),
        derived=derived,
        available_clearance=available,
        **_state_of_one_run(scenario),
    )


def truth_of(scenario: Scenario) -> Table:
    """Return a `TRUTH` row for each robot."""
    masses = [robot.total_mass for robot in scenario.robots]
    return table(TRUTH, len(masses), mass=masses, alpha=[robot.drag.bound for robot in scenario.robots])


def _state_of_one_run(scenario: Scenario) -> dict[str, Any]:
    """Return new values for the fields of a `Setup` that a run changes, apart from the law's tables."""
    robots = len(scenario.robots)
    interval = scenario.simulation.log_interval
    assert interval
    samples = math.ceil(scenario.duration / interval) + 1
    return {
        "sensors": SensorSuite(scenario.all_sensors),
        "pose_error_log": pose_error_log(interval, samples if scenario.may_be_mislocated else 0, robots),
        "correction_log": correction_log(interval, samples if scenario.guard else 0, robots),
        "planner": _planner(scenario),
        "overruled": np.zeros(robots, bool),
        "python_calls": PythonCalls(),
    }


def _planner(scenario: Scenario) -> ScanPlanner | None:
    if scenario.is_world_known:
        return None
    return ScanPlanner(scenario, [_stiff_clearance(scenario, robot) for robot in scenario.robots])


def _stiff_clearance(scenario: Scenario, robot: Robot) -> float:
    """Return the clearance at which a barrier repels twice as strongly as the goal ever attracts."""
    controller = scenario.controller
    assert controller.tau
    attraction = controller.cruise_speed or 2 * controller.k1 * math.dist(robot.start, robot.goal)
    return formulas.standoff(controller.k2, 2 * attraction, controller.tau, robot.radius)


def _changed(section: _Section, **values: object) -> _Section:
    return section.model_copy(update=values)


def _with_gains(scenario: Scenario, derived: DerivedKeys, stage: DerivedKeys) -> Scenario:
    """Return the scenario with the gains from one stage of the derivation, and add them to `derived`."""
    derived |= stage
    values = {key.rpartition(".")[2]: each.value for key, each in stage.items()}
    if stage and all(key.startswith("robots.vehicle.") for key in stage):
        return with_vehicle_keys(scenario, values)
    return _changed(scenario, controller=_changed(scenario.controller, **values))


def _with_vehicles(scenario: Scenario, derived: DerivedKeys) -> Scenario:
    if not scenario.robots[0].vehicle:
        return scenario
    ready = with_vehicles_ready(scenario)  # This refuses a vehicle that cannot move, before its loop is tuned.
    if not scenario.controller.cruise_speed:
        return ready
    return with_vehicles_ready(_with_gains(scenario, derived, derivation.vehicle_gains(scenario)))


def _detector(scenario: Scenario, world: World, known: World) -> ObstacleDetector:
    sight = scenario.hardware.obstacle_range
    if sight is None or not scenario.is_world_known:
        return ObstacleDetector(world, math.inf, np.empty((0, 0)))
    sensed_at = np.zeros((len(scenario.robots), max(len(world.solids), len(known.solids))))
    sensed_at[:, : len(scenario.fixed_obstacles)] = math.inf  # all else is known in advance
    detector = ObstacleDetector(world, sight, sensed_at)
    detect_obstacles(detector, in_space([robot.start for robot in scenario.robots]), 0.0)
    return detector


def _with_timing(scenario: Scenario) -> Scenario:
    if scenario.is_sampled and scenario.hardware.rate is None:
        scenario = _changed(scenario, hardware=_changed(scenario.hardware, rate=scenario.tick_rate))
    refuse_incomplete_hardware(scenario)
    refuse_unstable_lag(scenario)
    interval = scenario.simulation.log_interval or defaults.log_interval(scenario.duration)
    refuse_oversized(scenario, interval)
    return _changed(scenario, simulation=_changed(scenario.simulation, log_interval=interval))


def _with_shells(
    scenario: Scenario, world: World, spacing: Spacing, available: AvailableClearance | None, derived: DerivedKeys
) -> Scenario:
    """Fill in tau, and for a fleet the spacing that it depends on and the sensing radius that depends on it."""
    is_fleet = len(scenario.robots) > 1
    r_bar = 0.0
    if is_fleet:
        wanted = (
            2 * derivation.standoff(scenario, RobotDynamics.assumed(scenario), available).value if available else 0.0
        )
        r_bar = scenario.fleet.spacing or defaults.fleet_spacing(scenario, world.radius, wanted)
    tau = scenario.controller.tau or defaults.tau(scenario, spacing, r_bar, narrowest_clearance(scenario, world))
    if available:
        stage = derivation.barrier_range(scenario, RobotDynamics.assumed(scenario), available, separating_tau=tau)
        tau = _with_gains(scenario, derived, stage).controller.tau or tau
    if is_fleet:
        sensing = scenario.fleet.sensing_radius or defaults.sensing_radius(scenario, r_bar, tau)
        scenario = _changed(scenario, fleet=Fleet(spacing=r_bar, sensing_radius=sensing))
    return _changed(scenario, controller=_changed(scenario.controller, tau=tau))


def _model_world(scenario: Scenario, world: World) -> tuple[Table, Shapes]:
    """Return the obstacles as the law sees them: spheres, shapes mapped to spheres, and then the covers of all else."""
    robot_radius = world.robot_radii.max()
    listed = shapes_of(scenario.known_sources)
    balls = [Balls(in_space([each.center for each in listed]), np.array([each.bounding_radius for each in listed]))]
    balls += [source.cover(robot_radius) for source in scenario.known_sources]
    centers, radii = (np.concatenate(part) for part in zip(*balls, strict=True))
    obstacles = table(tables.OBSTACLE, len(radii), center=centers, radius=radii, collar=NONE)
    shaped = np.flatnonzero([not isinstance(each, Sphere) for each in listed])
    shapes = build_shapes(
        listed, np.delete(obstacles, shaped), robot_radius, world.center, world.radius, world.convexes
    )
    obstacles["collar"][shaped] = np.arange(len(shaped))
    obstacles["radius"][shaped] = shapes.collars["rho"] - robot_radius
    return obstacles, shapes


def _spacing(scenario: Scenario, world: World, obstacles: Table, shapes: Shapes) -> Spacing:
    radius = world.robot_radii.max()
    goals = in_model_world(shapes, in_space([robot.goal for robot in scenario.robots]))
    later_goals = values_set(scenario, "robots.goal")
    if later_goals:
        goals = np.vstack([goals, in_model_world(shapes, in_space(later_goals))])
    grown = SphereWorld(
        obstacles["center"], obstacles["radius"] + radius, np.array(world.center), world.radius - radius
    )
    if any(source.why_not_separated for source in scenario.known_sources):
        nearest = least_distance(world.convexes, goals, math.inf) if len(world.convexes.cores) else math.inf
        spacing = spacing_of_walls(grown, goals, nearest**2 - radius**2)
    else:
        spacing = measure_spacing(grown, goals, scenario.controller.tau or defaults.LARGEST_DEFAULT_TAU)
    if not later_goals:
        return spacing
    where = re.sub(r"robot [1-9]\d*'s goal", "the goal of an event", spacing.tau_goal.where)  # There is one robot.
    return spacing._replace(tau_goal=spacing.tau_goal._replace(where=where))


def _law(scenario: Scenario, world: World, obstacles: Table, shapes: Shapes, sensed_at: Array) -> Law:
    robots = _robots(scenario)
    settings: dict[str, Any] = dict(scenario.controller) | {
        "cruise_speed": scenario.controller.cruise_speed or math.inf
    }
    gains = Gains(**{name: settings[name] for name in Gains._fields})
    gains = gains._replace(**scenario.controller_kind.fixed_gains)  # type: ignore[arg-type]
    r_bar = scenario.fleet.spacing or 0.0
    pair_reach = needed_sensing(scenario, r_bar, gains.tau) if len(robots) > 1 else math.inf
    margin = 2 * float(world.robot_radii.max()) + 2 * r_bar
    scanned = np.full((len(robots), 0 if scenario.is_world_known else MAX_SURFACES, 3), tables.NOWHERE)
    most_barriers = 1 + len(obstacles) + len(world.convexes.cores) + 2 * len(robots) + world.movers.most_at_once
    extent = obstacles["radius"].copy()
    extent[obstacles["collar"] != NONE] = shapes.collars["reach"]
    return Law(
        gains=gains,
        g=-1.0 * as_vec(scenario.gravity),
        workspace_center=world.center,
        workspace_radius=world.radius,
        fleet=FleetRules(
            margin, scenario.fleet.sensing_radius or 0.0, scenario.goal_tolerance, defaults.least_start_gap(scenario)
        ),
        robots=robots,
        legs=_legs(scenario, robots),
        obstacles=obstacles,
        obstacle_tree=ball_tree(obstacles["center"], extent),
        goal_tree=ball_tree(robots["goal"], robots["radius"]),
        shapes=shapes,
        convexes=world.convexes,
        movers=world.movers,
        scanned=scanned,
        aim=robots["goal"][: int(scenario.robots[0].route == "auto")].copy(),
        sight=math.inf if scenario.hardware.obstacle_range is None else scenario.hardware.obstacle_range,
        clock=np.zeros(1),
        sensed_at=sensed_at,
        as_of=np.array([sys.float_info.max]),
        grid=empty_grid(len(robots), 2 * pair_reach, scenario.dimension),
        barriers=table(tables.BARRIER, most_barriers + scanned.shape[1]),
    )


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
    """Return one leg for each waypoint, one for each robot to lead to its goal, and a last in which all stay put."""
    first = scenario.robots[0]
    route = first.route if isinstance(first.route, tuple) else ()
    on_route = table(tables.LEG, len(route), target=in_space(route), tolerance=first.waypoint_tolerance or 0)
    legs = table(tables.LEG, len(robots) + 1, leader=np.arange(len(robots) + 1), tolerance=scenario.goal_tolerance)
    legs["target"][:-1] = robots["goal"]
    has_new_routes = first.route is not None and values_set(scenario, "robots.goal")
    spare = table(tables.LEG, _SPARE_LEGS if has_new_routes else 0, tolerance=math.inf)
    return np.concatenate([on_route, spare, legs])
