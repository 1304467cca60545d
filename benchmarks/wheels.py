"""A wheeled run, without its check at half the step, against as many plain MuJoCo steps of the vehicle.

The target is 1.5. The plain steps keep MuJoCo's timers, which a run switches off.
"""

import mujoco
import numpy as np

import mjnav
from benchmarks.meters import warm_seconds
from mjnav.plants.engine.simulation import EngineRun
from mjnav.rollout.recording import record
from mjnav.rollout.verdict import judge
from mjnav.setup.prepare import prepare


def slalom(model: str) -> mjnav.Scenario:
    discs = [{"center": (2.5 * number, 0.4 * (-1) ** number), "radius": 0.4} for number in range(1, 12)]
    robot = {"start": (0, 0), "goal": (30, 0), "vehicle": {"kind": "wheeled", "model": model}}
    return mjnav.Scenario(robots=[robot], obstacles=discs, controller={"cruise_speed": 0.8}, dwell=2)


def ratio(scenario: mjnav.Scenario) -> float:
    def run() -> mjnav.Rollout:
        setup = prepare(scenario)
        return judge(record(setup, "mujoco", EngineRun(setup)))

    rollout = run()
    assert rollout.verdict == "reached" and rollout.vehicle
    model = mujoco.MjModel.from_xml_string(rollout.vehicle.model.source)
    # The bare vehicle follows the run's wheel speeds, since turning makes contacts slower to solve.
    controls = rollout.channels["wheel_speed"][np.linspace(0, len(rollout.time) - 1, 100).astype(int), 0]

    def step_bare() -> None:
        data = mujoco.MjData(model)
        for data.ctrl in controls:
            mujoco.mj_step(model, data, rollout.steps // len(controls))

    return warm_seconds(run) / warm_seconds(step_bare)


def measure() -> dict[str, object]:
    return {
        "the rover in a slalom": ratio(slalom("rover")),
        "the two-wheeler in a slalom": ratio(slalom("diffdrive")),
        "the rover on its map": ratio(mjnav.load("rover")),
    }
