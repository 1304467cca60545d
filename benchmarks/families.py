"""Short seeded scenarios, for every combination of a body and a source of obstacles."""

import functools
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

import mjnav
from benchmarks.sites import GOAL, PLANAR, SITES, START, Site
from benchmarks.worlds import Random, is_clear
from mjnav.bodies import Vehicle, vehicle_class
from mjnav.scenario.bundled import scene_path
from mjnav.setup.prepare import prepare
from mjnav.world.clearance import clearance

_START_CLEARANCE = 0.25


class Body(NamedTuple):
    dimensions: tuple[int, ...]
    mass: float
    kind: str = ""
    model: Path | None = None


BODIES = {
    "sphere": Body((2, 3), 1.0),
    "multirotor": Body((3,), 1.2, "multirotor", scene_path("vehicles/quadrotor")),
    "rover": Body((2,), 18.4, "wheeled", scene_path("vehicles/rover")),
    "two-wheeler": Body((2,), 1.2, "wheeled", scene_path("vehicles/diffdrive")),
}
# Spheres are listed twice, since only they can be compared with the analytic plant.
FAMILIES = [
    (body, source)
    for body in ("sphere", *BODIES)
    for source in SITES
    if 2 in BODIES[body].dimensions or source not in PLANAR
]
URDF_BODIES = {
    "URDF skid-steer": Body((2,), 6.0, "wheeled", Path(__file__).parent / "skid_description" / "urdf" / "skid.urdf"),
    "xacro two-wheeler": Body((2,), 2.4, "wheeled", Path(__file__).parents[1] / "examples" / "cart.urdf.xacro"),
}
BODIES |= URDF_BODIES
URDF_FAMILIES = [(body, source) for body in URDF_BODIES for source in SITES]
FIRST_URDF_SEED = 10_000
"""From this seed on, the robots are those of `URDF_FAMILIES`."""
DRIVE_FAMILIES = [(body, source) for body in ("rover", "two-wheeler") for source in SITES]
FIRST_DRIVE_SEED = 30_000
"""From this seed on, the robots of `DRIVE_FAMILIES` have the "wheel_speeds" drive, with random limits and gains."""
FIRST_POSE_ERROR_SEED = 40_000
"""From this seed on, the robots of `FAMILIES` have pose error, and half of those in a plane a real lidar."""
EVENT_FAMILIES = FAMILIES + [family for family in FAMILIES if family[0] == "sphere"]
FIRST_EVENT_SEED = 60_000
"""From this seed on, the robots of `EVENT_FAMILIES` have events, and some a payload, wind or Coulomb drag."""
_FAMILIES_BY_FIRST_SEED = {
    0: FAMILIES,
    FIRST_URDF_SEED: URDF_FAMILIES,
    FIRST_DRIVE_SEED: DRIVE_FAMILIES,
    FIRST_POSE_ERROR_SEED: FAMILIES,
    FIRST_EVENT_SEED: EVENT_FAMILIES,
}


class Trip(NamedTuple):
    body: str
    source: str
    scenario: mjnav.Scenario
    site: Site


def trip(seed: int, folder: Path) -> Trip:
    """Generate a scenario whose start is clear, with its files in `folder`. Seeds cycle through the families."""
    random = np.random.default_rng(seed)
    first_seed = max(first for first in _FAMILIES_BY_FIRST_SEED if first <= seed)
    families = _FAMILIES_BY_FIRST_SEED[first_seed]
    name, source = families[(seed - first_seed) % len(families)]
    body = BODIES[name]
    dimension = 2 if source in PLANAR else int(random.choice(body.dimensions))
    keys: dict[str, Any] = {"duration": 5.0, "dwell": 0.2, "goal_tolerance": 0.25}
    keys["controller"] = _controller(random, body.mass)
    keys["robots"] = [_robot(random, body, dimension)]
    if first_seed == FIRST_DRIVE_SEED:
        keys["robots"][0]["vehicle"] = {"kind": body.kind, "model": _vehicle(body).model} | _drive_keys(random)
    keys["hardware"] = _hardware(random, body.mass) if random.random() < 0.35 else {}
    if dimension == 2 and random.random() < 0.15:
        keys["lidar"] = {"beams": 180, "fov_deg": 270.0 if body.model else 360.0, "noise": random.choice([0, 0.01])}
        keys["hardware"] = {"rate": 50.0} | keys["hardware"]
    if first_seed == FIRST_POSE_ERROR_SEED:
        keys["hardware"] = {"rate": 50.0} | keys["hardware"] | _pose_errors(random, dimension)
        if dimension == 2 and random.random() < 0.5:
            keys["lidar"] = _real_lidar(random)
    if first_seed == FIRST_EVENT_SEED:
        _add_changing_physics(random, body, keys)
    while True:
        site = SITES[source](random, dimension, folder)
        scenario = mjnav.Scenario(**keys, **site.keys)
        try:
            setup = prepare(scenario)
        except mjnav.InputError:  # The start or the goal is blocked, or there is no route.
            continue
        # Barriers derived from a cruise speed can cover the whole world, but are weak enough to start in.
        has_room = clearance(setup.world, setup.initial_state, 0, 0.0)[0] > _START_CLEARANCE
        if is_clear(setup.scenario) or (scenario.controller.cruise_speed and has_room):
            return Trip(name, source, setup.scenario, site)  # The route is stored, so it is planned only once.


def _controller(random: Random, mass: float) -> dict[str, float]:
    keys = {"mass_estimate": mass * random.uniform(0.8, 1.2)}
    if random.random() < 0.5:
        return keys | {"cruise_speed": random.uniform(0.9, 1.8)}
    keys |= {"k1": random.uniform(0.3, 0.6), "k2": 10 ** random.uniform(-2, -0.5)}
    return keys | {"k_v": mass * random.uniform(5, 15), "k_phi": mass}


def _robot(random: Random, body: Body, dimension: int) -> dict[str, Any]:
    has_a_route = random.random() < (0.5 if dimension == 2 else 0.15)  # Planning in 3D is slow.
    robot = {"start": START[:dimension], "goal": GOAL[:dimension], "route": "auto" if has_a_route else None}
    if not body.model:
        drag = {"kind": str(random.choice(["linear", "quadratic", "ripple"])), "alpha": random.uniform(0, 1.5)}
        return robot | {"radius": random.uniform(0.05, 0.25), "mass": 2 ** random.uniform(-0.5, 0.5), "drag": drag}
    heading = {"heading_deg": random.uniform(-180, 180)} if body.kind == "wheeled" else {}
    return robot | heading | {"vehicle": _vehicle(body)}


def _add_changing_physics(random: Random, body: Body, keys: dict[str, Any]) -> None:
    """Add up to three events to a scenario's keys, and perhaps a payload, wind and Coulomb drag."""
    robot = keys["robots"][0]
    dimension = len(robot["start"])
    robot.setdefault("drag", {"kind": "linear", "alpha": random.uniform(0, 0.5) * body.mass})
    if random.random() < 0.4:
        robot["drag"] = {"kind": "coulomb", "alpha": random.uniform(0, 2), "force": random.uniform(0.05, 1)}
    if random.random() < 0.3:
        robot["payload"] = random.uniform(0, 0.4) * body.mass
    if random.random() < 0.2:
        keys["wind"] = random.uniform(-1.5, 1.5, dimension).tolist()
    times = random.uniform(0, 4, random.integers(1, 4))
    has_lidar = "lidar" in keys
    keys["events"] = [{"time": time, "set": _event_values(random, body, robot, has_lidar)} for time in times.tolist()]


def _event_values(random: Random, body: Body, robot: dict[str, Any], has_lidar: bool) -> dict[str, Any]:
    """Return one or two of the keys that an event can set. Those that keep the guarantee are likelier."""
    dimension = len(robot["start"])
    values = {
        "robots.payload": random.uniform(0, 0.6) * body.mass,
        "robots.drag.alpha": random.uniform(0, 1.8),
    }
    if robot["route"] is None or not has_lidar:
        values["robots.goal"] = np.add(robot["start"], random.uniform(-0.2, 0.2, dimension)).tolist()
    if body.model:
        values["robots.vehicle.effectiveness"] = random.uniform(0.7, 1, len(_vehicle(body).model.actuators)).tolist()
    else:
        values["robots.mass"] = 2 ** random.uniform(-1.5, 1.5)
    if body.kind == "wheeled":
        values["robots.vehicle.floor_friction"] = random.uniform(0.1, 0.9)
    if random.random() < 0.4:
        values["wind"] = random.uniform(-1.5, 1.5, dimension).tolist()
        values["hardware.force_limit"] = body.mass * random.uniform(25, 60)
        values["hardware.position_bias"] = random.uniform(-0.1, 0.1, dimension).tolist()
    return {str(key): values[key] for key in random.choice(list(values), random.integers(1, 3), replace=False)}


def _pose_errors(random: Random, dimension: int) -> dict[str, Any]:
    """Return a position bias, with about half of the other pose errors."""
    others = {
        "position_drift": random.uniform(0, 0.08),
        "heading_bias_deg": random.uniform(-15, 15),
        "heading_noise_deg": random.uniform(0, 3),
    }
    chosen = {key: value for key, value in others.items() if random.random() < 0.5}
    return chosen | {"position_bias": random.uniform(-0.15, 0.15, dimension).tolist()}


def _real_lidar(random: Random) -> dict[str, Any]:
    mount = {"offset": random.uniform(-0.04, 0.04, 2).tolist(), "angle_min_deg": 0.0}
    return mount | {"beams": 180, "fov_deg": 360.0, "min_range": 0.12, "dropout": random.uniform(0, 0.25)}


def _drive_keys(random: Random) -> dict[str, Any]:
    """Return the "wheel_speeds" drive, with about half of its limits and gains."""
    keys = {
        "max_speed": random.uniform(0.5, 1.1),
        "max_turn_rate": random.uniform(1, 4),
        "max_acceleration": random.uniform(0.5, 5),
        "max_turn_acceleration": random.uniform(1, 20),
        "speed_gain": random.uniform(0.7, 1.3),
        "turn_gain": random.uniform(0.5, 2.5),
    }
    return {"drive": "wheel_speeds"} | {key: value for key, value in keys.items() if random.random() < 0.5}


@functools.cache
def _vehicle(body: Body) -> Vehicle:
    """Load a vehicle, once. Reading its file takes longer than a run does."""
    return vehicle_class(body.kind)(model=body.model)


def _hardware(random: Random, mass: float) -> dict[str, float]:
    """Return a control rate with some other hardware effects, or one effect that needs no rate."""
    unsampled = {"force_limit": mass * random.uniform(15, 60), "lag": random.uniform(0.02, 0.05)}
    unsampled["obstacle_range"] = random.uniform(0.2, 2)
    if random.random() < 0.3:
        return dict([list(unsampled.items())[random.integers(3)]])
    effects = unsampled | {"delay": random.uniform(0, 0.02), "position_noise": 0.002, "velocity_noise": 0.01}
    chosen = {key: value for key, value in effects.items() if random.random() < 0.4}
    return chosen | {"rate": float(random.choice([20, 50]))}
