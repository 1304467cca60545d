"""The combinations that are refused. Every other combination of bodies, obstacles, sensors and controllers runs."""

from collections.abc import Iterator, Sequence
from itertools import chain
from typing import NamedTuple

from mjnav.bodies.body import PointMass
from mjnav.bodies.wheeled import Wheeled
from mjnav.geometry.shapes import Sphere
from mjnav.scenario.robot import Robot
from mjnav.scenario.sections import Simulation
from mjnav.sensing.keys import SensorKeys

REFUSED = {
    ("planar source", "3D"): "a {} is planar, but robots.0.start makes the world 3D: give 2 coordinates",
    ("planar body", "3D"): "a {} needs a 2D scene, and this is 3D: give 2 coordinates",
    ("spatial body", "2D"): "a {} needs a 3D scene, and this is 2D: give 3 coordinates",
    ("planar sensor", "3D"): "a {} scans a plane, and this scene is 3D: give 2 coordinates, or remove its table",
    ("spatial sensor", "2D"): "a {} needs a 3D scene, and this is 2D: give 3 coordinates, or remove its table",
    ("other body", "fleet"): "a {} among robots of another kind is not supported: give them all one kind of body",
    ("route", "fleet"): "a {} in a fleet is not supported: keep one robot",
    ("shape", "fleet"): (
        "a fleet among non-spherical obstacles is not supported: cover this {} with spheres, or keep one robot"
    ),
    ("belief", "lidar"): "a {} and a lidar are two ways to know the world, and a robot has only one: remove one",
    ("mover", "contacts"): "contacts with a {} are not simulated: remove simulation.contacts",
    ("unguarded body", "guard"): "the guard is for spheres and wheeled robots, and cannot guard a {}: remove [guard]",
    ("second robot", "guard"): "the guard is for one robot, and cannot guard a {}: keep one robot, or remove [guard]",
}
"""The message for each feature and the context in which it is refused. It is formatted with the feature's noun."""


class _FeatureUse(NamedTuple):
    """One place where a scenario uses a feature that `REFUSED` names."""

    feature: str
    key: str
    noun: str


def refuse_unsupported_combinations(
    world: SensorKeys, robots: Sequence[Robot], simulation: Simulation, *, is_guarded: bool
) -> None:
    """Raise `ValueError` for the first entry of `REFUSED` that applies, naming the first key that uses its feature."""
    contexts = {f"{len(robots[0].start)}D"}
    if len(robots) > 1:
        contexts.add("fleet")
    if simulation.contacts:
        contexts.add("contacts")
    if world.lidar:
        contexts.add("lidar")
    if is_guarded:
        contexts.add("guard")
    first_uses: dict[str, _FeatureUse] = {}
    for use in chain(_obstacle_features(world), _sensor_features(world), _robot_features(robots)):
        first_uses.setdefault(use.feature, use)
    for (feature, context), message in REFUSED.items():
        if feature in first_uses and context in contexts:
            _, key, noun = first_uses[feature]
            raise ValueError(f"{key}: {message.format(noun)}")


def _obstacle_features(world: SensorKeys) -> Iterator[_FeatureUse]:
    for source in world.given_sources:
        if 3 not in source.dimensions:
            yield _FeatureUse("planar source", source.key, source.noun)
        shape = next((shape for shape in source.shapes if not isinstance(shape, Sphere)), None)
        if shape:
            index = f".{world.obstacles.index(shape)}" if shape in world.obstacles else ""
            yield _FeatureUse("shape", source.key + index, shape.kind)
    if world.map_is_belief:
        yield _FeatureUse("belief", "map_is_belief", "believed map")
    moving = world.moving
    if moving:
        yield _FeatureUse("mover", f"obstacles.{moving.indices[0]}" if moving.indices else moving.key, moving.noun)
    if world.tracks:
        yield _FeatureUse("planar source", "tracks", "file of tracks")


def _sensor_features(world: SensorKeys) -> Iterator[_FeatureUse]:
    for sensor in world.all_sensors:
        if 3 not in sensor.dimensions:
            yield _FeatureUse("planar sensor", sensor.table_name, sensor.key)
        if 2 not in sensor.dimensions:
            yield _FeatureUse("spatial sensor", sensor.table_name, sensor.key)


def _robot_features(robots: Sequence[Robot]) -> Iterator[_FeatureUse]:
    for index, robot in enumerate(robots):
        body = robot.body
        key = f"robots.{index}.vehicle"
        if 3 not in body.dimensions:
            yield _FeatureUse("planar body", key, body.noun)
        if 2 not in body.dimensions:
            yield _FeatureUse("spatial body", key, body.noun)
        if type(body) is not type(robots[0].body):
            yield _FeatureUse("other body", key, body.noun)
        if not isinstance(body, PointMass | Wheeled):
            yield _FeatureUse("unguarded body", key, body.noun)
        if index == 1:
            yield _FeatureUse("second robot", "robots.1", "fleet")
        if robot.route is not None:
            yield _FeatureUse("route", f"robots.{index}.route", "route")
