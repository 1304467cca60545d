"""Warm runs, set-up and log included, against other ways of doing the same."""

import importlib.util

import mujoco
import numba
import numpy as np

import mjnav
from benchmarks.cruise import ORDINARY, dense_world
from benchmarks.meters import case, in_a_new_process, seconds, warm_seconds
from benchmarks.rivals import cbfpy_trip, numpy_callback
from mjnav.plants.engine.export import QUICK, export_scene
from mjnav.plants.engine.memory import mj_forward
from mjnav.setup.prepare import prepare

FRESH_SEEDS = range(1710, 1720)
"""Nothing was profiled or tuned in these worlds."""


@numba.njit
def _evaluate(model: int, data: int, times: int) -> None:
    for _ in range(times):
        mj_forward(model, data)


def _scene(scenario: mjnav.Scenario, *, plain: bool) -> tuple[mujoco.MjModel, mujoco.MjData]:
    model = mujoco.MjModel.from_xml_string(export_scene(scenario, plain=plain, effort=QUICK).xml)
    data = mujoco.MjData(model)
    mujoco.mj_resetDataKeyframe(model, data, 0)
    return model, data


def _evaluation_seconds(scenario: mjnav.Scenario, *, plain: bool) -> float:
    model, data = _scene(scenario, plain=plain)
    data.qpos[:] = mjnav.run(scenario).position[mjnav.run(scenario).clearance.argmin(), 0]  # inside a barrier
    return warm_seconds(lambda: _evaluate(model._address, data._address, 20_000))


def _run_seconds(scenario: mjnav.Scenario, repeats: int = 15) -> float:
    return warm_seconds(lambda: mjnav.run(scenario), repeats)


def _times_faster(scenario: mjnav.Scenario) -> float:
    ends = []
    plain_way = seconds(lambda: ends.append(numpy_callback(scenario)))
    assert np.linalg.norm(ends[0] - mjnav.run(scenario).position[-1, 0]) < 1e-3, "the callback is not the same law"
    return plain_way / _run_seconds(scenario)


def dense_worlds() -> list[mjnav.Scenario]:
    """Return seeded random worlds, with the drag and the duration of `dense2d`."""
    keys = {"hardware": {}, "dwell": None, "duration": 100}
    return [prepare(dense_world(seed).updated(keys)).scenario for seed in FRESH_SEEDS]


def _run_dense2d() -> None:
    mjnav.run(case("dense2d"))


def _cbfpy_seconds() -> float:
    dense2d = case("dense2d")
    trip = cbfpy_trip(dense2d)
    assert np.linalg.norm(trip() - dense2d.robots[0].goal) < 0.1, "cbfpy did not cross"
    return seconds(trip)


def _quadrotor_against_bare_steps() -> float:
    scenario = case("dense3d", {"robots.vehicle": {}, "duration": 200, "hardware.rate": 500})
    model, data = _scene(scenario, plain=True)
    model.opt.timestep, model.opt.gravity[:] = 0.002, 0
    return _run_seconds(scenario, 2) / warm_seconds(lambda: mujoco.mj_step(model, data, 100_000), 2)


def _step_seconds(scenario: mjnav.Scenario, repeats: int) -> float:
    return _run_seconds(scenario, repeats) / mjnav.run(scenario).steps


def short_step_over_long_step() -> float:
    """Return the cost of a step of a noisy trip that ends with its dwell, over that of 1,000 s without noise."""
    controller = {"cruise_speed": 2.0, "mass_estimate": 1.0}
    short = mjnav.load("spheres2d", {"hardware": ORDINARY, "controller": controller, "dwell": 2})
    quiet = {"hardware.position_noise": 0, "hardware.velocity_noise": 0}
    long = short.updated(quiet | {"dwell": None, "duration": 1000})
    return _step_seconds(short, 15) / _step_seconds(long, 3)


def measure() -> dict[str, float | str]:
    dense2d, ends = case("dense2d"), []
    ours, plain_way = _run_seconds(dense2d), seconds(lambda: ends.append(numpy_callback(dense2d)))
    assert np.linalg.norm(ends[0] - mjnav.run(dense2d).position[-1, 0]) < 1e-4, "the callback is not the same law"
    against_cbfpy: float | str = "not installed: pip install '.[bench]'"
    if importlib.util.find_spec("cbfpy"):
        against_cbfpy = in_a_new_process(_cbfpy_seconds)[0] / ours  # JAX's threads make later forks unsafe
    seeded = [_times_faster(world) for world in dense_worlds()]
    with_plugins, without = (_evaluation_seconds(dense2d, plain=plain) for plain in (False, True))
    spheres2d, stars2d = (_run_seconds(mjnav.load(name)) for name in ("spheres2d", "stars2d"))
    return {
        "dense2d, ms": 1e3 * ours,
        "times faster than the NumPy callback": plain_way / ours,
        "the same, as the median of ten seeded worlds (target 200)": float(np.median(seeded)),
        "and the least of those": min(seeded),
        "the same at 500 Hz (target 10)": plain_way / _run_seconds(dense2d.updated({"hardware.rate": 500}), 3),
        "times faster than cbfpy, another controller with no engine (target 5)": against_cbfpy,
        "peak memory of a process that runs dense2d, MB (limit 500)": in_a_new_process(_run_dense2d)[1],
        "one evaluation with the plugins / without (limit 1.5)": with_plugins / without,
        "a step of a short noisy rollout / of a long quiet run (target 1.5)": short_step_over_long_step(),
        "stars2d / spheres2d (limit 5)": stars2d / spheres2d,
        "quadrotor at 500 Hz / as many bare engine steps (limit 2)": _quadrotor_against_bare_steps(),
    }
