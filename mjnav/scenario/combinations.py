"""What cannot be combined. Every other combination of bodies, sources of obstacles and controllers runs."""

from typing import TYPE_CHECKING, NamedTuple

from mjnav.geometry.shapes import Sphere

if TYPE_CHECKING:
    from mjnav.scenario.model import Scenario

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
    ("mover", "contacts"): "nothing bounces off a {}: remove simulation.contacts",
}
"""A feature, the setting in which it is refused, and why."""


class _Use(NamedTuple):
    key: str
    noun: str


def refuse_what_does_not_combine(scenario: "Scenario") -> None:
    settings = {f"{scenario.dimension}D", "fleet" if len(scenario.robots) > 1 else "one robot"}
    settings |= {"contacts"} if scenario.simulation.contacts else set()
    features = _features(scenario)
    for (feature, setting), why in REFUSED.items():
        if feature in features and setting in settings:
            raise ValueError(f"{features[feature].key}: {why.format(features[feature].noun)}")


def _features(scenario: "Scenario") -> dict[str, _Use]:
    """The first use of each."""
    found: dict[str, _Use] = {}
    for source in scenario.sources:
        if 3 not in source.dimensions:
            found.setdefault("planar source", _Use(source.key, source.noun))
        if shape := next((each for each in source.shapes if not isinstance(each, Sphere)), None):
            place = f".{scenario.obstacles.index(shape)}" if shape in scenario.obstacles else ""
            found.setdefault("shape", _Use(source.key + place, shape.kind))
    if moving := scenario.moving:
        found["mover"] = _Use(f"obstacles.{moving.places[0]}" if moving.places else moving.key, moving.noun)
    for sensor in scenario.all_sensors:
        if 3 not in sensor.dimensions:
            found.setdefault("planar sensor", _Use(sensor.table_name, sensor.key))
        if 2 not in sensor.dimensions:
            found.setdefault("spatial sensor", _Use(sensor.table_name, sensor.key))
    if scenario.tracks:
        found.setdefault("planar source", _Use("tracks", "file of tracks"))
    for index, robot in enumerate(scenario.robots):
        body = robot.body
        traits = {
            "planar body": 3 not in body.dimensions,
            "spatial body": 2 not in body.dimensions,
            "other body": type(body) is not type(scenario.robots[0].body),
        }
        for trait in filter(traits.get, traits):
            found.setdefault(trait, _Use(f"robots.{index}.vehicle", body.noun))
        if robot.route is not None:
            found.setdefault("route", _Use(f"robots.{index}.route", "route"))
    return found
