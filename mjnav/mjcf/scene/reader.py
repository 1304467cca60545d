"""Reading an MJCF scene as a scenario. Whatever a scenario cannot express is refused, never dropped."""

import re
from pathlib import Path

import mujoco
import numpy as np

from mjnav.errors import InputError
from mjnav.formats.world_files import WorldFileContents
from mjnav.jit import Array
from mjnav.law.tables import ESTIMATES
from mjnav.mjcf.model.convexes import read_convexes, read_outline_heights, read_unchecked
from mjnav.mjcf.model.floors import floor_of
from mjnav.mjcf.model.frames import collides, find, label, refuse_invalid_numbers, site_frame, texts_of
from mjnav.mjcf.model.opening import opened
from mjnav.mjcf.model.subtrees import bodies_under, compiled_as_placed
from mjnav.mjcf.scene import names
from mjnav.mjcf.scene.fidelity import compare_with_simulated
from mjnav.mjcf.scene.movers import read_movers
from mjnav.mjcf.scene.obstacles import read_obstacles
from mjnav.mjcf.scene.spheres import read_sphere
from mjnav.mjcf.scene.vehicles import read_vehicle_robot, upgrade_motors
from mjnav.mjcf.scene.walls import read_walls, wall_geoms
from mjnav.scenario.overrides import Document, parse_value, with_notes, with_overrides
from mjnav.support.messages import prefixed
from mjnav.support.problems import refuse
from mjnav.support.text import read_text

_Disable = mujoco.mjtDisableBit
_KEYS_IN_MJCF = re.compile(
    r"workspace_\w+|gravity.*|obstacles.*|\w+_file|simulation(\.contacts)?|robots\.radius"
    r"|robots(\.\d+)?(\.((start|goal|mass|velocity|heading_deg).*|vehicle(\.model)?))?"
)
"""The scenario keys that come from the scene's own elements, and so cannot be settings."""


def read_scene_file(path: Path) -> Document:
    """Return the scene's scenario keys, not yet validated. The plugins must have been registered."""
    with opened(path) as spec:
        spec.add_text(name=names.DEFERRED, data="true")
        upgrade_motors(spec)
        model = compiled_as_placed(spec)
        problems: list[str] = []
        document = _read_scene(model, spec, problems)
        mismatches = compare_with_simulated(model, document, robot_bodies(model), _name_prefix(model))
        refuse(problems + mismatches.problems)
    return with_notes(document, (prefixed(path.name, warning) for warning in mismatches.warnings))


def is_scene_file(path: Path) -> bool:
    """Return whether an MJCF file has an mjnav robot or settings. Any other MJCF file is a world file."""
    if re.search(rf"""(name|plugin)\s*=\s*["'][^"']*{re.escape(names.SETTING)}""", read_text(path)):
        return True
    with opened(path) as spec:
        return any(body.name.endswith(names.robot(0)) for body in spec.bodies)


def read_running_scene(model: mujoco.MjModel) -> Document:
    """Return the scenario keys of a model that a user steps. Its physics is the user's choice, and is not checked."""
    problems: list[str] = []
    document = _read_scene(model, None, problems)
    refuse(problems)
    return document


def robot_bodies(model: mujoco.MjModel) -> list[int]:
    """Return the id of each robot's body, in the scenario's order."""
    prefix = _name_prefix(model)
    bodies: list[int] = []
    while True:
        body = find(model, "body", prefix + names.robot(len(bodies)))
        if body is None:
            return bodies
        bodies.append(body)


def _name_prefix(model: mujoco.MjModel) -> str:
    """Return the prefix that the scene's names got if it was attached to another model."""
    first = names.robot(0)
    if find(model, "body", first) is not None:
        return ""
    body_names = (model.body(body).name for body in range(model.nbody))
    found = [name for name in body_names if name.endswith(first)]
    if len(found) != 1:
        raise InputError(f'the scene needs one <body name="{first}">: start from a file that `mjnav export` wrote')
    return found[0].removesuffix(first)


def _read_scene(model: mujoco.MjModel, spec: mujoco.MjSpec | None, problems: list[str]) -> Document:
    """Return the scenario keys. An error that does not stop the reading is appended to `problems`."""
    refuse_invalid_numbers(model)
    prefix = _name_prefix(model)
    settings = _read_settings(model, prefix)
    keyframe = find(model, "key", prefix + names.START)
    robots = _read_robots(model, spec, settings, keyframe)
    dimension = len(robots[0]["start"])
    flags = model.opt.disableflags
    has_gravity = not flags & _Disable.mjDSBL_GRAVITY
    contacts = not flags & (_Disable.mjDSBL_CONTACT | _Disable.mjDSBL_CONSTRAINT)
    if _drives_on_ground(robots):
        # Wheels always need MuJoCo's contacts, so it is the boundary's tendon that shows `simulation.contacts`.
        contacts = find(model, "tendon", prefix + names.tether(0)) is not None
    document = {
        "name": model.names[: model.names.index(0)].decode(errors="replace")[:200],
        "gravity": (model.opt.gravity[:dimension] * has_gravity).tolist(),
        "controller": _read_estimates(model, keyframe, settings, problems),
        "simulation": {"contacts": contacts},
        "robots": robots,
    }
    document |= _read_world(model, robots, settings, problems)
    workspace = find(model, "site", prefix + names.WORKSPACE)
    if workspace is not None:
        if model.site_type[workspace] != mujoco.mjtGeom.mjGEOM_SPHERE:
            problems.append(f'<site name="{names.WORKSPACE}">: the workspace boundary must be round: make it a sphere')
        document["workspace_center"] = site_frame(model, workspace).position[:dimension].tolist()
        document["workspace_radius"] = float(model.site_size[workspace, 0])
    return with_overrides(document, settings)


def _drives_on_ground(robots: list[Document]) -> bool:
    return "heading_deg" in robots[0]


def _read_settings(model: mujoco.MjModel, prefix: str) -> Document:
    """Return the scenario keys that are held in `<text>` elements, by their dotted names."""
    settings = {}
    for name, content in texts_of(model).items():
        if not name.startswith(prefix + names.SETTING):
            continue
        key = name.removeprefix(prefix + names.SETTING)
        if _KEYS_IN_MJCF.fullmatch(key):
            raise InputError(f'<text name="{name}">: the scene\'s own elements say this: edit them instead')
        settings[key] = parse_value(content)
    return settings


def _read_robots(
    model: mujoco.MjModel, spec: mujoco.MjSpec | None, settings: Document, keyframe: int | None
) -> list[Document]:
    """Return the keys of each robot. A radius that the robot's geom overrules is removed from `settings`."""
    prefix = _name_prefix(model)
    qpos = model.qpos0 if keyframe is None else model.key_qpos[keyframe]
    qvel = np.zeros(model.nv) if keyframe is None else model.key_qvel[keyframe]
    robots = []
    problems = []
    for index, body in enumerate(robot_bodies(model)):
        try:
            if model.body_jntnum[body] and model.jnt_type[model.body_jntadr[body]] == mujoco.mjtJoint.mjJNT_FREE:
                table = f"robots.{index}.vehicle."
                keys = {key.removeprefix(table): value for key, value in settings.items() if key.startswith(table)}
                robot = read_vehicle_robot(model, body, qpos, qvel, keys, spec)
            else:
                robot = read_sphere(model, body, qpos, qvel)
            robots.append(robot | {"goal": _read_goal(model, prefix, index, robot)})
        except InputError as error:
            problems.append(f"{label(model, 'body', body)}: {error}")
            continue
        if robot["radius"] > names.SMALLEST_RADIUS:  # only a robot too small to draw has its radius as a setting
            settings.pop(f"robots.{index}.radius", None)
    refuse(problems)
    return robots


def _read_goal(model: mujoco.MjModel, prefix: str, index: int, robot: Document) -> list[float]:
    site = find(model, "site", prefix + names.goal(index))
    if site is None:
        raise InputError(f'it has no goal: add <site name="{names.goal(index)}" pos="..."/>')
    position = site_frame(model, site).position
    dimension = len(robot["start"])
    if dimension == 2 and abs(position[2]) > max(robot["radius"], 1e-9):
        raise InputError(f"it moves at z = 0, and {names.goal(index)} is at z = {position[2]:g}: set z to 0")
    return position[:dimension].tolist()


def _read_world(model: mujoco.MjModel, robots: list[Document], settings: Document, problems: list[str]) -> Document:
    """Read every geom that is not part of a robot, as the map, the world file or a listed obstacle.

    The settings that describe meshes, the map and movers are removed from `settings`.
    """
    prefix = _name_prefix(model)
    robot_parts = np.concatenate([bodies_under(model, body) for body in robot_bodies(model)])
    geoms = np.flatnonzero(~np.isin(model.geom_bodyid, robot_parts))
    if _drives_on_ground(robots):
        geoms = geoms[geoms != floor_of(model)]

    occupancy = None
    map_body = find(model, "body", prefix + names.MAP)
    if names.MAP in settings and map_body is not None:
        geoms = np.setdiff1d(geoms, wall_geoms(model, map_body))
        try:
            occupancy = read_walls(model, map_body, settings.pop(names.MAP))
        except InputError as error:
            problems.append(str(error))

    world_body = find(model, "body", prefix + names.WORLD_FILE)
    is_in_world_file = np.isin(model.geom_bodyid[geoms], [] if world_body is None else bodies_under(model, world_body))
    contents = _read_world_file_body(model, geoms[is_in_world_file], problems)

    shape_keys = [key for key in settings if key.startswith(names.SHAPE)]
    shapes = {prefix + key.removeprefix(names.SHAPE): settings.pop(key) for key in shape_keys}
    radius = max(robot["radius"] for robot in robots)
    dimension = len(robots[0]["start"])
    movers = read_movers(model, settings, prefix, dimension)
    obstacles = read_obstacles(model, geoms[~is_in_world_file], dimension, radius, shapes, movers, problems)
    return {"map_file": occupancy, "world_file": contents, "obstacles": obstacles}


def _read_world_file_body(model: mujoco.MjModel, geoms: Array, problems: list[str]) -> WorldFileContents | None:
    """Return the world file that these geoms came from. None if the scene has none."""
    solid = [geom for geom in geoms.tolist() if collides(model, geom)]
    try:
        shapes = read_convexes(model, solid, f"{_name_prefix(model)}{names.WORLD_FILE}/")
        heights = read_outline_heights(model)
    except InputError as error:
        problems.append(str(error))
        return None
    unchecked = read_unchecked(model)
    if not (shapes or unchecked or heights):
        return None
    return WorldFileContents.of(shapes, unchecked=unchecked, outline_heights=heights)


def _read_estimates(model: mujoco.MjModel, keyframe: int | None, settings: Document, problems: list[str]) -> Document:
    """Return the controller's initial estimates, which the keyframe holds as the activations of the law's actuators."""
    if keyframe is None:
        return {}
    where = f'<key name="{names.START}">'
    addresses = model.actuator_actadr[(model.actuator_plugin >= 0) & (model.actuator_actnum >= ESTIMATES)]
    activations = model.key_act[keyframe]
    if model.key_time[keyframe]:
        problems.append(f"{where}: a run starts at time 0: remove its time")
    if np.delete(activations, (addresses[:, None] + np.arange(ESTIMATES)).ravel()).any():
        problems.append(f"{where}: actuators start at rest: keep only each robot's estimates in act")
    if not len(addresses):
        return {}
    estimates = {}
    for offset, key in enumerate(("mass_estimate", "alpha_estimate")):
        values = activations[addresses + offset]
        estimates[key] = float(values[0])
        if np.any(values != settings.get(f"controller.{key}", values[0])):
            problems.append(f"{where}: give every robot the same {key} in act, and only there")
    return estimates
