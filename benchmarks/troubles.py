"""Seeded scenarios with common problems: a random world and mass, and one likely cause of failure."""

from collections.abc import Callable
from typing import Any

import numpy as np

import mjnav
from benchmarks.worlds import Random, is_clear, random_world
from mjnav.scenario.generate import generate
from mjnav.setup.prepare import prepare

Changes = dict[str, Any]


def _log_uniform(random: Random, low: float, high: float) -> float:
    """Draw a log-uniform number, rounded to three digits."""
    return float(f"{np.exp(random.uniform(np.log(low), np.log(high))):.3g}")


def _weight(scenario: mjnav.Scenario) -> float:
    return scenario.robots[0].mass * abs(scenario.gravity[-1])


def _short_of_time(random: Random, scenario: mjnav.Scenario) -> Changes:
    return {"duration": _log_uniform(random, 2, 40), "controller.k1": float(random.choice([0.01, 0.04, 0.2]))}


def _sag(random: Random, scenario: mjnav.Scenario) -> Changes:
    causes = [{"controller.k_m": 0}, {"controller.name": "frozen"}, {"controller.sigma_m": 0.1}, {}]
    return causes[random.integers(4)] | {"controller.mass_estimate": scenario.robots[0].mass * random.uniform(0, 0.8)}


def _poor_hardware(random: Random, scenario: mjnav.Scenario) -> Changes:
    effects = {
        "delay": _log_uniform(random, 0.005, 0.15),
        "lag": _log_uniform(random, 0.005, 0.1),
        "force_limit": round(_weight(scenario) + scenario.robots[0].mass * _log_uniform(random, 1, 20), 3),
        "position_noise": _log_uniform(random, 5e-4, 5e-3),
        "velocity_noise": _log_uniform(random, 2e-3, 2e-2),
        "obstacle_range": _log_uniform(random, 0.1, 2),
    }
    chosen = {key: value for key, value in effects.items() if random.random() < 0.45}
    return {"hardware": {"rate": float(random.choice([10, 20, 50, 100]))} | chosen}


def _weak_actuators(random: Random, scenario: mjnav.Scenario) -> Changes:
    limit = (_weight(scenario) or scenario.robots[0].mass) * random.uniform(0.5, 1.3)
    return {"hardware": {"rate": 100, "force_limit": round(limit, 4)}}


def _fast_start(random: Random, scenario: mjnav.Scenario) -> Changes:
    robot = scenario.robots[0]
    heading = np.subtract(robot.goal, robot.start)
    velocity = heading / np.linalg.norm(heading) * random.uniform(2, 8)
    return _poor_hardware(random, scenario) | {"robots.0.velocity": velocity.round(2)}


def _gusts(random: Random, scenario: mjnav.Scenario) -> Changes:
    amplitude = scenario.robots[0].mass * random.uniform(0.2, 2, scenario.dimension)
    changes: Changes = {
        "disturbance": {"amplitude": amplitude, "frequency": random.uniform(0.2, 2, scenario.dimension)}
    }
    return changes | ({"hardware.rate": 100} if random.random() < 0.4 else {})


def _wide_barriers(random: Random, scenario: mjnav.Scenario) -> Changes:
    return {"controller.tau": _log_uniform(random, 0.3, 1) if scenario.map_file else _log_uniform(random, 1.5, 6)}


def _in_the_way(random: Random, scenario: mjnav.Scenario) -> Changes:
    """Block the straight path with one sphere, or with a cup of touching spheres."""
    along, across = np.eye(scenario.dimension)[:2]
    centers = [0 * along]
    if random.random() < 0.6:
        rim = [across] if scenario.dimension == 2 else [across, np.cross(along, across)]
        centers += [side * 0.8 * axis - 0.4 * along for axis in rim for side in (1, -1)]
    obstacles = [{"center": center, "radius": 0.5} for center in centers]
    ends = {"robots.start": -random.uniform(3, 5) * along, "robots.goal": random.uniform(2, 4) * along}
    return ends | {"obstacles": obstacles, "workspace_radius": None}


def _lost_on_a_map(random: Random, scenario: mjnav.Scenario) -> Changes:
    return [{"robots.route": None}, {"controller.k1": 0.04, "controller.k2": 5}][random.integers(2)]


def _quadrotor(random: Random, scenario: mjnav.Scenario) -> Changes:
    vehicles = [
        {},
        {"attitude_bandwidth": _log_uniform(random, 2, 10)},
        {"tilt_limit_deg": _log_uniform(random, 3, 15)},
    ]
    changes = {"robots.vehicle": vehicles[random.integers(3)], "robots.mass": 1.0, "robots.radius": 0.1}
    changes |= {"robots.drag": {}, "controller.mass_estimate": random.uniform(0, 1.2)}
    changes |= {"controller.k1": _log_uniform(random, 0.04, 1), "controller.k_v": 20}
    return changes | ({"hardware": {"rate": 50, "delay": 0.02}} if random.random() < 0.4 else {})


def _baseline(random: Random, scenario: mjnav.Scenario) -> Changes:
    name = str(random.choice(["potential-field", "cbf-qp"]))
    hardware = {"rate": float(random.choice([20, 50])), "delay": float(random.choice([0, 0.02, 0.05]))}
    return {"controller.name": name, "hardware": hardware, "duration": _log_uniform(random, 10, 60)}


def _fixed_step(random: Random, scenario: mjnav.Scenario) -> Changes:
    return {"simulation.timestep": float(random.choice([0.01, 0.05, 0.2]))}


_ANYWHERE = ("spheres", "stars", "fleet", "map", "route")
_TROUBLES: list[tuple[Callable[[Random, mjnav.Scenario], Changes], tuple[str, ...], tuple[int, ...]]] = [
    # Each problem, with the worlds and dimensions that it can occur in. Seeds cycle through this list.
    (_short_of_time, _ANYWHERE, (2, 3)),
    (_poor_hardware, ("spheres", "stars"), (2, 3)),
    (_sag, ("spheres", "stars", "fleet", "route"), (3,)),
    (_gusts, _ANYWHERE, (2, 3)),
    (_poor_hardware, ("map", "route"), (2, 3)),
    (_in_the_way, ("spheres",), (2, 3)),
    (_quadrotor, ("spheres", "route"), (3,)),
    (_baseline, ("spheres", "map", "fleet"), (2, 3)),
    (_poor_hardware, _ANYWHERE, (2, 3)),
    (_wide_barriers, _ANYWHERE, (2,)),
    (_fixed_step, ("spheres", "stars", "map"), (2, 3)),
    (_lost_on_a_map, ("map",), (2,)),
    (_weak_actuators, ("spheres", "fleet", "route"), (2, 3)),
    (_fast_start, ("spheres", "stars"), (2, 3)),
]


def _world(random: Random, kind: str, dimension: int) -> mjnav.Scenario:
    if kind != "route":
        return random_world(random, kind, dimension)
    scenario = generate(seed=int(random.integers(2**31)), dimension=dimension, obstacles=12)
    return scenario.updated({"robots.route": "auto", "controller.k1": 1, "controller.k2": 0.05})


def troubled(seed: int, attempt: int = 0) -> tuple[str, mjnav.Scenario]:
    """Return a label and a valid scenario, which usually fails. Each `attempt` is another with the same problem."""
    random = np.random.default_rng([seed, attempt])
    trouble, kinds, dimensions = _TROUBLES[seed % len(_TROUBLES)]
    kind = str(random.choice(kinds))
    dimension = 2 if kind == "map" else int(random.choice(dimensions))
    while True:
        mass = _log_uniform(random, 0.03, 30)
        scenario = _world(random, kind, dimension)
        drag = {"kind": str(random.choice(["linear", "quadratic", "ripple"])), "alpha": mass * random.uniform(0, 0.5)}
        robots = {"robots.mass": mass, "robots.drag": drag}
        robots |= {
            f"robots.{i}.mass": round(mass * random.uniform(0.7, 1.4), 4) for i in range(1, len(scenario.robots))
        }
        guess = float(random.choice([0, 1, round(mass * random.uniform(0.6, 1.4), 4)]))
        scenario = scenario.updated(robots | {"controller.mass_estimate": guess, "duration": 60})
        if not is_clear(scenario):
            continue
        scenario = scenario.updated(trouble(random, scenario))
        if is_clear(scenario):
            name = trouble.__name__[1:].replace("_", " ")
            return f"{name}, {kind}, {dimension}D, {prepare(scenario).truth['mass'][0]:g} kg", scenario
