"""Mutated files must load or be refused, and 5,000 edits of MJCF be simulated as written or refused."""

import io
import json
import re
import shutil
import tempfile
import time
import traceback
import warnings
from collections import Counter
from collections.abc import Callable
from enum import Enum
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import trimesh

import mjnav
from benchmarks.edits import SOUND, fate_of_edit
from benchmarks.gazebo_files import write_depot
from benchmarks.log_files import write_logs
from benchmarks.meters import on_all_cores
from mjnav.formats.logs import read_log
from mjnav.formats.map_files import ros_files
from mjnav.geometry.occupancy import OccupancyMap
from mjnav.mjcf.scene.writer import scene_xml
from mjnav.scenario.bundled import scene_path
from mjnav.setup.prepare import prepare
from mjnav.studies.barn.study import BarnStudy
from mjnav.studies.fit.inputs import FitScene
from mjnav.studies.fit.ranges import with_fitted_ranges
from mjnav.studies.fit.study import FitStudy
from mjnav.studies.search.problem import SearchProblem
from mjnav.support.displayable import Displayable
from mjnav.support.problems import errors_in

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
_POSE_ERROR = "position_bias = [0.02, 0.0]\nposition_drift = 0.01\nheading_bias_deg = 2.0\nheading_noise_deg = 0.5\n"
_LIDAR = "[lidar]\nbeams = 90\nfov_deg = 270.0\nrange = 5.0\nrate = 10.0\nnoise = 0.01\n"
_LIDAR += "offset = [0.02, 0.0]\nmin_range = 0.05\nangle_min_deg = -135.0\ndropout = 0.1\n"
_WHEELED = """[[robots]]
start = [0.5, 0.5]
goal = [3.5, 2.5]
heading_deg = 90.0
vehicle = {{ kind = "wheeled", model = "{}", max_speed = 1.0, max_turn_rate = 2.0, floor_friction = 0.8 }}
"""
_WHEEL_SPEEDS = """[robots.vehicle]
kind = "wheeled"
drive = "wheel_speeds"
max_speed = 1.0
max_turn_rate = 2.0
max_acceleration = 3.0
max_turn_acceleration = 6.0
speed_gain = 1.0
turn_gain = 1.875
"""
_LOADED_SKID_STEER = """<robot name="loaded" xmlns:xacro="http://www.ros.org/wiki/xacro">
  <xacro:arg name="mass" default="1"/>
  <xacro:include filename="$(find skid_description)/urdf/skid.urdf"/>
  <link name="crate">
    <collision><geometry><mesh filename="package://skid_description/meshes/crate.stl"/></geometry></collision>
    <collision><geometry><mesh filename="package://skid_description/meshes/crate.dae"/></geometry></collision>
    <visual><geometry>
      <mesh filename="file://$(find skid_description)/meshes/crate.dae" scale="1 1 2"/>
    </geometry></visual>
    <inertial><mass value="$(arg mass)"/><inertia ixx="0.01" iyy="0.01" izz="0.01" ixy="0" ixz="0" iyz="0"/></inertial>
  </link>
  <joint name="lift" type="prismatic">
    <parent link="base_link"/><child link="crate"/><origin xyz="0 0 ${0.06 + 0.05}"/><axis xyz="0 0 1"/>
    <limit lower="0.01" upper="0.2" effort="50" velocity="0.1"/>
  </joint>
  <ros2_control name="base"><joint name="front_left">
    <command_interface name="velocity"><param name="max">20</param></command_interface>
  </joint></ros2_control>
  <gazebo><plugin filename="libgazebo_ros_diff_drive.so">
    <left_joint>front_left</left_joint><right_joint>front_right</right_joint><max_wheel_torque>3</max_wheel_torque>
  </plugin></gazebo>
</robot>"""
_URDF_KEYS = """[robots.vehicle]
model = "skid_description/urdf/loaded.xacro"
xacro_args = { mass = 0.5 }
wheels = ["front_left", "front_right", "rear_left", "rear_right"]
max_wheel_torque = 3.0
max_speed = 2.5
"""
_YARD = """
obstacles = [{ center = [0.0, 1.0], radius = 0.3 }]
robots = [{ start = [0.0, 0.0], goal = [-0.3, 0.05], vehicle = { kind = "wheeled", model = "diffdrive" } }]
"""
_POST = "[[obstacles]]\ncenter = [2.0, 1.0]\nradius = 0.3\n"
_GUARDED = f"""{_CRUISING}delay = 0.02
lag = 0.01
position_noise = 0.005
position_bias = [0.02, 0.0]
[guard]
mass = [0.7, 2.0]
drag = 1.25
disturbance = 0.1
margin = 0.02
risk = 1e-6
{_ROBOT}{_POST}"""
_EVENTFUL = f"""wind = [1.0, 0.0]
{_CRUISING}{_ROBOT}payload = 0.5
drag = {{ kind = "coulomb", alpha = 4.0, force = 0.5 }}
{_POST}[[events]]
time = 0.1
set = {{ "robots.mass" = 0.6, "robots.payload" = 0.0, "robots.drag.alpha" = 2.0, wind = [2.0, 0.0] }}
[[events]]
time = 0.2
set = {{ "robots.goal" = [3.0, 3.0], "hardware.force_limit" = 8.0, "hardware.position_bias" = [0.1, 0.0] }}
"""
_WORN_WHEELS = f"""{_CRUISING}{_POSE_ERROR}{_LIDAR}height = 0.1
[guard]
braking = 1.5
margin = 0.02
{_ROBOT.replace("radius = 0.1", "payload = 0.5")}{_WHEEL_SPEEDS}model = "diffdrive"
effectiveness = [0.7, 1.0]
{_POST}[[events]]
time = 0.1
set = {{ "robots.vehicle.floor_friction" = 0.5, "robots.vehicle.effectiveness" = [1.0, 0.5] }}
"""
_WORN_ROTOR = """controller = { cruise_speed = 1.0 }
events = [{ time = 0.1, set = { "robots.payload" = 0.0, "robots.vehicle.effectiveness" = 0.9 } }]
[[robots]]
start = [0.0, 0.0, 1.0]
goal = [2.0, 1.0, 1.0]
payload = 0.2
vehicle = { model = "quadrotor", effectiveness = [0.9, 1.0, 1.0, 1.0] }
"""
_NUMBERS = b"nan inf -1 0 3 0.001 1e308 1e-320 1e-9 1e6 1e11 -1e11 999999999999999999999999999999".split()
_OTHERS = [*b"true 'x' [] {} [[1]] \0 \xff\xfe ' < & 2020-01-01 \xc3\xa9".split(), b"\n", b"0.5 0.5"]
_JSON_VALUES = [None, "x", [], {}, [[1]], ["x"], {"x": 1}, True, -1, 0, 0.5, 1e308, 10**400]
_SAVED = Path(__file__).parents[1] / "tests" / "saved"
SLOW_SECONDS = 10.0
"""An input that takes more CPU time (s) than this is reported as slow."""


class Sample(NamedTuple):
    file: Path
    """The file to mutate."""
    given: Path
    """The scene or folder that a user would name, and that leads mjnav to read `file`."""
    use: Callable[[Path], object]


class Findings(NamedTuple):
    tally: Counter[str]
    faults: list[str]
    """A report of each input that crashed, warned, or was refused without a file's name."""
    slow: list[int]


def _check(scene: Path) -> object:
    return mjnav.check(mjnav.load(scene, row=0 if scene.suffix == ".scen" else None))


def _prepare_barn(folder: Path) -> object:
    """Do everything that `mjnav.barn` does before its first rollout."""
    return BarnStudy(folder, None, {}, None)


def _read_every_attribute(folder: Path) -> None:
    """Open a saved result and read every attribute, since most are computed on demand."""
    pending = [mjnav.read(folder)]
    while pending:
        part = pending.pop()
        if isinstance(part, dict | list):
            pending += part.values() if isinstance(part, dict) else part
        elif type(part).__module__.startswith(("mjnav.results", "mjnav.rollout", "mjnav.studies")):
            repr(part)
            if isinstance(part, Displayable):
                part.describe()
            names = [] if isinstance(part, Enum) else [name for name in dir(part) if not name.startswith("_")]
            pending += [getattr(part, name) for name in names]


def _prepare_search(folder: Path) -> None:
    """Open a saved fit, and do everything that `--ranges-from` does before the first rollout."""
    _read_every_attribute(folder)
    scenario, bounds = with_fitted_ranges(mjnav.load("spheres2d"), None, folder)
    with errors_in(folder):
        SearchProblem.checked(scenario, bounds, False, None, 0.0, 10, 0, "mujoco", None, False)


def saved_results(folder: Path, release: str = "*") -> list[Sample]:
    """Copy the saved results of every kind, and return each file that `mjnav.read` opens."""
    results = sorted(Path(shutil.copytree(_SAVED, folder / "saved")).glob(f"{release}/*/"))
    return [
        Sample(file, result, _prepare_search if result.name == "fit" else _read_every_attribute)
        for result in results
        for file in sorted(result.rglob("*.*"))
        if file.name not in ("scene.xml", "tuned.toml", "drive.csv")
    ]


def _audit_and_prepare_fit(log: Path) -> None:
    """Audit a log of the bundled diffdrive. If it has commands, do what `fit` does before its first rollout."""
    scenario = mjnav.load(log.with_name("yard.toml"))
    mjnav.audit(scenario, log).describe()
    if read_log(log).commands:
        FitStudy(FitScene(scenario), read_log(log), None)


def logs(folder: Path) -> list[Sample]:
    """Write a log in every format, and return each of their files."""
    samples = []
    for log in write_logs(folder):
        log.with_name("yard.toml").write_text(_YARD)
        files = sorted(log.iterdir()) if log.is_dir() else [log]
        samples += [Sample(file, log, _audit_and_prepare_fit) for file in files]
    return samples


def _check_and_start(scene: Path) -> None:
    """Check a scene, and simulate its first moments."""
    scenario = mjnav.load(scene)
    with errors_in(scene):
        mjnav.check(scenario).describe()
        mjnav.run(scenario.updated({"duration": min(scenario.duration, 0.3)})).describe()


def guards_and_events(folder: Path) -> list[Sample]:
    """Write scenarios with guards, events and the keys that events set, and their exports."""
    texts = {"guarded": _GUARDED, "eventful": _EVENTFUL, "worn_wheels": _WORN_WHEELS, "worn_rotor": _WORN_ROTOR}
    for name, text in texts.items():
        scene = folder / f"{name}.toml"
        scene.write_text(text)
        scene.with_suffix(".xml").write_text(scene_xml(prepare(mjnav.load(scene)), 1e-3, "", plain=False))
    return [Sample(file, file, _check_and_start) for file in sorted(folder.iterdir())]


def gazebo_package(folder: Path) -> list[Sample]:
    """Write a Gazebo world with includes and meshes, and return each of its files."""
    scene, files = write_depot(folder)
    return [Sample(file, scene, _check) for file in files]


def _barn(folder: Path) -> list[Sample]:
    world = folder / "world_0.world"
    path = folder / "path_files" / "path_0.npy"
    path.parent.mkdir(parents=True)
    world.write_text(_GAZEBO)
    np.save(path, [[10, 0], [10, 20]])
    return [Sample(file, folder, _prepare_barn) for file in (world, path)]


def robot_descriptions(folder: Path) -> list[Sample]:
    """Write a URDF file, a xacro file that includes it, their packages and meshes, and scenarios that use them."""
    package = Path(shutil.copytree(Path(__file__).parent / "skid_description", folder / "skid_description"))
    cart = Path(shutil.copy(Path(__file__).parents[1] / "examples" / "cart.urdf.xacro", folder))
    for suffix in ("stl", "dae"):
        trimesh.creation.box((0.1, 0.1, 0.1)).export(package / "meshes" / f"crate.{suffix}")
    loaded = package / "urdf" / "loaded.xacro"
    loaded.write_text(_LOADED_SKID_STEER)
    scenes = {name: folder / f"{name}.toml" for name in ("cart", "loaded")}
    scenes["cart"].write_text(f'{_CRUISING}{_ROBOT}vehicle = {{ model = "cart.urdf.xacro" }}')
    scenes["loaded"].write_text(f'model_paths = ["."]\n{_CRUISING}{_ROBOT}{_URDF_KEYS}')
    files = [scenes["loaded"], *sorted(package.rglob("*.*"))]
    return [Sample(cart, scenes["cart"], _check), *(Sample(file, scenes["loaded"], _check) for file in files)]


def inputs(folder: Path) -> list[Sample]:
    """Write and return a file of every input format."""
    walls = OccupancyMap(np.pad(np.ones((2, 3), bool), 5), 0.3)
    files = {
        "shapes.toml": _SHAPES + _ROBOT + "route = [[1.0, 1.0]]\n",
        "fleet.toml": _ROBOT + _FLEET + "[[obstacles]]\ncenter = [-5.0, -5.0]\nradius = 1.0\n",
        "trees.csv": "x,y,radius\n2,-1,0.25\n-3,1.5,0.5\n",
        "grid.map": "type octile\nheight 3\nwidth 4\nmap\n....\n.@T.\n....\n",
        "drone.xml": scene_path("vehicles/quadrotor").read_text(),
        "rover.xml": scene_path("vehicles/rover").read_text(),
        "diffdrive.xml": scene_path("vehicles/diffdrive").read_text(),
        "rover.toml": _CRUISING + _WHEELED.format("rover.xml"),
        "wheel_speeds.toml": _CRUISING + _ROBOT + _WHEEL_SPEEDS,
        "diffdrive.toml": _CRUISING + _LIDAR + _WHEELED.format("diffdrive.xml"),
        "grid.map.scen": "version 1\n0\tgrid.map\t4\t3\t0\t0\t3\t2\t5.0\n",
        "obsmat.txt": "1.0e+00 1.0e+00 5.0e+00 0 5.0e+00 0.5 0 0.2\n1.1e+01 1.0e+00 5.2e+00 0 5.1e+00 0.5 0 0.2\n",
        "obsmat.toml": f'tracks = {{ file = "obsmat.txt", fps = 25.0, radius = 0.2 }}\n{_ROBOT}',
        "room.xml": _ROOM,
        "frames.txt": "0 1 5.0 5.0\n0 2 -3.0 1.0\n10 1 5.2 5.1\n10 2 -3.0 1.5\n20 2 -3.1 2.0\n",
        "people.csv": "time,id,x,y,radius\n0,Ann,5,5,0.3\n1,Ann,5.5,5,0.3\n2,Ann,6,5.5,0.3\n",
        "movers.toml": _ROBOT + _MOVERS,
        "frames.toml": f'tracks = {{ file = "frames.txt", fps = 25.0, start = 0.1 }}\n{_CRUISING}{_ROBOT}',
        "people.toml": f'tracks = {{ file = "people.csv" }}\n{_ROBOT}{_MOVERS}',
        "scanning.toml": f'{_CRUISING}{_POSE_ERROR}{_LIDAR}{_ROBOT}route = "auto"\n{_MOVERS}',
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
    for name in ("shapes", "fleet", "grid", "drone", "people", "scanning", "diffdrive", "room"):
        xml = scene_xml(prepare(mjnav.load(folder / f"{name}.toml")), 1e-3, "", plain=False)
        (folder / f"{name}.scene.xml").write_text(xml)
    readers = {"trees.csv": "csv", "grid.map": "grid", "walls.yaml": "ros", "walls.png": "ros", "drone.xml": "drone"}
    readers |= {"room.xml": "room", "yard.world": "yard", "frames.txt": "frames", "people.csv": "people"}
    readers |= {"obsmat.txt": "obsmat", "rover.xml": "rover", "diffdrive.xml": "diffdrive"}
    scenes = [
        Sample(file, folder / f"{readers[file.name]}.toml" if file.name in readers else file, _check)
        for file in sorted(folder.iterdir())
    ]
    return scenes + _barn(folder / "BARN") + robot_descriptions(folder / "robots")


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


def _retyped(content: bytes, random: np.random.Generator) -> bytes:
    """Return valid JSON in which one value has another type. Changing bytes seldom produces that."""
    record = json.loads(content)
    holder = record
    while True:
        key = list(holder if isinstance(holder, dict) else range(len(holder)))[random.integers(len(holder))]
        if not (holder[key] and isinstance(holder[key], dict | list)) or random.random() < 0.2:
            break
        holder = holder[key]
    holder[key] = _JSON_VALUES[random.integers(len(_JSON_VALUES))]
    return json.dumps(record).encode()


def _reshaped(content: bytes, random: np.random.Generator) -> bytes:
    """Return a valid archive with one wrong array. A changed byte would only fail the archive's checksum."""
    arrays = dict(np.load(io.BytesIO(content)))
    name = random.choice(list(arrays))
    array = arrays.pop(name)
    others = [array[:0], array[1:], array[..., None], array.astype(str), np.float64(1)]
    arrays |= {name: others[random.integers(len(others))]} if random.random() < 0.9 else {}
    archive = io.BytesIO()
    np.savez(archive, **arrays)
    return archive.getvalue()


def _overwritten(content: bytes, random: np.random.Generator) -> bytes:
    """Return a bag of the same length, with one byte or one float changed. Another length only breaks the index."""
    if random.random() < 0.5:
        pattern, other = rb"[^\0]", random.bytes(1)
    else:
        pattern, other = rb"(?s).{6}[\xb0-\xff][\x3f\xbf]", np.float64(random.choice(_NUMBERS)).tobytes()
    found = list(re.finditer(pattern, content))
    start, end = found[random.integers(len(found))].span()
    return content[:start] + other + content[end:]


def _damaged(file: Path, random: np.random.Generator) -> bytes:
    by_suffix = {".json": _retyped, ".npz": _reshaped} | dict.fromkeys((".bag", ".db3", ".mcap"), _overwritten)
    change = by_suffix[file.suffix] if file.suffix in by_suffix and random.random() < 0.5 else _mutated
    return change(file.read_bytes(), random)


def _try_sample(sample: Sample) -> str:
    """Use a sample. Return `loaded`, `refused`, or a report of what went wrong."""
    try:
        sample.use(sample.given)
    except mjnav.InputError as error:
        is_named = sample.file.name in str(error) or str(sample.given) in str(error)
        return "refused" if is_named else f"no file is named in: {error}"
    except Exception:
        return traceback.format_exc(limit=-2)
    return "loaded"


def fuzz(seeds: range, write_samples: Callable[[Path], list[Sample]] = inputs) -> Findings:
    """Mutate and use one file for each seed, cycling through the samples."""
    findings = Findings(Counter(), [], [])
    with tempfile.TemporaryDirectory() as scratch, warnings.catch_warnings(action="error"):
        samples = write_samples(Path(scratch))
        for given, use in dict.fromkeys(sample[1:] for sample in samples):  # so that compiling is not timed
            use(given)
        for seed in seeds:
            sample = samples[seed % len(samples)]
            original = sample.file.read_bytes()
            sample.file.write_bytes(_damaged(sample.file, np.random.default_rng(seed)))
            began = time.process_time()
            fate = _try_sample(sample)
            if fate in ("loaded", "refused"):
                findings.tally[fate] += 1
            else:
                findings.faults.append(f"seed {seed}, {sample.file.relative_to(scratch)}: {fate}")
            if time.process_time() - began > SLOW_SECONDS:
                findings.slow.append(seed)
            sample.file.write_bytes(original)
    return findings


def _counts(what: str, findings: Findings) -> dict[str, object]:
    counts = {**findings.tally, f"took over {SLOW_SECONDS:g} s": findings.slow, "faults": len(findings.faults)}
    return {f"{what} {name}": count for name, count in counts.items()} | dict.fromkeys(findings.faults, "")


def measure() -> dict[str, object]:
    mutations = _counts("inputs", fuzz(range(10_000))) | _counts("results", fuzz(range(5_000), saved_results))
    mutations |= _counts("Gazebo packages", fuzz(range(2_000), gazebo_package))
    mutations |= _counts("results of 0.3.0", fuzz(range(1_500), lambda folder: saved_results(folder, "0.3.0")))
    mutations |= _counts("robot descriptions", fuzz(range(160), robot_descriptions))
    mutations |= _counts("logs", fuzz(range(350), logs))
    mutations |= _counts("guards and events", fuzz(range(560), guards_and_events))
    fates = on_all_cores(fate_of_edit, range(5_000))
    edits = {f"edits {outcome}": count for outcome, count in Counter(fate.outcome for fate in fates).items()}
    return mutations | edits | {fate.edit: fate.outcome for fate in fates if fate.outcome not in SOUND}
