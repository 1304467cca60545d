"""What a scenario takes from its vehicles' models."""

import math
from collections.abc import Mapping
from xml.etree import ElementTree

from mjnav.bodies.body import Handling
from mjnav.bodies.model import VehicleModel
from mjnav.errors import InputError
from mjnav.scenario.model import Scenario

MOST_MODELS = 8


def models_of(scenario: Scenario) -> list[VehicleModel]:
    """The distinct ones, in order."""
    return list(dict.fromkeys(robot.vehicle.model for robot in scenario.robots if robot.vehicle))


def handling_of(scenario: Scenario) -> Handling:
    """A fleet shares its gains, so it handles as the worst of its bodies does in each respect."""
    gravity = math.hypot(*scenario.gravity)
    each = [body.handling(gravity) for body in dict.fromkeys(robot.body for robot in scenario.robots)]
    return max(each, key=lambda handling: handling.dead_time)._replace(
        acceleration=min(handling.acceleration for handling in each),
        top_speed=min(handling.top_speed for handling in each),
        overhang=max(handling.overhang for handling in each),
    )


def with_vehicle_keys(scenario: Scenario, values: Mapping[str, float]) -> Scenario:
    """For each vehicle that leaves them out."""
    robots = []
    for robot in scenario.robots:
        assert robot.vehicle
        missing = {key: value for key, value in values.items() if key not in robot.vehicle.model_fields_set}
        robots.append(robot.model_copy(update={"vehicle": robot.vehicle.model_copy(update=missing)}))
    return scenario.model_copy(update={"robots": tuple(robots)})


def with_vehicles_ready(scenario: Scenario) -> Scenario:
    """Each robot's mass and radius are those of its vehicle's model, which may also need a fixed step."""
    robots = []
    for index, robot in enumerate(scenario.robots):
        assert robot.vehicle
        try:
            vehicle = robot.vehicle.prepared(scenario.gravity)
        except InputError as error:
            raise InputError(str(error).replace("robots.0.", f"robots.{index}.")) from None
        measured = {"mass": vehicle.model.mass, "radius": vehicle.model.radius}
        robots.append(robot.model_copy(update=measured | {"vehicle": vehicle}))
    models = models_of(scenario)
    _refuse_unlike_models(models)
    simulation = scenario.simulation
    numerics = {
        "timestep": simulation.timestep or min((model.timestep for model in models if model.timestep), default=None),
        "integrator": (simulation.integrator == "RK4" and models[0].integrator) or simulation.integrator,
    }
    return scenario.model_copy(update={"robots": tuple(robots), "simulation": simulation.model_copy(update=numerics)})


def _refuse_unlike_models(models: list[VehicleModel]) -> None:
    """They share one MuJoCo model, and so its options."""
    if len(models) > MOST_MODELS:
        raise InputError(f"robots.vehicle.model: a fleet may have {MOST_MODELS} different ones, not {len(models)}")
    options = [_options(model) for model in models] if len(models) > 1 else []
    for name in sorted({name for each in options for name in each} - {"timestep"}):
        if len(values := dict.fromkeys(each.get(name, "its default") for each in options)) > 1:
            raise InputError(
                f"robots.vehicle.model: a fleet's models share one <option>, but theirs differ in {name}: "
                f"{' and '.join(values)}. Make them the same"
            )


def _options(model: VehicleModel) -> dict[str, str]:
    root = ElementTree.fromstring(model.source or "<mujoco/>")
    return {name: value for option in root.iterfind("option") for each in option.iter() for name, value in each.items()}


def with_headings(scenario: Scenario) -> Scenario:
    """A robot on a floor faces its first target, unless it is told otherwise. The route must have been planned."""
    if not scenario.has_a_floor:
        return scenario
    robots = []
    for robot in scenario.robots:
        targets = [*(robot.route if isinstance(robot.route, tuple) else ()), robot.goal]
        ahead = (each for each in targets if math.dist(each, robot.start) > (robot.waypoint_tolerance or 0))
        x, y = next(ahead, robot.goal)
        facing = round(math.degrees(math.atan2(y - robot.start[1], x - robot.start[0])), 3)
        robots.append(robot if robot.heading_deg is not None else robot.model_copy(update={"heading_deg": facing}))
    return scenario.model_copy(update={"robots": tuple(robots)})
