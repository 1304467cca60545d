"""What a user waits for: a command, a controller on every tick, and an environment's steps."""

import os
import statistics
import subprocess
import sys
import tempfile

import gymnasium
import numpy as np

import mjnav
import mjnav.envs
from benchmarks.meters import case, seconds, warm_seconds

_IMPORTS = "import mujoco, numba, pydantic, matplotlib.figure"
_COPIES = 64


def _command_ratios() -> tuple[float, float]:
    """Return the time of `mjnav run` on a cold and on a warm cache, each over the time to import its libraries."""
    with tempfile.TemporaryDirectory() as folder:
        environment = os.environ | {"MJNAV_CACHE": f"{folder}/cache", "PYTHONDONTWRITEBYTECODE": ""}

        def python(*arguments: str) -> float:
            command = [sys.executable, *arguments]
            return seconds(lambda: subprocess.run(command, env=environment, check=True, capture_output=True))

        run = "-m", "mjnav", "run", "spheres2d", "--out", f"{folder}/run", "--overwrite"
        cold = python(*run)
        imports, warm = map(
            statistics.median, zip(*[(python("-c", _IMPORTS), python(*run)) for _ in range(5)], strict=True)
        )
    return cold / imports, warm / imports


def _do_nothing(measurement: mjnav.Measurement) -> np.ndarray:
    return np.zeros(2)


def _steps(env: gymnasium.Env | gymnasium.vector.VectorEnv, count: int) -> float:
    action = np.zeros(env.action_space.shape)

    def episode() -> None:
        for _ in range(count):
            env.step(action)

    def timed() -> float:
        env.reset(seed=0)
        return seconds(episode)

    return min(timed() for _ in range(3))


def measure() -> dict[str, float]:
    scenario = case("dense2d", {"hardware.rate": 500, "duration": 40})
    controllers = "adaptive", "potential-field", "cbf-qp", _do_nothing
    law, field, qp, nothing = (
        warm_seconds(lambda c=each: mjnav.run(scenario, controller=c), 3) for each in controllers
    )
    single = _steps(mjnav.envs.gymnasium_env(scenario), 20_000)
    modes = "sync", "vector_entry_point"
    synced, native = (
        _steps(gymnasium.make_vec("mjnav/Navigate-v0", _COPIES, mode, scene=scenario), 300) for mode in modes
    )
    cold, warm = _command_ratios()
    return {
        "a warm `mjnav run spheres2d` / importing its libraries (target 2.2)": warm,
        "the same on a cold cache (target 22)": cold,
        "potential-field / the law, at 500 Hz (target 1.5)": field / law,
        "cbf-qp / the law": qp / law,
        "a Python controller that does nothing / the law (target 3)": nothing / law,
        "Gymnasium steps / the law (target 5)": single / law,
        f"the native vector environment, times faster than Sync at {_COPIES} (target 5)": synced / native,
    }
