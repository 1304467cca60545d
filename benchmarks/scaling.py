"""How cost grows with obstacles, duration, robots and map size."""

import tempfile
import tracemalloc
from pathlib import Path

import numba
import numpy as np

import mjnav
from benchmarks.meters import case, in_a_new_process, seconds, warm_seconds
from mjnav.formats.map_files import ros_files
from mjnav.geometry.occupancy import OccupancyMap
from mjnav.jit import table
from mjnav.law.control import COMMAND, evaluate
from mjnav.plants.engine.simulation import EngineRun
from mjnav.rollout.recording import record
from mjnav.rollout.verdict import judge
from mjnav.scenario.generate import scatter
from mjnav.setup.prepare import prepare


def _tenfold_obstacles() -> float:
    """Return the time of a run with nine more copies of the world around it, over that of the original."""
    few = case("dense2d", {"workspace_radius": 60})
    shifts = [(23 * i, 23 * j) for i in (-1, 0, 1) for j in (-1, 0, 1)] + [(46, 0)]
    copies = [{"center": np.add(o.center, shift), "radius": o.radius} for shift in shifts for o in few.obstacles]
    many = few.updated({"obstacles": copies})
    return warm_seconds(lambda: mjnav.run(many)) / warm_seconds(lambda: mjnav.run(few))


def _time_and_memory(duration: float) -> np.ndarray:
    scenario = case("dense2d", {"duration": duration})
    time = warm_seconds(lambda: mjnav.run(scenario))
    tracemalloc.start()
    mjnav.run(scenario)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return np.array([time, peak])


def tenfold_fleet() -> mjnav.Scenario:
    """Return a fleet of 200 robots, with the density, sizes and gains of `fleet20`."""
    wall, rooms = 120 * 10**0.5, np.r_[np.full(400, 10.2), np.full(700, 8.1)]
    centers = scatter(rooms, np.empty((0, 2)), wall - 7.5, np.random.default_rng(0))
    fleet20 = case("fleet20")
    robots = [fleet20.robots[0].to_document() | {"start": a, "goal": b} for a, b in centers[:400].reshape(-1, 2, 2)]
    obstacles = [{"center": center, "radius": 2} for center in centers[400:]]
    return fleet20.updated({"workspace_radius": wall, "robots": robots, "obstacles": obstacles})


@numba.njit(_nrt=False)
def _evaluate(law, state, commands, times):
    for _ in range(times):
        evaluate(law, 0, state, commands)


def _law_seconds(scenario: mjnav.Scenario) -> float:
    """Time 500 evaluations of the law at 0.5 s, when the followers press against their barriers."""
    setup, rollout = prepare(scenario), mjnav.run(scenario.updated({"duration": 0.5}))
    state, commands = setup.initial_state, table(COMMAND, len(scenario.robots))
    state[:, :2], state[:, 3:5] = rollout.position[-1], rollout.velocity[-1]
    return warm_seconds(lambda: _evaluate(setup.law, state, commands, 500))


def _whole_run_seconds(scenario: mjnav.Scenario) -> float:
    """Time a run of 10,000 fixed steps, with set-up and log but without the check at half the step."""
    scenario = scenario.updated({"duration": 0.2, "simulation.timestep": 2e-5})

    def run() -> None:
        setup = prepare(scenario)
        assert judge(record(setup, "mujoco", EngineRun(setup))).verdict == "timeout"

    return warm_seconds(run, 2)


def _run_tenfold_fleet() -> None:
    """Simulate two seconds, with a log as long as that of the whole run."""
    mjnav.run(tenfold_fleet().updated({"duration": 2, "simulation.log_interval": 1e-4}))


def _cross_a_floor(cells: int) -> float:
    """Return the time (s) to load, plan and cross a floor of 5 m rooms, with a door in each wall."""
    line = np.arange(cells) % 100
    is_wall, is_door = line < 3, (line > 40) & (line < 62)
    blocked = (is_wall[:, None] & ~is_door) | (is_wall & ~is_door[:, None])
    for name in ("warehouse", "spheres2d"):  # loads the compiled code
        mjnav.run(mjnav.load(name, {"duration": 1}))
    far = 5.0 * (cells // 100) - 1.5
    robot = {"start": (1.5, 1.5), "goal": (far, far), "radius": 0.2, "route": "auto"}
    with tempfile.TemporaryDirectory() as folder:
        for name, content in ros_files(OccupancyMap(blocked, 0.05), "floor").items():
            Path(folder, name).write_bytes(content)

        def cross() -> None:
            keys = {"robots": [robot], "controller": {"k1": 1, "k2": 0.05}, "duration": 3 * far}
            assert mjnav.run(mjnav.Scenario(map_file=Path(folder, "floor.yaml"), **keys)).verdict == "reached"

        return seconds(cross)


def measure() -> dict[str, float]:
    longer = _time_and_memory(1000) / _time_and_memory(100)
    (small, _), (large, memory) = (in_a_new_process(_cross_a_floor, cells) for cells in (632, 2000))
    fleet20 = case("fleet20")
    few, many = map(_whole_run_seconds, (fleet20, tenfold_fleet()))
    return {
        "600 obstacles / 60, time (limit 2)": _tenfold_obstacles(),
        "1000 s / 100 s, time (limit 10)": longer[0],
        "1000 s / 100 s, memory (limit 10)": longer[1],
        "the whole of fleet20, s": seconds(lambda: mjnav.run(fleet20)),
        "one evaluation of the law, 200 robots / 20 (limit 15)": _law_seconds(tenfold_fleet()) / _law_seconds(fleet20),
        "a whole run of equal steps, 200 robots / 20 (limit 15)": many / few,
        "peak memory with 200 robots, MB (limit 1000)": in_a_new_process(_run_tenfold_fleet)[1],
        "2000 x 2000 map / a tenth of the cells, time (limit 15)": large / small,
        "2000 x 2000 map, s": large,
        "2000 x 2000 map, peak MB (limit 2000)": memory,
    }
