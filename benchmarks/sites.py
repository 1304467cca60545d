"""Seeded obstacles from every source, each written as a user would give it and also kept as plain geoms."""

import json
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple
from xml.etree.ElementTree import Element, ElementTree, SubElement

import numpy as np
from PIL import Image
from scipy import ndimage
from scipy.interpolate import PchipInterpolator
from scipy.spatial.transform import Rotation

from benchmarks.replay import HALF_HEIGHT, Geom, Mover, ball, dots
from benchmarks.worlds import Random
from mjnav.jit import Array

START = np.array([1.6, 3.0, 3.0])
GOAL = np.array([5.4, 3.0, 3.0])
_MIDDLE = (START + GOAL) / 2
_CELL = 0.125
_FPS = 25.0


class Site(NamedTuple):
    keys: dict[str, Any]
    """The scenario keys that describe these obstacles."""
    geoms: list[Geom]
    movers: tuple[Mover, ...] = ()


def _random_positions(random: Random, count: int, dimension: int) -> Array:
    """Return random positions (m) between the start and the goal. The first blocks the straight path."""
    offsets = random.uniform(-1, 1, (count, 3)) * [0.9, 2.2, 1.5]
    offsets[0, 1:] *= 0.15
    return (_MIDDLE + offsets)[:, :dimension].round(3)


def _spheres(random: Random, count: int, dimension: int) -> list[dict[str, Any]]:
    radii = random.uniform(0.05, 0.4, count).round(3)
    places = _random_positions(random, count, dimension)
    return [{"center": place, "radius": radius} for place, radius in zip(places, radii, strict=True)]


def listed_spheres(random: Random, dimension: int, folder: Path) -> Site:
    spheres = _spheres(random, int(random.integers(1, 7)), dimension)
    return Site({"obstacles": spheres}, [ball(**each) for each in spheres])


def listed_stars(random: Random, dimension: int, folder: Path) -> Site:
    """Generate a star, an ellipsoid or an L. Its surface is computed here, from the manual's definitions."""
    (center,) = _random_positions(random, 1, dimension)
    angle = random.uniform(0, 360)
    elevations = np.linspace(-1.5, 1.5, 25) if dimension == 3 else np.zeros(1)
    azimuths = np.linspace(0, 2 * np.pi, 60 if dimension == 3 else 300, endpoint=False)
    azimuth, elevation = (each.ravel() for each in np.meshgrid(azimuths, elevations))
    level = np.cos(elevation)
    rays = np.column_stack([level * np.cos(azimuth), level * np.sin(azimuth), np.sin(elevation)])[:, :dimension]
    turn = Rotation.from_euler("z", angle, degrees=True).as_matrix()[:dimension, :dimension]
    kind = str(random.choice(["star", "ellipsoid", "polygon"][: 5 - dimension]))
    shape: dict[str, Any] = {"kind": kind, "center": center, "angle_deg": angle}
    if kind == "star":
        lobes = int(random.integers(3, 8))
        shape |= {"radius": random.uniform(0.3, 0.6), "lobes": lobes, "depth": random.uniform(0.15, 0.4)}
        ripple = shape["depth"] * level**lobes * np.cos(lobes * azimuth)
        surface = shape["radius"] * (1 + ripple)[:, None] * rays
    elif kind == "ellipsoid":
        shape["semi_axes"] = random.uniform(0.25, 0.7, dimension)
        surface = shape["semi_axes"] * rays
    else:
        corners = random.uniform(0.3, 0.6) * np.array([[-1, -1], [1, -1], [1, 0], [0, 0], [0, 1], [-1, 1]])
        shape = {"kind": kind, "vertices": center + corners @ turn.T}
        surface = np.linspace(corners, np.roll(corners, 1, axis=0), 50, endpoint=False).reshape(-1, 2)
    return Site({"obstacles": [shape]}, dots(center + surface @ turn.T))


def table(random: Random, dimension: int, folder: Path) -> Site:
    spheres = _spheres(random, int(random.integers(3, 10)), dimension)
    unit, per_metre = [("m", 1), ("cm", 100), ("mm", 1000)][random.integers(3)]
    header = ",".join(f"{name} [{unit}]" for name in [*"xyz"[:dimension], "diameter"])
    rows = [[*each["center"], 2 * each["radius"]] for each in spheres]
    np.savetxt(folder / "table.csv", np.multiply(rows, per_metre), "%.10g", ",", header=header, comments="")
    return Site({"obstacles_file": folder / "table.csv"}, [ball(**each) for each in spheres])


def occupancy_map(random: Random, dimension: int, folder: Path) -> Site:
    """Generate a MovingAI map, or a ROS map that is rotated about its centre."""
    blocked = ndimage.gaussian_filter(random.normal(size=(48, 56)), 2.0) > 0.2
    if random.random() < 0.5:
        yaw = 0.0
        origin = np.zeros(2)
        rows = "".join("".join(row) + "\n" for row in np.where(blocked[::-1], "@", "."))
        (folder / "grid.map").write_text(f"type octile\nheight 48\nwidth 56\nmap\n{rows}")
        keys = {"map_file": folder / "grid.map", "map_resolution": _CELL}
    else:
        yaw = random.uniform(-0.5, 0.5)
        origin = (_MIDDLE - Rotation.from_euler("z", yaw).apply(_MIDDLE))[:2]
        Image.fromarray(np.where(blocked[::-1], 0, 254).astype(np.uint8)).save(folder / "ros.pgm")
        described = {"image": "ros.pgm", "resolution": _CELL, "origin": [*origin, yaw], "negate": 0}
        (folder / "ros.yaml").write_text(json.dumps(described | {"occupied_thresh": 0.65, "free_thresh": 0.196}))
        keys = {"map_file": folder / "ros.yaml"}
    walled = np.pad(blocked, 1, constant_values=True)
    middles = _CELL * (np.argwhere(walled.T) - 0.5)
    places = Rotation.from_euler("z", yaw).apply(np.insert(middles, 2, 0, axis=1)) + np.append(origin, HALF_HEIGHT)
    return Site(keys, [Geom("box", place, (_CELL / 2, _CELL / 2, HALF_HEIGHT), (0, 0, yaw)) for place in places])


def _solids(random: Random, dimension: int, kinds: list[str]) -> list[Geom]:
    """Return random solids: in any pose in 3D, and upright in 2D, so that every height has the same outline."""
    solids = []
    for place in _random_positions(random, int(random.integers(2, 7)), dimension):
        kind = str(random.choice(kinds))
        size = random.uniform(0.05, 0.5, {"sphere": 1, "capsule": 2, "cylinder": 2}.get(kind, 3))
        angles = random.uniform(-np.pi, np.pi, 3)
        corners = random.normal(0, 0.25, (8, 3))
        if dimension == 2:
            size[-1] = HALF_HEIGHT
            angles[:2] = 0
            corners = np.vstack([np.insert(corners[:, :2], 2, z, axis=1) for z in (-HALF_HEIGHT, HALF_HEIGHT)])
        position = np.append(place, HALF_HEIGHT)[:3]
        solids.append(Geom(kind, position, size, angles, corners if kind == "mesh" else None))
    return solids


def _as_text(*numbers: Any) -> str:
    return " ".join(map(repr, np.hstack(numbers).tolist()))


def mjcf_world(random: Random, dimension: int, folder: Path) -> Site:
    kinds = ["box", "cylinder", "capsule", "mesh"] + ["sphere", "ellipsoid"] * (dimension == 3)
    solids = _solids(random, dimension, kinds)
    root = Element("mujoco")
    SubElement(root, "compiler", angle="radian", eulerseq="XYZ")
    assets = SubElement(root, "asset")
    world = SubElement(root, "worldbody")
    SubElement(world, "geom", type="plane", size="10 10 1")
    for number, solid in enumerate(solids):
        body = SubElement(world, "body", pos=_as_text(solid.position), euler=_as_text(solid.angles))
        if solid.vertices is None:
            SubElement(body, "geom", type=solid.kind, size=_as_text(solid.size))
        else:
            SubElement(assets, "mesh", name=f"rock{number}", vertex=_as_text(*solid.vertices))
            SubElement(body, "geom", type="mesh", mesh=f"rock{number}")
    ElementTree(root).write(folder / "world.xml")
    return Site({"world_file": folder / "world.xml"}, solids)


def _sdf_sizes(solid: Geom) -> dict[str, Any]:
    if solid.kind in ("cylinder", "capsule"):
        return {"radius": solid.size[0], "length": 2 * solid.size[1]}
    if solid.kind == "box":
        return {"size": np.multiply(solid.size, 2)}
    return {"radius" if solid.kind == "sphere" else "radii": solid.size}


def gazebo_world(random: Random, dimension: int, folder: Path) -> Site:
    kinds = ["box", "cylinder", "capsule"] + ["sphere", "ellipsoid"] * (dimension == 3)
    solids = _solids(random, dimension, kinds)
    root = Element("sdf", version="1.9")
    world = SubElement(root, "world", name="default")
    for number, solid in enumerate(solids):
        model = SubElement(world, "model", name=f"solid{number}")
        SubElement(model, "static").text = "true"
        SubElement(model, "pose").text = _as_text(solid.position, 0, 0, solid.angles[2])
        link = SubElement(model, "link", name="link")
        SubElement(link, "pose").text = _as_text(0, 0, 0, solid.angles[:2], 0)
        geometry = SubElement(SubElement(link, "collision", name="collision"), "geometry")
        shape = SubElement(geometry, solid.kind)
        for tag, size in _sdf_sizes(solid).items():
            SubElement(shape, tag).text = _as_text(size)
    ElementTree(root).write(folder / "yard.world")
    return Site({"world_file": folder / "yard.world"}, solids)


def _crossing(random: Random, dimension: int, times: Array) -> Array:
    """Return the positions (m) at `times` of a mover that crosses the robot's path as the robot passes."""
    velocity = random.normal(size=dimension)
    velocity *= random.uniform(0.3, 1.5) / np.linalg.norm(velocity)
    return _random_positions(random, 1, dimension) + np.outer(times - random.uniform(1, 3.5), velocity)


def _interpolate_path(rows: Array, period: float, times: Array) -> Array:
    return np.column_stack([np.interp(times % period, rows[:, 0], column) for column in rows.T[1:]])


def scripted_movers(random: Random, dimension: int, folder: Path) -> Site:
    fixed = _spheres(random, 3, dimension)[1 : random.integers(1, 4)]
    listed = []
    movers = []
    for _ in range(random.integers(1, 4)):
        radius = random.uniform(0.1, 0.4)
        motion = random.choice(["velocity", "path", "loop"])
        times = np.array([0, 100.0 if motion == "velocity" else random.uniform(2.5, 5)])
        rows = np.column_stack([times, _crossing(random, dimension, times)])
        if motion == "loop":
            rows = np.vstack([rows, [2 * times[1], *rows[0, 1:]]])
        keys = {"path": rows.tolist(), "loop": bool(motion == "loop")}
        if motion == "velocity":
            keys = {"center": rows[0, 1:], "velocity": (rows[1, 1:] - rows[0, 1:]) / times[1]}
        listed.append(keys | {"radius": radius})
        movers.append(Mover(radius, partial(_interpolate_path, rows, rows[-1, 0] if motion == "loop" else np.inf)))
    return Site({"obstacles": fixed + listed}, [ball(**each) for each in fixed], tuple(movers))


def _interpolate_track(stamps: Array, places: Array, times: Array) -> Array:
    """Interpolate a track as mjnav does. A row is extrapolated at each end, to match its end velocities."""
    longer_stamps = np.pad(stamps, 1, "reflect", reflect_type="odd")
    longer_places = np.pad(places, [(1, 1), (0, 0)], "reflect", reflect_type="odd")
    is_there = (stamps[0] <= times) & (times <= stamps[-1])
    return np.where(is_there[:, None], PchipInterpolator(longer_stamps, longer_places)(times), np.nan)


def recorded_tracks(random: Random, dimension: int, folder: Path) -> Site:
    """Generate people who come and go, as `frame id x y`, an obsmat or a table with times."""
    start = random.uniform(0, 1)
    radius = random.uniform(0.15, 0.3)
    rows = []
    movers = []
    for person in range(random.integers(1, 6)):
        frames = 10 * np.arange(random.integers(0, 5), random.integers(8, 20))
        times = frames / _FPS - start
        places = _crossing(random, 2, times) + random.normal(0, 0.03, (len(times), 2))
        rows += [[frame, person, *place] for frame, place in zip(frames, places, strict=True)]
        movers.append(Mover(radius, partial(_interpolate_track, times, places)))
    columns = np.array(sorted(rows))
    keys = {"file": folder / "tracks.txt", "radius": radius, "start": start}
    form = random.choice(["plain", "obsmat", "table"])
    if form == "table":
        np.savetxt(folder / "tracks.txt", columns / [_FPS, 1, 1, 1], delimiter=",", header="time,id,x,y", comments="")
    else:
        np.savetxt(folder / "tracks.txt", np.insert(columns, [3, 4, 4, 4], 0, axis=1) if form == "obsmat" else columns)
        keys["fps"] = _FPS
    return Site({"tracks": keys}, [], tuple(movers))


SITES: dict[str, Callable[[Random, int, Path], Site]] = {
    "spheres": listed_spheres,
    "stars": listed_stars,
    "table": table,
    "map": occupancy_map,
    "MJCF": mjcf_world,
    "Gazebo": gazebo_world,
    "movers": scripted_movers,
    "tracks": recorded_tracks,
}
PLANAR = ("map", "tracks")
