"""Opening the scene that a user names: a scenario, or a map or world file to drive across."""

import difflib
import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from mjnav.bodies.model_kinds import BUNDLED_NAMES
from mjnav.errors import InputError
from mjnav.formats.gazebo import is_sdformat
from mjnav.formats.obstacle_table import read_obstacles
from mjnav.formats.trip_lists import read_trip
from mjnav.formats.urdf_files import is_urdf
from mjnav.scenario.bundled import SCENES, scene_path
from mjnav.scenario.model import Scenario, overridden
from mjnav.scenario.overrides import Document, with_notes
from mjnav.scenario.robot import with_vehicle_model
from mjnav.scenario.toml_file import FILE_KEYS, read_toml
from mjnav.setup.prepare import prepare
from mjnav.setup.timing import ample_duration
from mjnav.support import file_kinds as kinds
from mjnav.support.messages import note
from mjnav.support.problems import errors_in
from mjnav.support.text import read_text

Point = Sequence[float]
_MAP_KEYS = {kinds.ROS_MAP: "map_file", kinds.GRID_MAP: "map_file", kinds.TABLE: "obstacles_file"}


class OpenedScene(NamedTuple):
    """A scene that has been read, but not yet checked for whether it can be run."""

    scenario: Scenario
    is_a_map: bool
    """Whether the file holds only obstacles, so that the rest of the scenario was filled in."""
    missing: tuple[str, ...]
    """Which of "start" and "goal" were not given. The scenario has a default, or the origin, in their place."""


def load(
    scene: str | os.PathLike[str],
    overrides: Mapping[str, Any] | None = None,
    *,
    start: Point | None = None,
    goal: Point | None = None,
    radius: float | None = None,
    row: int | None = None,
    robot: str | os.PathLike[str] | None = None,
) -> Scenario:
    """Open a scenario, or a map to be crossed.

    A map needs a `start` and a `goal`, and is crossed at 1 m/s along a planned route. On a scenario, `start`, `goal`
    and `radius` set its one robot's keys.

    Args:
        scene: A TOML scenario, an MJCF scene, a bundled scene's name, or a map: a ROS YAML file, a MovingAI map, a CSV
            file of obstacles, any other MJCF file or a Gazebo world.
        overrides: Keys to change, as `--set` does: `{"controller.k_v": 5}`.
        start: Where the robot begins, in metres. Three coordinates make a map's world 3D.
        goal: The goal position, in metres.
        radius: The robot's radius, in metres. On a map, 0.1 by default.
        row: The trip to take from a MovingAI `.scen` file, counted from 0. It gives the start and the goal.
        robot: The model of every robot: a URDF, xacro or MJCF file, or "rover", "diffdrive" or "quadrotor".

    Raises:
        InputError: The scenario cannot be run.
    """
    scenario, is_a_map, missing = open_scene(
        scene, overrides, start=start, goal=goal, radius=radius, row=row, robot=robot
    )
    with errors_in(scene):
        if missing:
            raise InputError(
                f"{_map_noun(scenario)} needs a trip: give {' and '.join(f'--{end} X,Y' for end in missing)}. "
                "mjnav show draws it, to choose from"
            )
        setup = prepare(scenario)
        if is_a_map and "duration" not in (overrides or {}):
            scenario = scenario.updated({"duration": ample_duration(setup)})
    return scenario


def _map_noun(scenario: Scenario) -> str:
    """Return what kind of map was opened, as the subject of an error message."""
    if scenario.world_file:
        return 'this has no <body name="robot0">, so it is read as a world file, which'
    return "a ROS or MovingAI map" if scenario.map_file else "a CSV table of obstacles"


def open_scene(
    scene: str | os.PathLike[str],
    overrides: Mapping[str, Any] | None = None,
    *,
    start: Point | None = None,
    goal: Point | None = None,
    radius: float | None = None,
    row: int | None = None,
    robot: str | os.PathLike[str] | None = None,
    default_ends: Mapping[str, Point] | None = None,
) -> OpenedScene:
    """Open a scene as `load` does, but without requiring a start and a goal that can be run.

    `default_ends` gives the "start" and the "goal" of a map, or of a scenario's one robot, where nothing else does.
    """
    path = _locate(os.fspath(scene))
    overrides = {key: _resolve_file(path, key, value) for key, value in (overrides or {}).items()}
    trip = {key: value for key, value in {"start": start, "goal": goal, "radius": radius}.items() if value is not None}
    model = None if robot is None else _located_model(robot)
    kind = kinds.kind_of(path, (kinds.SCENARIO, kinds.MJCF))
    if kind == kinds.TRIPS:
        return _open_listed_trip(path, row, trip, overrides, model)
    if row is not None:
        raise InputError(f"--row: it picks a trip from a MovingAI .scen file, and {scene} is not one: remove it")
    if is_urdf(path):
        raise InputError(f"{path}: this is a robot description, not a scenario or a map. Give it with --robot")
    with kinds.expecting(path, "a scenario or a map", kinds.SCENARIO, kinds.MJCF, kinds.GAZEBO, *_MAP_KEYS):
        key = _map_key(path, kind)
        if key:
            return _open_map(path, key, trip, overrides, model, default_ends)
        document = _read_scenario(path)
    with errors_in(scene):
        robots = document.get("robots")
        if trip and isinstance(robots, list) and len(robots) > 1:
            raise InputError(f"--{next(iter(trip))}: this is a fleet: name a robot, as in --set robots.0.start=[1,2]")
        if (trip or default_ends) and robots is None:
            document |= {"robots": [{}]}
        missing = _missing_ends(document, _given_robot_keys(trip, overrides), default_ends or {})
        changes = _as_overrides(missing | trip) | overrides
        return OpenedScene(overridden(_with_model(document, model, overrides), changes), False, tuple(missing))


def _given_robot_keys(trip: Document, overrides: Document) -> Document:
    """Return the robot's keys that the trip's options or the overrides give, by their last names."""
    return trip | {name.rpartition(".")[2]: value for name, value in overrides.items() if name.startswith("robots.")}


def _missing_ends(document: Document, given: Document, default_ends: Mapping[str, Point]) -> Document:
    """Return those of the default ends that neither a scenario's one robot has, nor the `given` keys."""
    robots = document.get("robots")
    if not (isinstance(robots, list) and len(robots) == 1 and isinstance(robots[0], dict)):
        return {}
    return {end: point for end, point in default_ends.items() if end not in robots[0] and end not in given}


def _as_overrides(trip: Document) -> Document:
    """Return the start, goal and radius under their dotted scenario keys."""
    return {f"robots.{key}": value for key, value in trip.items()}


def _located_model(robot: str | os.PathLike[str]) -> Path:
    """Return the value of `--robot` as a path, if it is a file or a bundled model's name."""
    name = os.fspath(robot)
    if not (os.path.isfile(name) or name in BUNDLED_NAMES):  # noqa: PTH113 (as in _locate)
        raise InputError(
            f"--robot {name}: there is no such file: give a URDF, xacro or MJCF file, or one of: "
            f"{', '.join(BUNDLED_NAMES)}"
        )
    return Path(name)


def _with_model(document: Document, model: Path | None, overrides: Document) -> Document:
    """Return the scenario's keys, with this model for every robot if one is given."""
    robots = document.get("robots")
    if model is None or not isinstance(robots, list):
        return document
    replaced = document | {"robots": [with_vehicle_model(robot, model) for robot in robots]}
    controller = document.get("controller")
    if not isinstance(controller, dict) or "mass_estimate" not in controller:
        return replaced
    # Gains are derived from the estimate, so that of a much lighter or heavier robot would spoil them all.
    derives_gains = "cruise_speed" in controller or "controller.cruise_speed" in overrides
    had_a_mass = any(isinstance(robot, dict) and ("mass" in robot or "vehicle" in robot) for robot in robots)
    if not (derives_gains and had_a_mass):
        return replaced
    replaced["controller"] = {key: value for key, value in controller.items() if key != "mass_estimate"}
    message = "The scene's controller.mass_estimate is not used, since it is for the robot that --robot replaces."
    return with_notes(replaced, [note(message)])


def _locate(scene: str) -> Path:
    """Return the path of a file or of a bundled scene."""
    if os.path.isfile(scene):  # noqa: PTH113 (Path.is_file raises on a name that is too long)
        return Path(scene)
    if scene in SCENES:
        return scene_path(scene)
    nearest = difflib.get_close_matches(scene, SCENES, n=1)
    hint = f"Did you mean {nearest[0]}?" if nearest else f"Give a scenario or a map, or one of: {', '.join(SCENES)}"
    raise InputError(f"{scene}: there is no such file or bundled scene. {hint}")


def _is_xml(path: Path) -> bool:
    return path.suffix.lower() in (".xml", ".mjcf") or read_text(path).lstrip().startswith("<")


def _map_key(path: Path, kind: kinds.FileKind | None) -> str | None:
    """Return the scenario key that takes this kind of file, or None if the file is itself a scenario."""
    if kind in _MAP_KEYS:
        return None if _reads_as_a_scenario(path) else _MAP_KEYS[kind]
    if kind == kinds.GAZEBO or is_sdformat(read_text(path)):
        return "world_file"
    if not _is_xml(path):
        return None
    from mjnav.mjcf.scene.reader import is_scene_file  # MuJoCo is slow to import

    return None if is_scene_file(path) else "world_file"


def _reads_as_a_scenario(path: Path) -> bool:
    """Return whether a file with a map's suffix is really a scenario."""
    try:
        return _is_xml(path) or "robots" in read_toml(path)
    except InputError:
        return False


def _read_scenario(path: Path) -> Document:
    """Return the keys of a TOML scenario or an MJCF scene, not yet validated."""
    if not _is_xml(path):
        return read_toml(path)
    from mjnav.mjcf.scene.reader import read_scene_file
    from mjnav.plants.engine.vetting import register_plugins

    register_plugins()
    return read_scene_file(path)


def _open_map(
    path: Path,
    key: str,
    trip: Document,
    overrides: Document,
    model: Path | None,
    default_ends: Mapping[str, Point] | None = None,
) -> OpenedScene:
    """Build the default scenario for a map, which goes under `key`: one robot on a planned route, at 1 m/s."""
    given = _given_robot_keys(trip, overrides)
    ends = [given[end] for end in ("start", "goal") if isinstance(given.get(end), list | tuple)]
    dimension = len(ends[0]) if ends else 2
    if key == "obstacles_file" and not ends:
        dimension = len(read_obstacles(path).spheres[0]["center"])
    robot = {"start": (0.0,) * dimension, "goal": (0.0,) * dimension, "route": "auto", **(default_ends or {})}
    document = {"name": path.stem, key: path, "dwell": 2.0, "controller": {"cruise_speed": 1.0}, "robots": [robot]}
    with errors_in(path):
        scenario = overridden(_with_model(document, model, overrides), _as_overrides(trip) | overrides)
    return OpenedScene(scenario, True, tuple(end for end in ("start", "goal") if end not in given))


def _open_listed_trip(
    path: Path, row: int | None, trip: Document, overrides: Document, model: Path | None
) -> OpenedScene:
    """Open the map that a row of a MovingAI `.scen` file names, with that row's start and goal."""
    listed = read_trip(path, row)
    if "map_file" not in overrides and not os.path.isfile(listed.map_file):  # noqa: PTH113 (as in _locate)
        raise InputError(
            f"{path}: row {row} is for the map {listed.map_file.name}, which is missing: "
            "put it beside this file, or name it with --set map_file=FILE"
        )
    opened = _open_map(Path(overrides.get("map_file", listed.map_file)), "map_file", trip, overrides, model)
    occupancy = opened.scenario.map_file
    assert occupancy
    if occupancy.blocked.shape[::-1] != listed.cells:
        raise InputError(
            f"{path}: row {row} is for a map of {listed.cells[0]} x {listed.cells[1]} cells, and "
            f"{listed.map_file.name} is not: name the right one with --set map_file=FILE"
        )
    ends = {end: occupancy.to_world([getattr(listed, end)])[0].tolist() for end in opened.missing}
    return OpenedScene(opened.scenario.updated(_as_overrides(ends)), True, ())


def _resolve_file(scene: Path, key: str, value: Any) -> Any:
    """Return an override's value. A file is looked for in the working folder first, and then in the scene's folder."""
    if key.rpartition(".")[2] in FILE_KEYS and isinstance(value, str) and not os.path.exists(value):  # noqa: PTH110
        return scene.parent / value
    return value
