"""Writing moving obstacles as mocap bodies, which the law's plugin moves, and reading them back."""

import re
from xml.etree.ElementTree import Element

import mujoco
import numpy as np

from mjnav.errors import InputError
from mjnav.formats.track_files import parse_recording
from mjnav.geometry.motion import mover_positions, present_between, radii_of
from mjnav.geometry.shapes import Sphere
from mjnav.mjcf.model.elements import add, add_comment
from mjnav.mjcf.model.frames import collides, find, label
from mjnav.mjcf.scene import names
from mjnav.scenario.model import Scenario
from mjnav.scenario.overrides import Document
from mjnav.support.problems import errors_in
from mjnav.world.movers import MovingObstacles, scripted_movers

ABSENT_POSITION = (0.0, 0.0, -1000.0)
"""The position of a person's body while the person is not in the recording (m)."""
_MAX_PEOPLE = 2000
"""At most this many people of a recording get a body."""
_MOTION_KEYS = {"velocity", "path", "loop"}
_POSITION_TOLERANCE = 1e-5
"""The relative tolerance on a mover's position. MuJoCo saves only six digits."""
_ROWS = f"{names.TRACKS}.rows"


def add_movers(scenario: Scenario, world: Element) -> Document:
    """Add a mocap body for each mover. Return the settings that describe their motions."""
    source = scenario.moving
    if not source:
        return {}
    add_comment(world, "Movers. Their motions are among the settings below.")
    settings: Document = {}
    radii = radii_of(source.movers)
    present = present_between(source.movers, 0.0, scenario.duration)
    for number in present[: len(source.spheres) + _MAX_PEOPLE].tolist():
        name = _body_name(source, number)
        (position,) = mover_positions(source.movers, number, np.zeros(1))
        body = add(world, "body", name=name, mocap="true", pos=ABSENT_POSITION if np.isnan(position[0]) else position)
        is_scripted = number < len(source.spheres)
        contact = {} if is_scripted else {"contype": 0, "conaffinity": 0}
        add(body, "geom", name=name, class_="obstacle", size=radii[number], rgba=(0.85, 0.55, 0.75, 1), **contact)
        if is_scripted:
            settings[names.MOTION + name] = source.spheres[number].to_document(without={"kind", "center", "radius"})
    if scenario.tracks:
        settings[_ROWS] = scenario.tracks.file.as_csv().splitlines()
    return settings


def _body_name(source: MovingObstacles, number: int) -> str:
    scripted = len(source.spheres)
    return f"obstacle{source.indices[number]}" if number < scripted else f"person{number - scripted}"


def mocap_bodies(model: mujoco.MjModel, kind: str = "obstacle|person") -> dict[int, int]:
    """Map the id of each mocap body with a mover's name, such as `person3`, to the number in that name."""
    numbers = {}
    for body in np.flatnonzero(model.body_mocapid >= 0).tolist():
        match = re.search(rf"(?:{kind})(\d+)$", model.body(body).name)
        if match:
            numbers[body] = int(match[1])
    return numbers


def bodies_by_number(model: mujoco.MjModel, scenario: Scenario) -> list[tuple[int, int]]:
    """Return pairs of a mover's number and its body's id. The spheres are numbered in the order of their names."""
    source = scenario.moving
    if not source:
        return []
    scripted = mocap_bodies(model, "obstacle")
    spheres = [body for body in scripted if collides(model, model.body_geomadr[body])]
    spheres.sort(key=scripted.__getitem__)
    first_person = len(source.spheres)
    pairs = list(enumerate(spheres[:first_person]))
    for body, index in mocap_bodies(model, "person").items():
        if index < len(source.movers.recorded.movers):
            pairs.append((first_person + index, body))
    return pairs


def read_movers(model: mujoco.MjModel, settings: Document, prefix: str, dimension: int) -> dict[int, Document]:
    """Return the keys of each moving sphere, by its geom's id.

    Their motions are removed from `settings`, and the rows of a recording there are replaced by `tracks.file`.
    """
    rows = settings.pop(_ROWS, None)
    if rows is not None:
        if not (isinstance(rows, list) and all(isinstance(row, str) for row in rows)):
            raise InputError(f"{names.SETTING}{_ROWS}: write a list of the lines of a CSV file")
        settings[f"{names.TRACKS}.file"] = parse_recording("\n".join(rows))
    spheres = {}
    for key in [key for key in settings if key.startswith(names.MOTION)]:
        motion = settings.pop(key)
        body = find(model, "body", prefix + key.removeprefix(names.MOTION))
        if body is None or body not in mocap_bodies(model, "obstacle") or not isinstance(motion, dict):
            raise InputError(f"{names.SETTING}{key}: write a table, and keep the mocap <body> of that name")
        with errors_in(label(model, "body", body)):
            sphere = _read_mover(model, body, motion, dimension)
        geom = int(model.body_geomadr[body])
        if collides(model, geom):
            spheres[geom] = sphere.to_document()
    return spheres


def _read_mover(model: mujoco.MjModel, body: int, motion: Document, dimension: int) -> Sphere:
    geom = model.body_geomadr[body]
    position = model.body_pos[body]
    is_a_sphere = model.body_geomnum[body] == 1 and model.geom_type[geom] == mujoco.mjtGeom.mjGEOM_SPHERE
    if not is_a_sphere or model.geom_pos[geom].any() or position[dimension:].any():
        raise InputError("a mover is one sphere at its body's origin, in 2D at z = 0")
    if not set(motion) <= _MOTION_KEYS:
        raise InputError(f"its motion may have only these keys: {', '.join(sorted(_MOTION_KEYS))}")
    center = {} if "path" in motion else {"center": position[:dimension].tolist()}
    sphere = Sphere(radius=float(model.geom_size[geom, 0]), **center, **motion)
    if not sphere.moves:
        raise InputError("its motion leaves it where it is: make it a fixed geom")
    if sphere.path:
        (initial,) = mover_positions(scripted_movers((sphere,)), 0, np.zeros(1))
        if np.abs(initial - position).max() > _POSITION_TOLERANCE * (1 + np.abs(position).max()):
            raise InputError("its pos is not where its path has it at time 0: change the two together")
    return sphere
