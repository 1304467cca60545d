"""Load and cross AWS RoboMaker's small house and small warehouse, and check clearance against their triangles."""

import argparse
import re
import tempfile
import time
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import trimesh

import mjnav
from benchmarks.meters import in_a_new_process
from mjnav.jit import Array
from mjnav.loading import open_scene
from mjnav.planning import routing
from mjnav.planning.routes import distances_to_surfaces
from mjnav.world.clearance import World, build_world
from mjnav.world.world_files import WorldFile
from tests.formats.sdf_parts import link, mesh, model, write_world
from tests.world.buildings import distances_in_band, distances_in_space

HOUSE = {"start": (-3.5, -4.5), "goal": (7.5, -1.5)}
WAREHOUSE = {"start": (3.6, -5.9), "goal": (3.6, 1.8)}
_REPEATS = 3
_POINTS = 400


def cpu_seconds(call: Callable[[], object]) -> float:
    began = time.process_time()
    call()
    return time.process_time() - began


def opened(path: Path, trip: dict[str, Any], height: float | None) -> tuple[mjnav.Scenario, World]:
    """Read a world, and build the tables that clearance is measured with. Without a height it is 3D, at z = 1."""
    ends = {end: point if height else (*point, 1.0) for end, point in trip.items()}
    scenario = open_scene(path, {"robots.height": height}, radius=0.2, **ends).scenario
    return scenario, build_world((0, 0, 0), 100, [0.2], scenario.sources)


def _loading_seconds(path: Path, other: Path, height: float | None, with_route: bool) -> float:
    """Return the CPU time to load the house. Loading another world first imports and compiles everything."""
    mjnav.load(other, {"robots.height": 0.2}, **WAREHOUSE)
    if with_route:
        return cpu_seconds(lambda: mjnav.load(path, {"robots.height": height}, radius=0.2, **HOUSE))
    return cpu_seconds(lambda: opened(path, HOUSE, height))


def _loading_ratio(house: Path, warehouse: Path, height: float | None, with_route: bool) -> float:
    """Return the time to load the house over trimesh's, which is measured next so that the machine's load is alike."""
    return _loading_seconds(house, warehouse, height, with_route) / trimesh_seconds(house)


def trimesh_seconds(world: Path) -> float:
    """Return the CPU time that trimesh takes to read each collision mesh that a world uses, once."""
    text = re.sub(r"<!--.*?-->", "", world.read_text(), flags=re.DOTALL)
    folders = {world.parents[1] / "models" / name for name in re.findall(r"model://([\w.-]+)", text)}
    files = [file for folder in folders for file in folder.glob("meshes/*collision*")]
    times = [cpu_seconds(lambda: [trimesh.load(file) for file in files]) for _ in range(1 + _REPEATS)]
    return float(np.median(times[1:]))


def trip_seconds(scene: Path, overrides: dict[str, Any]) -> tuple[float, float]:
    """Return the median CPU time to cross the house with a route to plan, and with the route already planned."""
    scenario = mjnav.load(scene, overrides, radius=0.2, **HOUSE)
    assert mjnav.run(scenario).verdict == "reached"
    times = []
    for _ in range(_REPEATS):
        routing._planned.cache_clear()
        times.append([cpu_seconds(lambda: mjnav.run(scenario)) for _ in range(2)])
    with_planning, without_planning = np.median(times, axis=0)
    return float(with_planning), float(without_planning)


def split(triangles: Array, count: int) -> Array:
    """Return the same surface, with each triangle cut into a fan of `count`."""
    shares = np.linspace(0, 1, count + 1)[:, None, None]
    along = triangles[:, 1] + shares * (triangles[:, 2] - triangles[:, 1])
    apexes = np.broadcast_to(triangles[:, 0], along[1:].shape)
    return np.stack([apexes, along[:-1], along[1:]], axis=2).reshape(-1, 3, 3)


def written(folder: Path, meshes: dict[str, Array]) -> Path:
    """Write meshes as STL files, and a world that holds them."""
    folder.mkdir()
    for name, triangles in meshes.items():
        trimesh.Trimesh(**trimesh.triangles.to_kwargs(triangles), process=False).export(folder / f"{name}.stl")
    models = [model(name, link(geometry=mesh(folder / f"{name}.stl"))) for name in meshes]
    return Path(write_world(folder, *models))


def clearance_errors(path: Path, trip: dict[str, Any], height: float | None) -> Array:
    """Return how much less than the distance to the triangles mjnav measures (m), at free points near surfaces."""
    scenario, world = opened(path, trip, height)
    source = WorldFile.of(scenario)
    assert source
    triangles = np.concatenate([each.triangles for each in source.contents.meshes])
    random = np.random.default_rng(0)
    chosen = triangles[random.integers(len(triangles), size=_POINTS)]
    points = np.sum(chosen * random.dirichlet([1, 1, 1], _POINTS)[..., None], axis=1)
    points = (points + random.normal(0, 0.2, points.shape))[:, : scenario.dimension]
    if source.floor and height:
        level = source.floor.level
        exact = distances_in_band(triangles, points, level + 0.001, level + height)
    else:
        exact = distances_in_space(triangles, points)
    found = distances_to_surfaces(world, points)
    primitives = replace(source, contents=replace(source.contents, meshes=()))  # The house has two balls.
    exact = np.minimum(exact, distances_to_surfaces(build_world((0, 0, 0), 100, [0.2], [primitives]), points))
    return np.asarray(exact - found)[found > 0]


def report_clearance(house: Path, warehouse: Path) -> None:
    for name, path, trip in (("house", house, HOUSE), ("warehouse", warehouse, WAREHOUSE)):
        for height in (0.2, 1.4, None):
            errors = 1000 * clearance_errors(path, trip, height)
            robot = f"{height} m tall" if height else "in 3D"
            print(f"{name}, {robot}: understated by {errors.min():.2f} to {errors.max():.2f} mm, {len(errors)} points")


def report_loading(house: Path, warehouse: Path) -> None:
    cases = {"in 2D": (0.2, False), "in 2D, with a route": (0.2, True), "in 3D": (None, False)}
    for label, case in cases.items():
        results = [in_a_new_process(_loading_ratio, house, warehouse, *case) for _ in range(_REPEATS)]
        ratio, megabytes = np.median(results, axis=0)
        print(f"loading the house {label}: {ratio:.2f} times what trimesh takes for its meshes, in {megabytes:.0f} MB")


def report_scaling(house: Path, warehouse: Path) -> None:
    contents = opened(house, HOUSE, 0.2)[0].world_file
    assert contents
    with tempfile.TemporaryDirectory() as folder:
        families = {
            "the house, cut finer": [
                {each.name: split(each.triangles, n) for each in contents.meshes} for n in (3, 30)
            ],
            "a torus": [{"torus": np.array(trimesh.creation.torus(2, 0.5, n, n).triangles)} for n in (50, 158)],
        }
        for number, (label, worlds) in enumerate(families.items()):
            paths = [written(Path(folder, f"{number}.{index}"), meshes) for index, meshes in enumerate(worlds)]
            counts = " to ".join(f"{sum(map(len, meshes.values())):,}" for meshes in worlds)
            for height in (0.2, None):
                coarse, fine = (in_a_new_process(_loading_seconds, path, warehouse, height, False)[0] for path in paths)
                dimension = "2D" if height else "3D"
                print(f"{label}, {dimension}, from {counts} triangles: {fine / coarse:.1f} times, to {fine:.1f} s")


def report_trip(house: Path, slam_map: Path) -> None:
    ratios = np.divide(trip_seconds(house, {"robots.height": 0.2}), trip_seconds(slam_map, {}))
    print(f"a trip over one on the SLAM map: {ratios[0]:.2f} with planning, and {ratios[1]:.2f} without")


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.buildings", description=__doc__)
    parser.add_argument("folder", type=Path, help="the folder that holds the two packages")
    parser.add_argument("--map", type=Path, help="the YAML file of the house's SLAM map, to compare trips with")
    arguments = parser.parse_args()
    house, warehouse = (next(arguments.folder.rglob(f"small_{name}.world"), None) for name in ("house", "warehouse"))
    if not (house and warehouse):
        parser.error(f"{arguments.folder}: it must hold small_house.world and small_warehouse.world")
    report_clearance(house, warehouse)
    report_loading(house, warehouse)
    if arguments.map:
        report_trip(house, arguments.map)
    report_scaling(house, warehouse)


if __name__ == "__main__":
    main()
