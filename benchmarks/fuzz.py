"""10,000 mutated files must load or be refused, and 5,000 edits of MJCF be simulated as written or refused."""

import re
import tempfile
import time
import traceback
import warnings
from collections import Counter
from pathlib import Path
from typing import Any

import numpy as np

import mjnav
from benchmarks.edits import SOUND, fate_of_edit
from benchmarks.meters import on_all_cores
from mjnav.geometry.occupancy import OccupancyMap
from mjnav.mjcf.scene.writer import scene_xml
from mjnav.scenario.bundled import scene_path
from mjnav.scenario.setup import prepare
from mjnav.world.map_files import ros_files

_ROBOT = "[[robots]]\nstart = [0.5, 0.5]\ngoal = [3.5, 2.5]\nradius = 0.1\n"
_SHAPES = """
duration = 10.0
[controller]
tau = 0.1
escape = true
[hardware]
rate = 100.0
delay = 0.01
obstacle_range = 1.0
[disturbance]
amplitude = [1.0, 1.0]
frequency = [0.5, 0.4]
[[obstacles]]
kind = "star"
center = [2.0, -2.0]
radius = 1.0
lobes = 3
depth = 0.3
[[obstacles]]
kind = "polygon"
vertices = [[5.0, 0.0], [6.0, 0.0], [6.0, 1.0]]
[[obstacles]]
kind = "ellipsoid"
center = [-2.0, 2.0]
semi_axes = [1.0, 0.5]
"""
_FLEET = """
[[robots]]
start = [5.0, 5.0]
goal = [-3.0, 4.0]
drag = { kind = "linear", alpha = 1.0 }
[fleet]
spacing = 0.5
"""
_ROOM = """<mujoco>
  <asset><mesh name="rock" vertex="0 0 0  1 0 0  0 1 0  0 0 1"/></asset>
  <worldbody>
    <geom type="plane" size="5 5 1"/>
    <geom type="mesh" mesh="rock" pos="2 -2 0"/>
    <body pos="2 1 0.5" euler="0 20 30">
      <geom type="box" size="0.2 0.3 0.5"/><geom type="cylinder" size="0.1 0.7"/>
    </body>
  </worldbody>
</mujoco>"""
_GAZEBO = """<sdf version="1.6"><world name="yard">
  <model name="post"><static>1</static><pose>2 1 0.5 0 0.2 0</pose><link name="link"><collision name="c">
    <geometry><cylinder><radius>0.2</radius><length>1</length></cylinder></geometry>
  </collision></link></model>
  <state><model name="post"><pose>2 1.2 0.5 0 0 0</pose><scale>1 1 1</scale></model></state>
</world></sdf>"""
_MOVERS = """
[[obstacles]]
center = [2.0, 4.0]
radius = 0.3
velocity = [0.0, -0.5]
[[obstacles]]
radius = 0.3
path = [[0.0, 6.0, 1.0], [4.0, 3.0, 6.0], [8.0, 6.0, 1.0]]
loop = true
"""
_CRUISING = "[controller]\ncruise_speed = 1.0\n[hardware]\nrate = 50.0\nforce_limit = 10.0\n"
_LIDAR = "[lidar]\nbeams = 90\nfov_deg = 270.0\nrange = 5.0\nrate = 10.0\nnoise = 0.01\n"
_NUMBERS = b"nan inf -1 0 3 0.001 1e308 1e-320 1e-9 1e6 1e11 -1e11 999999999999999999999999999999".split()
_OTHERS = [*b"true 'x' [] {} [[1]] \0 \xff\xfe ' < & 2020-01-01 \xc3\xa9".split(), b"\n", b"0.5 0.5"]
PATIENCE = 10.0
"""Seconds."""


def _write_samples(folder: Path) -> dict[str, str]:
    """Returns, for each file to mutate, the scene that reads it."""
    walls = OccupancyMap(np.pad(np.ones((2, 3), bool), 5), 0.3)
    files = {
        "shapes.toml": _SHAPES + _ROBOT + "route = [[1.0, 1.0]]\n",
        "fleet.toml": _ROBOT + _FLEET + "[[obstacles]]\ncenter = [-5.0, -5.0]\nradius = 1.0\n",
        "trees.csv": "x,y,radius\n2,-1,0.25\n-3,1.5,0.5\n",
        "grid.map": "type octile\nheight 3\nwidth 4\nmap\n....\n.@T.\n....\n",
        "drone.xml": scene_path("vehicles/quadrotor").read_text(),
        "room.xml": _ROOM,
        "frames.txt": "0 1 5.0 5.0\n0 2 -3.0 1.0\n10 1 5.2 5.1\n10 2 -3.0 1.5\n20 2 -3.1 2.0\n",
        "people.csv": "time,id,x,y,radius\n0,Ann,5,5,0.3\n1,Ann,5.5,5,0.3\n2,Ann,6,5.5,0.3\n",
        "movers.toml": _ROBOT + _MOVERS,
        "frames.toml": f'tracks = {{ file = "frames.txt", fps = 25.0, start = 0.1 }}\n{_CRUISING}{_ROBOT}',
        "people.toml": f'tracks = {{ file = "people.csv" }}\n{_ROBOT}{_MOVERS}',
        "scanning.toml": f'{_CRUISING}{_LIDAR}{_ROBOT}route = "auto"\n{_MOVERS}',
        "yard.world": _GAZEBO,
        "room.toml": f'world_file = "room.xml"\n{_CRUISING}{_ROBOT}',
        "yard.toml": f'world_file = "yard.world"\n{_CRUISING}{_ROBOT}route = "auto"\n',
        "csv.toml": f'obstacles_file = "trees.csv"\n{_ROBOT}',
        "ros.toml": f'map_file = "walls.yaml"\n{_ROBOT}route = "auto"\n',
        "grid.toml": f'map_file = "grid.map"\nmap_resolution = 1.0\n{_ROBOT}',
        "drone.toml": '[[robots]]\nstart = [0, 0, 0]\ngoal = [1, 1, 1]\nvehicle = { model = "drone.xml" }',
    }
    for name, content in (ros_files(walls, "walls") | {name: text.encode() for name, text in files.items()}).items():
        (folder / name).write_bytes(content)
    for name in ("shapes", "fleet", "grid", "drone", "people", "scanning"):
        xml = scene_xml(prepare(mjnav.load(folder / f"{name}.toml")), 1e-3, "", plain=False)
        (folder / f"{name}.scene.xml").write_text(xml)
    readers = {"trees.csv": "csv", "grid.map": "grid", "walls.yaml": "ros", "walls.png": "ros", "drone.xml": "drone"}
    readers |= {"room.xml": "room", "yard.world": "yard", "frames.txt": "frames", "people.csv": "people"}
    return {p.name: f"{readers[p.name]}.toml" if p.name in readers else p.name for p in sorted(folder.iterdir())}


def _mutated(content: bytes, random: np.random.Generator) -> bytes:
    def pick(choices: list) -> Any:
        return choices[random.integers(len(choices))]

    for _ in range(pick([1, 1, 1, 2, 3])):
        on_a_number = random.random() < 0.5
        pattern = rb"(?<![\w.])-?\d[\d.e-]*" if on_a_number else pick([rb"[\w.]+", rb"[^\n]*\n", rb"(?s)."])
        # Near the top, or most mutations would land among a mesh's vertices.
        found = list(re.finditer(pattern, content[:9000])) or [re.match(b"", content)]
        other = pick(_NUMBERS) if on_a_number else pick([pick(_OTHERS), pick(found)[0], b"", random.bytes(1)])
        start, end = pick(found).span()
        content = content[:start] + other + (b"" if random.random() < 0.03 else content[end:])
    return content


def fuzz(seeds: range) -> tuple[Counter[str], list[str], list[int]]:
    """How the inputs fared, a report of each that crashed or warned, and the seeds of those that were slow."""
    tally, faults, slow = Counter[str](), [], []
    with tempfile.TemporaryDirectory() as scratch, warnings.catch_warnings(action="error"):
        scenes = list(_write_samples(folder := Path(scratch)).items())
        for _, scene in scenes:  # so that compiling is not timed
            mjnav.check(mjnav.load(folder / scene))
        for seed in seeds:
            name, scene = scenes[seed % len(scenes)]
            original = (folder / name).read_bytes()
            (folder / name).write_bytes(_mutated(original, np.random.default_rng(seed)))
            began = time.process_time()
            try:
                mjnav.check(mjnav.load(folder / scene))
                tally["loaded"] += 1
            except mjnav.InputError:
                tally["refused"] += 1
            except Exception:
                faults.append(f"seed {seed}, {name}: {traceback.format_exc(limit=-2)}")
            if time.process_time() - began > PATIENCE:
                slow.append(seed)
            (folder / name).write_bytes(original)
    return tally, faults, slow


def measure() -> dict[str, object]:
    tally, faults, slow = fuzz(range(10_000))
    counts = {"loaded": tally["loaded"], "refused": tally["refused"], f"took over {PATIENCE:g} s": slow}
    mutations = counts | {"tracebacks": len(faults)} | dict.fromkeys(faults, "")
    fates = on_all_cores(fate_of_edit, range(5_000))
    edits = {f"edits {outcome}": count for outcome, count in Counter(fate.outcome for fate in fates).items()}
    return mutations | edits | {fate.edit: fate.outcome for fate in fates if fate.outcome not in SOUND}
