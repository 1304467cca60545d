"""The names by which messages refer to what a robot can hit."""

from mjnav.scenario.model import Scenario
from mjnav.world.clearance import FLOOR, MOVER, OBSTACLE, WORKSPACE_BOUNDARY, Surface, World

BOUNDARY = "the workspace boundary"


def surface_name(scenario: Scenario, world: World, surface: Surface, *, is_believed: bool = False) -> str:
    """Return a phrase that completes "robot 0 hit ...". `is_believed` says that `world` is `Setup.believed_world`."""
    if surface.kind == WORKSPACE_BOUNDARY:
        return BOUNDARY
    if surface.kind == FLOOR:
        return "the floor"
    if surface.kind == MOVER and scenario.moving:
        return scenario.moving.name_of(surface.number)
    if surface.kind == OBSTACLE:
        solid = world.solids[surface.number]
        sources = scenario.believed_sources if is_believed else scenario.sources
        return sources[solid["source"]].name_of(solid["number"])
    return f"robot {surface.number}"
