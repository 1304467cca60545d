"""How often the ranges of `fit` hold the true values, on seeded synthetic logs with noise."""

import math
import statistics
import tempfile
from collections import Counter
from pathlib import Path
from typing import NamedTuple

import numpy as np
from scipy.integrate import solve_ivp

import mjnav

FRESH_SEEDS = range(9000, 9030)
"""The method was developed on seeds below 1,000."""
BUNDLED_SEED = 10
"""models/logs/synthetic-cart.csv is the `sphere_log` of this seed."""
RATE = 20.0
"""The rate of every log (Hz)."""
_DURATION = 50.0
_DELAY = "hardware.delay"


class SyntheticLog(NamedTuple):
    """A log's columns by name, the true values by key, and the scene that the fit starts from."""

    columns: dict[str, np.ndarray]
    truth: dict[str, float]
    scene: mjnav.Scenario

    def write(self, path: Path) -> Path:
        """Write the log as CSV, below a comment with the true values."""
        truth = ", ".join(f"{key} = {value:.4g}" for key, value in self.truth.items())
        header = f"# SYNTHETIC: no real robot made this log. The true values are {truth}\n{','.join(self.columns)}"
        rows = np.column_stack(list(self.columns.values()))
        np.savetxt(path, rows, "%.4f", ",", header=header, comments="")
        return path


def random_steps(random: np.random.Generator, sizes: tuple[float, ...], duration: float) -> np.ndarray:
    """Return a command (ticks, columns) that jumps, every 0.5 to 3 s, to a new value of up to these sizes."""
    ticks = round(duration * RATE) + 1
    levels = random.uniform(-1, 1, (ticks, len(sizes))) * sizes
    return np.repeat(levels, random.integers(RATE / 2, 3 * RATE, ticks), axis=0)[:ticks].round(2)


def wheeled_log(seed: int, duration: float = _DURATION, commands: np.ndarray | None = None) -> SyntheticLog:
    """Drive a bundled robot with random keys, in an ordinary run. Even seeds have the skid-steer."""
    random = np.random.default_rng(seed)
    model, speed, acceleration = ("diffdrive", 0.8, 1.5) if seed % 2 else ("rover", 1.2, 2.5)
    drive = {
        "speed_gain": random.uniform(0.8, 1.2),
        "turn_gain": random.uniform(0.8, 1.6),
        "max_speed": speed * random.uniform(0.5, 0.9),
        "max_turn_rate": random.uniform(1.2, 2.2),
        "max_acceleration": acceleration * random.uniform(0.3, 1.0),
        "max_turn_acceleration": random.uniform(2, 6),
        "floor_friction": random.uniform(0.3, 1.0),
    }
    truth = {_DELAY: random.uniform(0, 0.3), "hardware.lag": random.uniform(0.02, 0.3)}
    truth |= {f"robots.vehicle.{key}": value for key, value in drive.items()}
    twists = random_steps(random, (speed, 2.8), duration) if commands is None else commands
    vehicle = {"kind": "wheeled", "model": model, "drive": "wheel_speeds"}
    scene = mjnav.Scenario(robots=[{"start": (0, 0), "goal": (200, 0), "vehicle": vehicle}])
    timing = {"duration": duration, "hardware.rate": RATE, "simulation.log_interval": 1 / RATE}

    def replay(measurement: mjnav.Measurement) -> mjnav.Twist:
        return mjnav.Twist(*twists[round(measurement.time * RATE)])

    rollout = mjnav.run(scene.updated(truth | timing), controller=replay)
    poses = np.column_stack([rollout.position[:, 0], rollout.channels["heading"][:, 0]])
    x, y, yaw = (poses + random.normal(0, random.uniform(0.002, 0.02), poses.shape)).T
    linear, angular = twists[: len(x)].T
    columns = {"time": rollout.time, "x": x, "y": y, "yaw": yaw, "linear": linear, "angular": angular}
    return SyntheticLog(columns, truth, scene)


def sphere_log(seed: int, duration: float = _DURATION, power: int = 1) -> SyntheticLog:
    """Push a point mass with random keys, integrated by SciPy without any of mjnav. Its drag goes as speed**power."""
    random = np.random.default_rng(seed)
    mass = math.exp(random.uniform(math.log(0.5), math.log(20)))
    drag = mass * random.uniform(0.05, 1.0)
    limit = mass * random.uniform(1.0, 1.8)
    delay = random.uniform(0, 0.3)
    lag = random.uniform(0.02, 0.3)
    noise = random.uniform(0.002, 0.02)
    forces = random_steps(random, (2 * mass, 2 * mass), duration)
    times = np.arange(len(forces)) / RATE

    def rates(time: float, state: np.ndarray, command: np.ndarray) -> np.ndarray:
        _, velocity, force = state.reshape(3, 2)
        resistance = drag * np.linalg.norm(velocity) ** (power - 1) * velocity
        return np.concatenate([velocity, (force - resistance) / mass, (np.clip(command, -limit, limit) - force) / lag])

    positions = np.zeros((len(times), 2))
    state = np.zeros(6)
    changes = np.flatnonzero(np.append(True, np.diff(forces, axis=0).any(axis=1)))
    arrivals = np.append(times[changes] + delay, duration + 1)
    for command, start, end in zip(forces[changes], arrivals, arrivals[1:], strict=False):
        path = solve_ivp(rates, (start, end), state, args=(command,), rtol=1e-8, atol=1e-9, dense_output=True).sol
        is_within = (start <= times) & (times < end)
        if is_within.any():
            positions[is_within] = path(times[is_within])[:2].T
        state = path(end)
    x, y = (positions + random.normal(0, noise, positions.shape)).T
    truth = {_DELAY: delay, "hardware.lag": lag, "hardware.force_limit": limit, "hardware.position_noise": noise}
    truth |= {"robots.mass": mass, "robots.drag.alpha": drag}
    robot = {"start": (0, 0), "goal": (3, 0)} | ({"drag": {"kind": "quadratic", "alpha": 0.1}} if power == 2 else {})
    columns = {"time": times, "x": x, "y": y, "fx": forces[:, 0], "fy": forces[:, 1]}
    return SyntheticLog(columns, truth, mjnav.Scenario(robots=[robot]))


def _summary(logs: list[SyntheticLog], fits: list[mjnav.FittedRobot]) -> dict[str, object]:
    stated: Counter[str] = Counter()
    held: Counter[str] = Counter()
    widths: dict[str, list[float]] = {key: [] for key in logs[0].truth}
    delay_errors = []
    for log, fit in zip(logs, fits, strict=True):
        delay_errors.append(abs(fit.scenario.hardware.delay - log.truth[_DELAY]))
        for key, (low, high) in fit.ranges.items():
            stated[key] += 1
            held[key] += low <= log.truth[key] <= high
            widths[key].append((high - low) / 2 / log.truth[key])
    summary: dict[str, object] = {
        "ranges that hold the true value": f"{held.total()} of {stated.total()}, {held.total() / stated.total():.1%}",
        "values not determined": sum(len(fit.undetermined) for fit in fits),
        "delays within one sample": f"{sum(error <= 1 / RATE for error in delay_errors)} of {len(logs)}",
        "error of the delay, median and worst (s)": f"{statistics.median(delay_errors):.4f}, {max(delay_errors):.4f}",
    }
    for key, count in stated.items():
        summary[key] = f"{held[key]} of {count} hold, median half width {statistics.median(widths[key]):.1%}"
    return summary


def measure(seeds: range = FRESH_SEEDS) -> dict[str, object]:
    results: dict[str, object] = {}
    with tempfile.TemporaryDirectory() as folder:
        for body, make in {"sphere": sphere_log, "wheels": wheeled_log}.items():
            logs = [make(seed) for seed in seeds]
            fits = [mjnav.fit(log.scene, log.write(Path(folder, "log.csv")), jobs=1) for log in logs]
            results |= {f"{body}, {label}": value for label, value in _summary(logs, fits).items()}
    return results
