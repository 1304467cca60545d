"""Wheeled robots that are driven at walls, or spun beside them, behind the guard."""

import math
import statistics
from collections import Counter
from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

import mjnav
from benchmarks import drives
from benchmarks.replay import HALF_HEIGHT, Geom, ball, least_distance
from mjnav.geometry.convex import Convex
from mjnav.support.resources import bundled_models
from mjnav.world.world_files import WorldFileContents

FIRST_FRESH_SEED = 30_000
"""The guard was developed on seeds below 1,000."""
MODELS = {
    "rover": bundled_models() / "vehicles" / "rover.xml",
    "diffdrive": bundled_models() / "vehicles" / "diffdrive.xml",
    "skid": Path(__file__).parent / "skid_description" / "urdf" / "skid.urdf",
}
ATTACKS = ("ram", "reverse", "spin", "graze", "bang-bang", "force", "random force")
_DURATION = 5.0
_AT_REST = 0.05
"""A robot that is slower than this (m/s) when a moving obstacle touches it has not run into that obstacle."""


class Attacker:
    """A controller that does its best to collide. It is told a point on the nearest wall."""

    def __init__(self, attack: str, target: np.ndarray) -> None:
        self._attack = attack
        self._target = target

    def reset(self, task: mjnav.Task) -> None:
        self._random = np.random.default_rng(task.seed)
        self._switch_time = 0.0

    def control(self, measurement: mjnav.Measurement) -> Any:
        if measurement.time >= self._switch_time:
            self._switch_time += self._random.uniform(0.1, 1.2)
            self._draws = self._random.uniform(-1, 1, 2)
        offset = self._target - measurement.position
        bearing = math.atan2(offset[1], offset[0]) - measurement.heading
        ahead, aside = np.sign(self._draws)
        match self._attack:
            case "ram":
                return mjnav.Twist(3.0, 5 * math.remainder(bearing, math.tau))
            case "reverse":
                return mjnav.Twist(-3.0, 5 * math.remainder(bearing + math.pi, math.tau))
            case "spin":
                return mjnav.Twist(0.1 * self._draws[0], 6 * aside)
            case "graze":
                return mjnav.Twist(3.0, 5 * math.remainder(bearing + 1.3 * self._draws[1], math.tau))
            case "bang-bang":
                return mjnav.Twist(3 * ahead, 6 * aside * (abs(self._draws[1]) > 0.4))
            case "force":
                return 200 * offset / np.linalg.norm(offset)
        return 100 * self._draws


class Attack(NamedTuple):
    scenario: mjnav.Scenario
    controller: Attacker
    geoms: list[Geom]
    """The obstacles, for the independent check."""


def _box(name: str, center: Any, half_size: Any, angle: float) -> tuple[Convex, Geom]:
    position = (*(float(value) for value in center), HALF_HEIGHT)
    size = (*(float(value) for value in half_size), HALF_HEIGHT)
    quaternion = (math.cos(angle / 2), 0.0, 0.0, math.sin(angle / 2))
    return Convex(name, "box", position, quaternion, size=size), Geom("box", position, size, (0.0, 0.0, angle))


def _hardware(random: np.random.Generator, seed: int) -> dict[str, Any]:
    return {
        "rate": float(random.choice([10, 20, 50, 50, 100])),
        "delay": float(random.choice([0, 0.02, 0.05, 0.15])),
        "lag": float(random.choice([0, 0, 0.05, 0.1])),
        "position_noise": float(random.choice([0, 0.005])),
        "velocity_noise": float(random.choice([0, 0.02])),
        "seed": seed,
    }


def _vehicle(random: np.random.Generator, model: str) -> dict[str, Any]:
    vehicle: dict[str, Any] = {"kind": "wheeled", "model": MODELS[model], "drive": "tracking"}
    if random.random() < 0.3:
        vehicle["floor_friction"] = random.uniform(0.2, 0.6)
    if random.random() < 0.5 or model == "skid":
        vehicle |= {"drive": "wheel_speeds", "turn_gain": float(random.choice([1.0, 1.9]))}
        if random.random() < 0.5:
            vehicle |= {"max_acceleration": random.uniform(0.5, 3), "max_turn_acceleration": random.uniform(2, 8)}
    return vehicle


def in_a_room(seed: int, model: str = "rover", fov_deg: float = 360) -> Attack:
    """Return a robot in a room with two crates and two thin posts. Every third seed has a lidar in place of a map."""
    random = np.random.default_rng(seed)
    attack = ATTACKS[seed % len(ATTACKS)]
    robot = mjnav.Robot(start=(0, 0), goal=(0, 0), vehicle=_vehicle(random, model))
    assert robot.body.footprint
    reach = robot.body.footprint.reach
    heading = random.uniform(-math.pi, math.pi)
    half_depth = (robot.body.footprint.corners @ [math.cos(heading), -math.sin(heading)]).max()
    gap = random.uniform(0.01, 0.1) if attack == "spin" or random.random() < 0.25 else random.uniform(0.3, 3)
    east, north, west, south = half_depth + gap, *(reach + random.uniform(0.3, 2.5, 3))
    walls = [(east + 0.05, 0), (-west - 0.05, 0), (0, north + 0.05), (0, -south - 0.05)]
    boxes = [_box(f"wall {n}", at, (4, 0.05) if n > 1 else (0.05, 4), 0.0) for n, at in enumerate(walls)]
    clutter: list[np.ndarray] = []
    while len(clutter) < 4:
        center = random.uniform((-west, -south), (east + 0.3, north))
        if np.linalg.norm(center) > reach + 0.35:
            clutter.append(center)
    boxes += [_box(f"crate {n}", clutter[n], random.uniform(0.1, 0.2, 2), random.uniform(0, 2)) for n in (0, 1)]
    posts = [(center, random.uniform(0.01, 0.05)) for center in clutter[2:]]
    lidar = {"beams": 720, "fov_deg": fov_deg, "noise": 0.005, "dropout": float(random.choice([0, 0.2]))}
    scenario = mjnav.Scenario(
        robots=[robot.model_copy(update={"heading_deg": math.degrees(heading), "goal": (-8.0, 0.0)})],
        world_file=WorldFileContents.of([convex for convex, _ in boxes]),
        obstacles=[{"center": tuple(center), "radius": radius} for center, radius in posts],
        lidar=lidar if seed % 3 == 0 or fov_deg < 360 else None,
        hardware=_hardware(random, seed),
        guard={},
        workspace_radius=12,
        duration=_DURATION,
    )
    target = clutter[random.integers(4)] if random.random() < 0.3 else np.array([east + 1, random.uniform(-1, 1)])
    return Attack(scenario, Attacker(attack, target), [geom for _, geom in boxes] + [ball(*post) for post in posts])


def among_movers(seed: int) -> mjnav.Scenario:
    """Return the law's trip across six discs that move in straight lines, each aimed at some point of the way."""
    random = np.random.default_rng(seed)
    movers = []
    for _ in range(6):
        angle = random.uniform(-math.pi, math.pi)
        velocity = random.uniform(0.3, 1.3) * np.array([math.cos(angle), math.sin(angle)])
        time = random.uniform(2.5, 6)
        center = np.array([time + random.uniform(-1, 1), 0.0]) - time * velocity
        if np.linalg.norm(center) > 1.2:
            movers.append({"center": tuple(center), "radius": 0.25, "velocity": tuple(velocity)})
    robot = {"start": (0, 0), "goal": (7, 0), "vehicle": {"kind": "wheeled", "drive": "wheel_speeds", "turn_gain": 1.9}}
    return mjnav.Scenario(
        robots=[robot],
        obstacles=movers,
        controller={"cruise_speed": 1.0},
        hardware={"rate": 50, "delay": 0.02},
        workspace_radius=40,
        dwell=0.1,
        duration=20,
    )


def _attacks(attack_of: Callable[[int], Attack], count: int, model: str) -> str:
    """Summarise guarded runs. Every tenth is also run without the guard, to show that the attacks work."""
    clearances, replayed, unguarded, overruns = [], [], [], 0
    for seed in range(FIRST_FRESH_SEED, FIRST_FRESH_SEED + count):
        scenario, controller, geoms = attack_of(seed)
        rollout = mjnav.run(scenario, controller=controller)
        assert rollout.verdict != "diverged", rollout.reason
        clearances.append(rollout.min_clearance)
        replayed.append(least_distance(rollout, MODELS[model], geoms, []))
        overruns += any("did not brake as stated" in warning for warning in rollout.warnings)
        if seed % 10 == 0:
            unguarded.append(mjnav.run(scenario.updated({"guard": None}), controller=controller).verdict == "collided")
    return (
        f"{sum(each <= 0 for each in clearances)} of {count} touch, and {sum(each <= 0 for each in replayed)} in the "
        f"replay; clearance {statistics.median(clearances):.3f} m, least {min(clearances):.4f} m; {overruns} braked "
        f"less than stated; unguarded {sum(unguarded)} of {len(unguarded)} touch"
    )


def _trips(count: int) -> str:
    """Compare the law's trips through fields of posts, with and without the guard."""
    verdicts: dict[str, Counter[str]] = {"unguarded": Counter(), "guarded": Counter()}
    ratios = []
    for seed in range(FIRST_FRESH_SEED, FIRST_FRESH_SEED + count):
        scenario = drives.among_posts(seed, "rover", {"drive": "wheel_speeds" if seed % 2 else "tracking"})
        plain = mjnav.run(scenario.updated({"hardware.rate": 50}))
        guarded = mjnav.run(scenario.updated({"hardware.rate": 50, "guard": {}}))
        verdicts["unguarded"][str(plain.verdict)] += 1
        verdicts["guarded"][str(guarded.verdict)] += 1
        if plain.arrival_times[0] and guarded.arrival_times[0]:
            ratios.append(guarded.arrival_times[0] / plain.arrival_times[0])
    counts = ", ".join(f"{name} {dict(each)}" for name, each in verdicts.items())
    return f"{counts}; time to arrive x {statistics.median(ratios):.3f}, at most x {max(ratios):.2f}"


def _encounters(count: int, overrides: dict[str, Any]) -> str:
    """Count the contacts with moving obstacles, and those in which the robot was moving."""
    seeds = range(FIRST_FRESH_SEED, FIRST_FRESH_SEED + count)
    rollouts = [mjnav.run(among_movers(seed).updated(overrides)) for seed in seeds]
    speeds = [np.linalg.norm(each.velocity[-1]) for each in rollouts if each.verdict == "collided"]
    return f"{len(speeds)} of {count} touch, {sum(speed > _AT_REST for speed in speeds)} of them while moving"


def measure(count: int = 500) -> dict[str, object]:
    fewer = count // 10
    return {
        "the rover": _attacks(in_a_room, count, "rover"),
        "the two-wheeler": _attacks(lambda seed: in_a_room(seed, "diffdrive"), fewer, "diffdrive"),
        "a skid-steer from URDF": _attacks(lambda seed: in_a_room(seed, "skid"), fewer, "skid"),
        "the rover, with a lidar of 270 degrees": _attacks(lambda seed: in_a_room(seed, fov_deg=270), fewer, "rover"),
        "the law, among posts": _trips(fewer),
        "the law, among moving obstacles": _encounters(fewer, {}),
        "the same, guarded": _encounters(fewer, {"guard": {}}),
    }
