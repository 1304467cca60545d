"""The keys of a scenario that follow from its vehicles: mass, radius, timestep, integrator, braking and heading."""

import math
from collections.abc import Mapping
from xml.etree import ElementTree

from mjnav.bodies.model import VehicleModel
from mjnav.bodies.wheeled import Wheeled
from mjnav.errors import InputError
from mjnav.guard.stopping import default_braking
from mjnav.scenario.model import MAX_VEHICLE_MODELS, Scenario, vehicle_models
from mjnav.scenario.robot import Robot


def with_vehicle_keys(scenario: Scenario, values: Mapping[str, float]) -> Scenario:
    """Return the scenario with these keys set on every vehicle that leaves them out."""
    robots = []
    for robot in scenario.robots:
        assert robot.vehicle
        missing = {key: value for key, value in values.items() if key not in robot.vehicle.model_fields_set}
        robots.append(robot.model_copy(update={"vehicle": robot.vehicle.model_copy(update=missing)}))
    return scenario.model_copy(update={"robots": tuple(robots)})


def with_vehicles_ready(scenario: Scenario) -> Scenario:
    """Return the scenario with each vehicle prepared, and the mass, radius and fixed step that its model gives."""
    robots = []
    for index, robot in enumerate(scenario.robots):
        assert robot.vehicle
        try:
            vehicle = robot.vehicle.prepared(scenario.gravity)
        except InputError as error:
            raise InputError(str(error).replace("robots.0.", f"robots.{index}.")) from None
        measured = {"mass": vehicle.model.mass, "radius": vehicle.model.radius}
        robots.append(robot.model_copy(update=measured | {"vehicle": vehicle}))

    models = vehicle_models(scenario)
    _refuse_incompatible_models(models)
    timestep = scenario.simulation.timestep
    if timestep is None:
        timestep = min((model.timestep for model in models if model.timestep), default=None)
    integrator: str = scenario.simulation.integrator
    if integrator == "RK4" and models[0].integrator:
        integrator = models[0].integrator
    simulation = scenario.simulation.model_copy(update={"timestep": timestep, "integrator": integrator})
    return scenario.model_copy(update={"robots": tuple(robots), "simulation": simulation})


def _refuse_incompatible_models(models: list[VehicleModel]) -> None:
    """Raise `InputError` unless the models can be joined in one MuJoCo model, which has one `<option>`."""
    if len(models) > MAX_VEHICLE_MODELS:
        raise InputError(
            f"robots.vehicle.model: a fleet may have {MAX_VEHICLE_MODELS} different models, not {len(models)}"
        )
    if len(models) == 1:
        return
    options = [_options(model) for model in models]
    for name in sorted({name for each in options for name in each} - {"timestep"}):
        values = dict.fromkeys(each.get(name, "its default") for each in options)
        if len(values) > 1:
            raise InputError(
                f"robots.vehicle.model: a fleet's models share one <option>, but theirs differ in {name}: "
                f"{' and '.join(values)}. Make them the same"
            )


def _options(model: VehicleModel) -> dict[str, str]:
    """Return the attributes of a model's `<option>` and of its `<flag>`."""
    attributes: dict[str, str] = {}
    for option in ElementTree.fromstring(model.source or "<mujoco/>").iterfind("option"):
        for element in option.iter():
            attributes |= element.attrib
    return attributes


def with_braking(scenario: Scenario) -> Scenario:
    """Return the scenario with `guard.braking` measured, if a guarded wheeled robot leaves it out."""
    guard = scenario.guard
    if not guard or guard.braking or not isinstance(scenario.body, Wheeled):
        return scenario
    measured = guard.model_copy(update={"braking": default_braking(scenario, scenario.body)})
    return scenario.model_copy(update={"guard": measured})


def with_headings(scenario: Scenario) -> Scenario:
    """Return the scenario with a heading for each ground robot. Any route must already be planned."""
    if not scenario.body.has_heading:
        return scenario
    return scenario.model_copy(update={"robots": tuple(map(_with_heading, scenario.robots))})


def _with_heading(robot: Robot) -> Robot:
    """Unless the robot has a heading, turn it towards the first target that it has not already reached."""
    if robot.heading_deg is not None:
        return robot
    waypoints = robot.route if isinstance(robot.route, tuple) else ()
    ahead = (point for point in waypoints if math.dist(point, robot.start) > (robot.waypoint_tolerance or 0))
    x, y = next(ahead, robot.goal)
    heading = math.degrees(math.atan2(y - robot.start[1], x - robot.start[0]))
    return robot.model_copy(update={"heading_deg": round(heading, 3)})
