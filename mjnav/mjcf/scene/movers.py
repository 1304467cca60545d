"""Obstacles that move, as mocap bodies that the law's plugin carries along, and back."""

import re
from xml.etree.ElementTree import Element

import mujoco
import numpy as np

from mjnav.errors import InputError
from mjnav.formats.track_files import parse_recording
from mjnav.geometry.motion import places_of, present_between, radii_of
from mjnav.geometry.shapes import Sphere
from mjnav.mjcf.model.elements import add, note
from mjnav.mjcf.model.frames import collides, find, label
from mjnav.mjcf.scene import names
from mjnav.scenario.model import Scenario
from mjnav.scenario.overrides import Document
from mjnav.world.movers import Moving, scripted_movers

AWAY = (0.0, 0.0, -1000.0)
"""Where a person is before appearing, and after vanishing."""
_MOST_SHOWN = 2000
_MOTION_KEYS = {"velocity", "path", "loop"}
_AS_SAVED = 1e-5
"""MuJoCo saves six digits."""
_ROWS = f"{names.TRACKS}.rows"


def add_movers(scenario: Scenario, world: Element) -> Document:
    """Returns the settings that describe their motions."""
    if not (source := scenario.moving):
        return {}
    note(world, "Movers. Their motions are among the settings below.")
    settings: Document = {}
    radii = radii_of(source.movers)
    for number in present_between(source.movers, 0.0, scenario.duration)[: len(source.spheres) + _MOST_SHOWN].tolist():
        name = _body_name(source, number)
        (place,) = places_of(source.movers, number, np.zeros(1))
        body = add(world, "body", name=name, mocap="true", pos=AWAY if np.isnan(place[0]) else place)
        is_scripted = number < len(source.spheres)
        shown_only = {} if is_scripted else {"contype": 0, "conaffinity": 0}
        add(body, "geom", name=name, class_="obstacle", size=radii[number], rgba=(0.85, 0.55, 0.75, 1), **shown_only)
        if is_scripted:
            settings[names.MOTION + name] = source.spheres[number].to_document(without={"kind", "center", "radius"})
    if scenario.tracks:
        settings[_ROWS] = scenario.tracks.file.as_csv().splitlines()
    return settings


def _body_name(source: Moving, number: int) -> str:
    scripted = len(source.spheres)
    return f"obstacle{source.places[number]}" if number < scripted else f"person{number - scripted}"


def mocap_bodies(model: mujoco.MjModel, kind: str = "obstacle|person") -> dict[int, int]:
    """Those that are named as movers are, each with the number in its name."""
    mocap = np.flatnonzero(model.body_mocapid >= 0).tolist()
    return {body: int(named[1]) for body in mocap if (named := re.search(rf"(?:{kind})(\d+)$", model.body(body).name))}


def bodies_by_number(model: mujoco.MjModel, scenario: Scenario) -> list[tuple[int, int]]:
    """Each mover's number and body, if it has one. The scripted ones are in the order of their names."""
    if not (source := scenario.moving):
        return []
    scripted = mocap_bodies(model, "obstacle")
    in_order = sorted(
        (body for body in scripted if collides(model, model.body_geomadr[body])), key=scripted.__getitem__
    )
    people = len(source.movers.recorded.movers)
    first = len(source.spheres)
    return [
        *zip(range(first), in_order, strict=False),
        *((first + index, body) for body, index in mocap_bodies(model, "person").items() if index < people),
    ]


def read_movers(model: mujoco.MjModel, settings: Document, prefix: str, dimension: int) -> dict[int, Document]:
    """The scripted ones, by their geoms. Their settings are taken out, and a recording's rows become its file."""
    if (rows := settings.pop(_ROWS, None)) is not None:
        if not (isinstance(rows, list) and all(isinstance(row, str) for row in rows)):
            raise InputError(f"{names.SETTING}{_ROWS}: write a list of the lines of a CSV file")
        settings[f"{names.TRACKS}.file"] = parse_recording("\n".join(rows))
    spheres = {}
    for key in [key for key in settings if key.startswith(names.MOTION)]:
        motion = settings.pop(key)
        body = find(model, "body", prefix + key.removeprefix(names.MOTION))
        if body is None or body not in mocap_bodies(model, "obstacle") or not isinstance(motion, dict):
            raise InputError(f"{names.SETTING}{key}: write a table, and keep the mocap <body> of that name")
        try:
            sphere = _read_mover(model, body, motion, dimension)
        except InputError as error:
            raise InputError(f"{label(model, 'body', body)}: {error}") from None
        if collides(model, geom := int(model.body_geomadr[body])):
            spheres[geom] = sphere.to_document()
    return spheres


def _read_mover(model: mujoco.MjModel, body: int, motion: Document, dimension: int) -> Sphere:
    geom = model.body_geomadr[body]
    place = model.body_pos[body]
    is_a_sphere = model.body_geomnum[body] == 1 and model.geom_type[geom] == mujoco.mjtGeom.mjGEOM_SPHERE
    if not is_a_sphere or model.geom_pos[geom].any() or place[dimension:].any():
        raise InputError("a mover is one sphere at its body's origin, in 2D at z = 0")
    if not set(motion) <= _MOTION_KEYS:
        raise InputError(f"its motion may have only these keys: {', '.join(sorted(_MOTION_KEYS))}")
    center = {} if "path" in motion else {"center": place[:dimension].tolist()}
    sphere = Sphere(radius=float(model.geom_size[geom, 0]), **center, **motion)
    if not sphere.moves:
        raise InputError("its motion leaves it where it is: make it a fixed geom")
    if sphere.path and np.abs(places_of(scripted_movers((sphere,)), 0, np.zeros(1))[0] - place).max() > _AS_SAVED * (
        1 + np.abs(place).max()
    ):
        raise InputError("its pos is not where its path has it at time 0: change the two together")
    return sphere
