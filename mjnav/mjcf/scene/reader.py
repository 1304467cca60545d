"""A scene as a scenario. Whatever a scenario cannot express is refused, never dropped."""

import re
from pathlib import Path

import mujoco
import numpy as np

from mjnav.errors import InputError
from mjnav.formats.world_files import Surroundings
from mjnav.jit import Array
from mjnav.law.tables import ESTIMATES
from mjnav.mjcf.model.convexes import read_convexes, read_unchecked
from mjnav.mjcf.model.floors import floor_of
from mjnav.mjcf.model.frames import collides, find, label, refuse_wild_numbers, site_frame, texts_of
from mjnav.mjcf.model.opening import opened
from mjnav.mjcf.model.subtrees import bodies_under, compiled_as_placed
from mjnav.mjcf.scene import names
from mjnav.mjcf.scene.fidelity import compare_with_stepped
from mjnav.mjcf.scene.movers import read_movers
from mjnav.mjcf.scene.obstacles import read_obstacles
from mjnav.mjcf.scene.spheres import read_sphere
from mjnav.mjcf.scene.vehicles import read_vehicle_robot, upgrade_motors
from mjnav.mjcf.scene.walls import read_walls, wall_geoms
from mjnav.scenario.overrides import Document, parse_value, with_notes, with_overrides
from mjnav.support.text import read_text

_Disable = mujoco.mjtDisableBit
_MOST_PROBLEMS = 20
_HELD_BY_MJCF = re.compile(
    r"workspace_\w+|gravity.*|obstacles.*|\w+_file|simulation(\.contacts)?|robots(\.\d+)?(\.((start|goal|mass|velocity|heading_deg).*|vehicle(\.model)?))?"
)


def read_scene_file(path: Path) -> Document:
    """The scene's scenario, not yet validated. The plugins must have been registered."""
    with opened(path) as spec:
        spec.add_text(name=names.DEFERRED, data="true")
        upgrade_motors(spec)
        model = compiled_as_placed(spec)
        problems: list[str] = []
        document = _read(model, spec, problems)
        findings = compare_with_stepped(model, document, robot_bodies(model), name_prefix(model))
        _refuse(problems + findings.problems)
    return with_notes(document, (f"{path.name}: {note}" for note in findings.notes))


def is_scene_file(path: Path) -> bool:
    """Whether it has a robot or settings of mjnav's. Any other MJCF is only a world."""
    if re.search(rf"""(name|plugin)\s*=\s*["'][^"']*{re.escape(names.SETTING)}""", read_text(path)):
        return True
    with opened(path) as spec:
        return any(body.name.endswith(names.robot(0)) for body in spec.bodies)


def read_running_scene(model: mujoco.MjModel) -> Document:
    """What the plugins see in a model that MuJoCo itself steps, with whatever physics it has."""
    problems: list[str] = []
    document = _read(model, None, problems)
    _refuse(problems)
    return document


def _refuse(problems: list[str]) -> None:
    if len(problems) > _MOST_PROBLEMS:
        problems = [*problems[:_MOST_PROBLEMS], f"and {len(problems) - _MOST_PROBLEMS} more"]
    if problems:
        raise InputError("\n".join(problems))


def name_prefix(model: mujoco.MjModel) -> str:
    """What attaching the scene to another model has put before its names."""
    first = names.robot(0)
    if find(model, "body", first) is not None:
        return ""
    found = [name for body in range(model.nbody) if (name := model.body(body).name).endswith(first)]
    if len(found) != 1:
        raise InputError(f'the scene needs one <body name="{first}">: start from a file that `mjnav export` wrote')
    return found[0].removesuffix(first)


def robot_bodies(model: mujoco.MjModel) -> list[int]:
    prefix = name_prefix(model)
    bodies: list[int] = []
    while (body := find(model, "body", prefix + names.robot(len(bodies)))) is not None:
        bodies.append(body)
    return bodies


def _read(model: mujoco.MjModel, spec: mujoco.MjSpec | None, problems: list[str]) -> Document:
    """Adds to `problems` whatever it can read past."""
    refuse_wild_numbers(model)
    prefix = name_prefix(model)
    settings = _settings(model, prefix)
    keyframe = find(model, "key", prefix + names.START)
    robots = _robots(model, spec, settings, keyframe)
    dimension = len(robots[0]["start"])
    flags = model.opt.disableflags
    contacts = not flags & (_Disable.mjDSBL_CONTACT | _Disable.mjDSBL_CONSTRAINT)
    if _stands_on_a_floor(robots):  # Its contacts are always on, so it is the wall's tether that tells.
        contacts = find(model, "tendon", prefix + names.tether(0)) is not None
    document = {
        "name": model.names[: model.names.index(0)].decode(errors="replace")[:200],
        "gravity": (model.opt.gravity[:dimension] * (not flags & _Disable.mjDSBL_GRAVITY)).tolist(),
        "controller": _estimates(model, keyframe, settings, problems),
        "simulation": {"contacts": contacts},
        "robots": robots,
    }
    document |= _obstacles(model, robots, settings, problems)
    if (workspace := find(model, "site", prefix + names.WORKSPACE)) is not None:
        if model.site_type[workspace] != mujoco.mjtGeom.mjGEOM_SPHERE:
            problems.append(f'<site name="{names.WORKSPACE}">: the law knows only a round wall: make it a sphere')
        document["workspace_center"] = site_frame(model, workspace).position[:dimension].tolist()
        document["workspace_radius"] = float(model.site_size[workspace, 0])
    return with_overrides(document, settings)


def _stands_on_a_floor(robots: list[Document]) -> bool:
    return "heading_deg" in robots[0]


def _robots(
    model: mujoco.MjModel, spec: mujoco.MjSpec | None, settings: Document, keyframe: int | None
) -> list[Document]:
    prefix = name_prefix(model)
    qpos = model.qpos0 if keyframe is None else model.key_qpos[keyframe]
    qvel = np.zeros(model.nv) if keyframe is None else model.key_qvel[keyframe]
    robots, problems = [], []
    for index, body in enumerate(robot_bodies(model)):
        try:
            if model.body_jntnum[body] and model.jnt_type[model.body_jntadr[body]] == mujoco.mjtJoint.mjJNT_FREE:
                table = f"robots.{index}.vehicle."
                keys = {key.removeprefix(table): value for key, value in settings.items() if key.startswith(table)}
                robot = read_vehicle_robot(model, body, qpos, qvel, keys, spec)
            else:
                robot = read_sphere(model, body, qpos, qvel)
            robots.append(robot | {"goal": _goal(model, prefix, index, robot)})
        except InputError as error:
            problems.append(f"{label(model, 'body', body)}: {error}")
            continue
        if robot["radius"] > names.POINT:  # only a robot too small to draw has its radius as a setting
            settings.pop(f"robots.{index}.radius", None)
    _refuse(problems)
    return robots


def _goal(model: mujoco.MjModel, prefix: str, index: int, robot: Document) -> list[float]:
    site = find(model, "site", prefix + names.goal(index))
    if site is None:
        raise InputError(f'it has no goal: add <site name="{names.goal(index)}" pos="..."/>')
    position = site_frame(model, site).position
    if len(robot["start"]) == 2 and abs(position[2]) > max(robot["radius"], 1e-9):
        raise InputError(f"it moves at z = 0, and {names.goal(index)} is at z = {position[2]:g}: set z to 0")
    return position[: len(robot["start"])].tolist()


def _obstacles(model: mujoco.MjModel, robots: list[Document], settings: Document, problems: list[str]) -> Document:
    """Takes the settings that describe meshes, the map and movers out of `settings`."""
    prefix = name_prefix(model)
    described = [key for key in settings if key.startswith(names.SHAPE)]
    shapes = {prefix + key.removeprefix(names.SHAPE): settings.pop(key) for key in described}
    on_robots = np.concatenate([bodies_under(model, body) for body in robot_bodies(model)])
    geoms = np.flatnonzero(~np.isin(model.geom_bodyid, on_robots))
    if _stands_on_a_floor(robots):
        geoms = geoms[geoms != floor_of(model)]
    occupancy = None
    if names.MAP in settings and (walls := find(model, "body", prefix + names.MAP)) is not None:
        geoms = np.setdiff1d(geoms, wall_geoms(model, walls))
        try:
            occupancy = read_walls(model, walls, settings.pop(names.MAP))
        except InputError as error:
            problems.append(str(error))
    holder = find(model, "body", prefix + names.WORLD_FILE)
    is_held = np.isin(model.geom_bodyid[geoms], [] if holder is None else bodies_under(model, holder))
    surroundings = _surroundings(model, geoms[is_held], problems)
    geoms = geoms[~is_held]
    radius = max(robot["radius"] for robot in robots)
    dimension = len(robots[0]["start"])
    movers = read_movers(model, settings, prefix, dimension)
    obstacles = read_obstacles(model, geoms, dimension, radius, shapes, movers, problems)
    return {"map_file": occupancy, "world_file": surroundings, "obstacles": obstacles}


def _surroundings(model: mujoco.MjModel, geoms: Array, problems: list[str]) -> Surroundings | None:
    solid = [geom for geom in geoms.tolist() if collides(model, geom)]
    try:
        shapes = read_convexes(model, solid, f"{name_prefix(model)}{names.WORLD_FILE}/")
    except InputError as error:
        problems.append(str(error))
        return None
    unchecked = read_unchecked(model)
    return Surroundings.of(shapes, unchecked=unchecked) if shapes or unchecked else None


def _settings(model: mujoco.MjModel, prefix: str) -> Document:
    settings = {}
    for name, content in texts_of(model).items():
        if name.startswith(prefix + names.SETTING):
            key = name.removeprefix(prefix + names.SETTING)
            if _HELD_BY_MJCF.fullmatch(key) or key == "robots.radius":
                raise InputError(f'<text name="{name}">: the scene\'s own elements say this: edit them instead')
            settings[key] = parse_value(content)
    return settings


def _estimates(model: mujoco.MjModel, keyframe: int | None, settings: Document, problems: list[str]) -> Document:
    if keyframe is None:
        return {}
    where = f'<key name="{names.START}">'
    holders = model.actuator_actadr[(model.actuator_plugin >= 0) & (model.actuator_actnum >= ESTIMATES)]
    act = model.key_act[keyframe]
    if model.key_time[keyframe]:
        problems.append(f"{where}: a run starts at time 0: remove its time")
    if np.delete(act, (holders[:, None] + np.arange(ESTIMATES)).ravel()).any():
        problems.append(f"{where}: actuators start at rest: keep only each robot's estimates in act")
    estimates = {}
    for offset, key in enumerate(("mass_estimate", "alpha_estimate") if len(holders) else ()):
        values = act[holders + offset]
        estimates[key] = float(values[0])
        if np.any(values != settings.get(f"controller.{key}", values[0])):
            problems.append(f"{where}: give every robot the same {key} in act, and only there")
    return estimates
