"""A simulated second of a BARN-like world with 720 beams at 10 Hz, against IR-SIM, which has no physics."""

import importlib.util
import statistics
import tempfile
from pathlib import Path

import numpy as np
import yaml

import mjnav
from benchmarks.mazes import write_worlds
from benchmarks.meters import seconds, warm_seconds
from mjnav.studies.barn.rules import GOAL, START, scenario_of

_WORLDS = 5
_STEPS = 20


def _ir_sim_second(scenario: mjnav.Scenario, folder: Path) -> float:
    """Return the time (s) that IR-SIM takes to simulate one second, with a constant twist and no planner."""
    import irsim

    lidar = {"name": "lidar2d", "range_max": 10, "angle_range": 1.5 * np.pi, "number": 720}
    robot = {"kinematics": {"name": "diff"}, "shape": {"name": "rectangle", "length": 0.508, "width": 0.43}}
    robot |= {"state": [*START, np.pi / 2], "goal": [*GOAL, 0], "sensors": [lidar]}
    posts = {"number": len(scenario.convexes), "distribution": {"name": "manual"}}
    posts |= {"shape": [{"name": "circle", "radius": 0.075}]}
    posts |= {"state": [[*shape.position[:2], 0] for shape in scenario.convexes]}
    world = {"height": 14, "width": 6, "offset": [-5, 0], "step_time": 0.1}
    (folder / "world.yaml").write_text(yaml.safe_dump({"world": world, "robot": [robot], "obstacle": [posts]}))
    env = irsim.make(str(folder / "world.yaml"), display=False, disable_all_plot=True, log_level="ERROR")
    action = np.array([[0.8], [0.0]])
    env.step(action)
    assert np.min(env.get_lidar_scan()["ranges"]) < 3, "IR-SIM's lidar sees nothing"
    return seconds(lambda: [env.step(action) for _ in range(_STEPS)]) / (0.1 * _STEPS)


def measure() -> dict[str, object]:
    ours, ratios = [], []
    with tempfile.TemporaryDirectory() as name:
        write_worlds(folder := Path(name), seed=900, count=_WORLDS)
        for number in range(_WORLDS):
            scenario = scenario_of(folder, number, {}, has_planner=True)
            ours.append(warm_seconds(lambda s=scenario: mjnav.run(s), 3) / mjnav.run(scenario).time[-1])
            if importlib.util.find_spec("irsim"):
                ratios.append(_ir_sim_second(scenario, folder) / ours[-1])
    ratio = statistics.median(ratios) if ratios else "not installed: pip install '.[bench]'"
    return {
        "a simulated second, with its check at half the step, ms": 1e3 * statistics.median(ours),
        "times faster than IR-SIM (target 50)": ratio,
    }
