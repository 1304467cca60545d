"""Refusals of events that only the prepared world and vehicles can show to be impossible."""

from mjnav.errors import InputError
from mjnav.planning.routing import route_between
from mjnav.scenario.events import after_event
from mjnav.scenario.model import Scenario
from mjnav.setup.placement import refuse_blocked_points
from mjnav.world.clearance import World


def refuse_infeasible_events(scenario: Scenario, world: World, known_world: World) -> None:
    """Raise `InputError` for a new goal that is blocked or has no route, or a floor that a vehicle is refused on."""
    for number, event in enumerate(scenario.events):
        names = {key.rpartition(".")[2] for key in event.set}
        try:
            if "goal" in names:
                _refuse_unreachable_goal(after_event(scenario, event), world, known_world)
            if "floor_friction" in names:
                for vehicle in {robot.vehicle for robot in after_event(scenario, event).robots if robot.vehicle}:
                    vehicle.prepared(scenario.gravity)
        except InputError as error:
            raise InputError(f"events.{number}.set: {error}") from None


def _refuse_unreachable_goal(scenario: Scenario, world: World, known_world: World) -> None:
    refuse_blocked_points(scenario, world, known_world)
    robot = scenario.robots[0]
    if robot.route is not None:
        route_between(scenario, known_world.radius, robot.start, robot.goal)
