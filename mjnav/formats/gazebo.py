"""Reading the collision shapes of a Gazebo world, written in SDFormat, with the models and meshes that it names.

Every `<collision>` becomes an obstacle, is reported as unchecked, or makes the file be refused.
"""

import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from mjnav.errors import InputError
from mjnav.formats.collision_meshes import TooManyTrianglesError
from mjnav.formats.gazebo_elements import outside_plugins
from mjnav.formats.gazebo_frames import SdfFrame, build_frames, fixed_frames
from mjnav.formats.gazebo_includes import SdfFile, read_sdf_files, uri_of
from mjnav.formats.gazebo_poses import world_poses
from mjnav.formats.gazebo_resources import ResourceSearch
from mjnav.formats.gazebo_shapes import ShapeReader
from mjnav.geometry.concave import ConcaveMesh
from mjnav.geometry.convex import Convex
from mjnav.support.messages import note
from mjnav.support.problems import refuse
from mjnav.support.text import listed

MAX_TRIANGLES = 2_000_000
"""The limit on the triangles of all of a world's collision meshes together."""
_STANDARD_PLUGIN = re.compile(
    r"(lib)?(gz|ignition)\W+(sim|gazebo)\d*\W+(systems::)?"
    r"(physics|scene-?broadcaster|user-?commands|sensors|contact)(-system)?(\.so)?",
    re.IGNORECASE,
)
"""The name or the file of a plugin that only runs Gazebo itself, such as `gz::sim::systems::Physics`."""
_DRIVE_PLUGIN = re.compile(
    r"(diff|skid.?steer|mecanum|tricycle|ackermann).?(drive|steering)|planar.?move|tracked.?vehicle|multicopter"
    r"|ros2?.?control",
    re.IGNORECASE,
)
"""Part of the name or the file of a plugin that drives a robot."""

_ShapesByLink = dict[SdfFrame, list[Convex | ConcaveMesh]]


class GazeboOptions(NamedTuple):
    """What a scenario says about how to read its Gazebo world."""

    model_paths: Sequence[Path] = ()
    ignore_missing: Sequence[str] = ()
    starts: Sequence[tuple[float, float]] = ()
    """The x and y at which each robot starts (m). A robot's model that stands there is not an obstacle."""


def is_sdformat(text: str) -> bool:
    """Return whether the text's root element is that of a Gazebo file."""
    opening = re.sub(r"<!--.*?-->", "", text[:100_000], flags=re.DOTALL)
    return bool(re.match(r"\s*(<[?!][^>]*>\s*)*<(sdf|gazebo)\b", opening))


def read_gazebo_world(
    path: Path, text: str, max_shapes: int, options: GazeboOptions
) -> tuple[list[Convex | ConcaveMesh], list[str], list[str]]:
    """Return the shapes that can collide, warnings and notes, and the names of the solids that are left out."""
    search = ResourceSearch(path, options.model_paths)
    files, world, shapes, robots = read_links(path, text, search, max_shapes, options)
    fixed = fixed_frames(world)
    robot_names = [f'model "{robot.label}"' for robot in robots]
    missing = list(_missing_solids(world))
    actors = list(_actors(world))
    misplaced = [name for file in files for name in _misplaced_collisions(file)]
    movable = dict.fromkeys(link.scope.label for link in shapes if link not in fixed)
    substitutes = [f"{uri} from {file}" for uri, file in search.matched_by_name.items()]
    messages = {
        "missing files are not checked for collision: {}. Add their folders to model_paths.": missing,
        "a driven model at the start is taken to be the robot, and is not checked for collision: {}. Remove it from "
        "the world, or make it <static> to have it checked.": robot_names,
        "actors are not checked for collision: {}. Give their paths in the scenario, as moving obstacles.": actors,
        "shapes that are not in a <link> of one of the world's models are not checked for collision: {}.": misplaced,
        "links with a <visual> but no <collision> are not obstacles: {}.": _visual_only_links(world),
        "plugins are not run, so nothing that they move or create is checked: {}.": _custom_plugins(files),
        note("models that could move are obstacles where they stand: {}."): list(movable),
        note("these were matched by the model's name alone: {}."): substitutes,
    }
    warnings = [message.format(listed(names)) for message, names in messages.items() if names]
    obstacles = [shape for of_link in shapes.values() for shape in of_link]
    return obstacles, warnings, [*missing, *robot_names, *actors, *misplaced]


def read_links(
    path: Path, text: str, search: ResourceSearch, max_shapes: int, options: GazeboOptions
) -> tuple[list[SdfFile], SdfFrame, _ShapesByLink, list[SdfFrame]]:
    """Return a world's files, its frames, the shapes of each link that is an obstacle, and the robot's own models."""
    try:
        files = read_sdf_files(path, text, search, options.ignore_missing, max_shapes)
        world = build_frames(files[0])
        fixed = fixed_frames(world)
        shapes = _read_shapes(world)
    except RecursionError:
        raise InputError("its models are nested too deeply: flatten them") from None
    robots = [model for model in world.children if _is_the_robot(model, shapes, fixed, options.starts)]
    for robot in robots:
        for frame in robot.descendants():
            shapes.pop(frame, None)
    return files, world, shapes, robots


def _read_shapes(world: SdfFrame) -> _ShapesByLink:
    """Return the shapes of each link that has a collision. A model's only shape has the model's name."""
    poses = world_poses(world)
    collisions_by_model = defaultdict(list)
    for frame in world.descendants():
        if frame.tag == "collision":
            collisions_by_model[frame.scope].append(frame)
    reader = ShapeReader(MAX_TRIANGLES)
    shapes: _ShapesByLink = {}
    problems = []
    for model, collisions in collisions_by_model.items():
        for collision in collisions:
            link = collision.parent
            assert link
            is_only_shape = len(collisions) == 1 and not model.is_merged
            name = model.label if is_only_shape else f"{link.label}/{collision.name}"
            try:
                with collision.named_in_errors():
                    shapes.setdefault(link, []).extend(reader.read(name, collision, poses[collision]))
            except InputError as error:
                problems.append(str(error))
            except TooManyTrianglesError as error:
                raise InputError(
                    f"its collision meshes have more than the limit of {MAX_TRIANGLES:,} triangles, which is passed at "
                    f"{error}: simplify them, or remove some"
                ) from None
    refuse(list(dict.fromkeys(problems)))
    return shapes


def _is_the_robot(
    model: SdfFrame, shapes: _ShapesByLink, fixed: set[SdfFrame], starts: Sequence[tuple[float, float]]
) -> bool:
    """Return whether a model is free to move, has a plugin that drives it, and stands over a robot's start."""
    frames = list(model.descendants())
    links = [frame for frame in frames if shapes.get(frame)]
    if not links or not fixed.isdisjoint(links):
        return False
    owners = [owner for frame in frames for owner in (frame.element, frame.include) if owner is not None]
    plugins = [plugin for owner in owners for plugin in owner.iterfind("plugin")]
    if not any(_DRIVE_PLUGIN.search(f"{plugin.get('name')} {plugin.get('filename')}") for plugin in plugins):
        return False
    corners = np.vstack([shape.bounds[:, :2] for link in links for shape in shapes[link]])
    return any(np.all((corners.min(axis=0) <= start) & (start <= corners.max(axis=0))) for start in starts)


def _missing_solids(world: SdfFrame) -> Iterator[str]:
    """Yield a name for each use of a model or a mesh that is missing."""
    for frame in world.descendants():
        for include in frame.element.iterfind("include"):
            if frame.file.includes[include] is None:
                name = "/".join(filter(None, [*frame.path, include.findtext("name", "").strip()]))
                yield f'model "{name}" ({uri_of(include)})' if name else f'model "{uri_of(include)}"'
        if frame.tag == "collision":
            for mesh in frame.element.iterfind("geometry/mesh"):
                if frame.file.meshes[mesh] is None:
                    yield f'mesh of "{frame.scope.label}" ({uri_of(mesh)})'


def _actors(world: SdfFrame) -> Iterator[str]:
    """Yield a name for each actor, whether it is written out or included."""
    for frame in world.descendants():
        if frame.parent is None or frame.include is not None:
            yield from (f'actor "{actor.get("name", "")}"' for actor in frame.file.root.iter("actor"))
        for include in frame.element.iterfind("include"):
            included = frame.file.includes[include]
            for actor in included.root.iterfind("actor") if included else ():
                yield f'actor "{include.findtext("name", "").strip() or actor.get("name", "")}"'


def _misplaced_collisions(file: SdfFile) -> list[str]:
    """Return the names of collision shapes in places where SDFormat allows none, such as outside the world."""
    in_actors = [collision for actor in file.root.iter("actor") for collision in actor.iter("collision")]
    accounted_for = {*in_actors, *file.collisions()}
    collisions = [element for element in outside_plugins(file.root) if element.tag.lower() == "collision"]
    # In a contact sensor or a saved state, a <collision> only refers to a shape.
    with_geometry = [each for each in collisions if any(child.tag.lower() == "geometry" for child in each)]
    return [f'collision "{each.get("name", "")}"' for each in with_geometry if each not in accounted_for]


def _visual_only_links(world: SdfFrame) -> list[str]:
    links = [frame for frame in world.descendants() if frame.tag == "link" and not frame.children]
    return [link.label for link in links if link.element.find("visual") is not None]


def _custom_plugins(files: list[SdfFile]) -> list[str]:
    """Return the names of the world's and the models' plugins, except for those that only run Gazebo itself."""
    owners = [owner for file in files for owner in (*file.scopes(), *file.includes)]
    names = []
    for plugin in (plugin for owner in owners for plugin in owner.iterfind("plugin")):
        name = plugin.get("name", "")
        file = plugin.get("filename", "")
        if not (_STANDARD_PLUGIN.fullmatch(name) or _STANDARD_PLUGIN.fullmatch(file)):
            names.append(name or file)
    return list(dict.fromkeys(names))
