"""Seeded random scenarios, for the benchmarks that count verdicts."""

from typing import Any

import numpy as np
from scipy import ndimage
from scipy.spatial.transform import Rotation

import mjnav
from mjnav.geometry.convex import IDENTITY_QUATERNION, Convex, quaternion_from_z_axis
from mjnav.geometry.envelope import envelope_of
from mjnav.geometry.occupancy import OccupancyMap
from mjnav.geometry.vector import as_vec, in_space
from mjnav.law.shells import deepest_in_shell
from mjnav.scenario.generate import generate
from mjnav.setup.prepare import prepare
from mjnav.world.clearance import clearance
from mjnav.world.world_files import WorldFileContents

Random = np.random.Generator
SOLID_KINDS = ("box", "sphere", "capsule", "cylinder", "ellipsoid", "mesh")


def is_clear(scenario: mjnav.Scenario) -> bool:
    """Return whether the scenario is valid, and starts outside every barrier."""
    try:
        setup = prepare(scenario)
    except mjnav.InputError:
        return False
    state = setup.initial_state
    return (
        clearance(setup.world, state, 0, 0.0)[0] > 0 and deepest_in_shell(setup.law, 0, state)[0] >= setup.law.gains.tau
    )


def with_random_start(scenario: mjnav.Scenario, random: Random) -> mjnav.Scenario:
    while True:
        moved = scenario.updated({"robots.start": random.uniform(*prepare(scenario).free_box)})
        if is_clear(moved):
            return moved


def aimed_at_a_notch(seed: int, dimension: int) -> mjnav.Scenario:
    """Return a world whose straight path runs into a shape's deepest notch or flat side, and through its centre."""
    random = np.random.default_rng(seed)
    while True:
        radius, stars = round(random.uniform(0, 0.3), 3), int(random.integers(2, 6))
        scenario = generate(
            seed=int(random.integers(2**31)), dimension=dimension, stars=stars, obstacles=3, robot_radius=radius
        )
        shape = scenario.obstacles[0]
        points = envelope_of(shape, radius).points
        if shape.kind == "polygon":  # an L's notch is its reflex corner
            outward = in_space([np.subtract(shape.vertices[3], shape.center)])[0]
        else:
            level = points[np.abs(points[:, 2]) < 1e-9]
            outward = level[np.linalg.norm(level, axis=1).argmin()]
        outward = outward[:dimension] / np.linalg.norm(outward)
        ends = [np.add(shape.center, side * random.uniform(2.5, 5) * outward) for side in (1, -1)]
        scenario = scenario.updated(
            {"robots.start": ends[0] + random.normal(0, 0.02, dimension), "robots.goal": ends[1]}
        )
        if is_clear(scenario) and all(f.holds for f in mjnav.check(scenario).findings if f.stake == "convergence"):
            return scenario


def _scaled(value: Any, factor: float, key: str = "") -> Any:
    lengths = {"start", "goal", "radius", "center", "vertices", "semi_axes", "velocity", "spacing"}
    lengths |= {"workspace_radius", "goal_tolerance", "position_noise", "velocity_noise", "obstacle_range"}
    if isinstance(value, dict):
        return {name: _scaled(item, factor, name) for name, item in value.items()}
    if isinstance(value, OccupancyMap):
        return OccupancyMap(value.blocked, value.resolution * factor)
    if key in ("robots", "obstacles"):
        return [_scaled(item, factor) for item in value]
    return np.multiply(value, factor).tolist() if key in lengths else value


def random_convex(random: Random, kind: str, position: Any, name: str = "") -> Convex:
    """Return a convex shape in a random pose. A plane is a wall that faces the origin."""
    size = tuple(random.uniform(0.15, 0.9, {"sphere": 1, "capsule": 2, "cylinder": 2}.get(kind, 3)).tolist())
    place = tuple(as_vec(position))
    if kind == "mesh":
        return Convex.hull(name, place + random.normal(0, 0.4, (9, 3)))
    if kind == "plane":
        return Convex(name, kind, place, quaternion_from_z_axis(-np.array(place) * [1, 1, 0]))
    turn = Rotation.random(rng=random).as_quat(scalar_first=True) if random.random() < 0.7 else IDENTITY_QUATERNION
    return Convex(name, kind, place, tuple(map(float, turn)), size)


def among_convex_shapes(random: Random, dimension: int, radius: float) -> mjnav.Scenario:
    """Return a world with one shape of each kind near the straight path, and a wall beside it."""
    shapes = [random_convex(random, kind, random.uniform(-2.5, 2.5, dimension)) for kind in SOLID_KINDS]
    shapes.append(random_convex(random, "plane", (4.5, -4.5)))
    robot = {"start": (-4,) * dimension, "goal": (4,) * dimension, "radius": radius}
    gains = {"k1": 0.2, "tau": 0.1}
    return mjnav.Scenario(world_file=WorldFileContents.of(shapes), robots=[robot], controller=gains)


def random_world(random: Random, kind: str, dimension: int) -> mjnav.Scenario:
    seed, radius = int(random.integers(2**31)), float(random.choice([0, 0.05, 0.1, 0.3]))
    if kind == "map":
        blocked = ndimage.gaussian_filter(random.normal(size=(50, 70)), 2.5) > 0.09
        robot = {"start": (0.7, 0.7), "goal": (6.3, 4.3), "radius": 0.15, "route": "auto"}
        return mjnav.Scenario(map_file=OccupancyMap(blocked, 0.1), robots=[robot], controller={"k1": 1, "k2": 0.05})
    if kind == "world file":
        return among_convex_shapes(random, dimension, radius)
    counts = {"spheres": {"obstacles": 25}, "stars": {"obstacles": 2, "stars": 3}}
    counts["fleet"] = {"obstacles": 5, "robots": int(random.integers(2, 5))}
    scenario = generate(seed=seed, dimension=dimension, robot_radius=radius, **counts.get(kind, {"obstacles": 0}))
    scenario = scenario.updated({"controller.k1": float(random.choice([0.08, 0.2]))})
    if kind != "speck":
        return scenario
    # A tiny obstacle that the straight path grazes or narrowly misses.
    size, (robot,) = 10 ** random.uniform(-3, -1), scenario.robots
    aside = np.eye(dimension)[0] - np.eye(dimension)[1]
    center = aside / 2**0.5 * (size + radius) * random.uniform(0.3, 1.05)
    return scenario.updated(
        {"obstacles": [{"center": center, "radius": size}], "robots.velocity": np.multiply(robot.goal, 4)}
    )


def _hardware(random: Random) -> dict[str, float]:
    effects = {"force_limit": random.uniform(15, 200), "lag": 10 ** random.uniform(-3, -2)}
    effects |= {"obstacle_range": random.uniform(0.2, 2)}
    if random.random() < 0.7:
        effects |= {"delay": random.uniform(0, 0.01), "position_noise": 1e-4, "velocity_noise": 1e-3}
        rate = float(random.choice([20, 100, 300]))
        chosen = {key: value for key, value in effects.items() if random.random() < 0.4}
        return {"rate": rate} | chosen
    return dict([list(effects.items())[random.integers(3)]])


def anything(seed: int) -> tuple[str, mjnav.Scenario]:
    """Return a label and a random scenario, drawn from everything that both plants model alike."""
    random = np.random.default_rng(seed)
    kinds = {"spheres": 0.25, "stars": 0.15, "fleet": 0.15, "map": 0.1, "speck": 0.15, "world file": 0.2}
    kind = str(random.choice(list(kinds), p=list(kinds.values())))
    dimension, scale = 2 if kind == "map" else int(random.choice([2, 3])), float(random.choice([1, 1, 1, 0.01, 100]))
    cruises = random.random() < 0.35
    scale = 1.0 if cruises or kind == "world file" else scale
    retuned = scale != 1 and random.random() < 0.85
    while True:
        scenario, mass = random_world(random, kind, dimension), 2 ** random.uniform(-1, 2)
        drag = {"kind": str(random.choice(["none", "linear", "quadratic", "ripple"])), "alpha": random.uniform(0, 1.5)}
        changes = {
            "robots.mass": mass,
            "robots.drag": drag,
            "controller.mass_estimate": mass * random.uniform(0.6, 1.4),
        }
        changes |= {"duration": 40, "controller.escape": bool(random.random() < 0.15)}
        changes |= {"controller.k_phi": float(random.choice([1, 1, 10]))}
        if random.random() < 0.25 and kind != "speck":
            changes["robots.velocity"] = random.normal(0, 6, dimension)
        if random.random() < 0.15:
            waves = random.uniform(0, 2, (2, dimension))
            changes["disturbance"] = {"amplitude": waves[0] * scale, "frequency": waves[1]}
            changes["controller.sigma_alpha"] = 0.1
        if random.random() < 0.25:
            changes |= {"hardware": _hardware(random), "duration": 10}
        if cruises:
            changes = {"controller": {"cruise_speed": 2 ** random.uniform(-1, 1.5)}} | changes
            del changes["controller.k_phi"]
        original = scenario.updated(changes)
        if not is_clear(original):
            continue
        scenario = mjnav.Scenario(**_scaled(original.to_document(), scale))
        scenario = scenario.updated(_in_scale(prepare(original).scenario, scale)) if retuned else scenario
        if is_clear(scenario):
            size = f"scale {scale:g}" + ("" if retuned or scale == 1 else " with unscaled gains")
            size = "with a cruise speed" if cruises else size
            return f"{kind}, {dimension}D, {size}, {', '.join(scenario.hardware.effects) or 'ideal'}", scenario


def _in_scale(scenario: mjnav.Scenario, scale: float) -> dict[str, Any]:
    """Return the keys whose unit contains a length, scaled as docs/scenarios.md says."""
    k, limit = scenario.controller, scenario.hardware.force_limit
    squared = {"controller.k2": k.k2 * scale**2, "controller.k_m": k.k_m / scale**2}
    squared |= {"controller.k_alpha": k.k_alpha / scale**2, "controller.tau": k.tau * scale**2}
    return squared | {"gravity": np.multiply(scenario.gravity, scale), "hardware.force_limit": limit and limit * scale}
