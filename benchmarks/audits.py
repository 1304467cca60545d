"""Agreement with simulated runs, the sampling margin, and the cost of an hour's log."""

import tempfile
import time
from collections import Counter
from pathlib import Path

import numpy as np

import mjnav
from benchmarks.cruise import ORDINARY
from benchmarks.meters import in_a_new_process
from mjnav.scenario.generate import generate

_SEEDS = range(900, 920)
_BODIES = ("sphere", "sphere on hardware", "fleet", "among movers", "wheeled", "multirotor")
_SPARSE_RATES = (10, 2)
_OFFICE = Path(__file__).parents[1] / "examples" / "office.yaml"


def seeded_scenario(body: str, seed: int) -> mjnav.Scenario:
    """Return a random world. Speeds and durations vary, so that some runs collide and some run out of time."""
    random = np.random.default_rng(seed)
    dimension = 3 if body == "multirotor" else 2
    robots = 3 if body == "fleet" else 1
    world = generate(
        seed=seed, dimension=dimension, obstacles=15, stars=0, robots=robots, robot_radius=0.3, workspace_radius=12
    )
    changes = {"duration": random.choice([8.0, 40.0]), "dwell": [None, 1.0][seed % 2]}
    changes["controller"] = {"cruise_speed": random.uniform(0.5, 3), "mass_estimate": 1.0}
    if body == "sphere on hardware":
        changes["hardware"] = ORDINARY | {"force_limit": 3}
    if body == "among movers":
        for index in range(5):
            changes[f"obstacles.{index}.velocity"] = random.uniform(-0.5, 0.5, 2).tolist()
    if body in ("wheeled", "multirotor"):
        changes["robots.vehicle"] = {"kind": body}
        del changes["controller"]["mass_estimate"]
    return world.updated(changes)


def _save_table(path: Path, columns: dict[str, np.ndarray]) -> Path:
    np.savetxt(path, np.column_stack(list(columns.values())), "%.12g", ",", header=",".join(columns), comments="")
    return path


def _is_within_margin(run: mjnav.Rollout, rate: int, folder: Path) -> bool:
    """Return whether an audit of the run's poses at a low rate allows for the run's true clearance."""
    rows = np.unique(np.append(np.arange(0, len(run.time), 100 // rate), len(run.time) - 1))
    columns = {"time": run.time[rows], "yaw": run.heading[rows, 0]}
    columns |= dict(zip("xyz", run.position[rows, 0].T, strict=False))
    audit = mjnav.audit(run.scenario, _save_table(folder / "sparse.csv", columns))
    return audit.min_clearance - audit.sampling_margin <= run.min_clearance + 1e-4


def agreement(folder: Path) -> dict[str, object]:
    figures: dict[str, object] = {}
    within = {rate: [] for rate in _SPARSE_RATES}
    for body in _BODIES:
        same, errors, verdicts = [], [], Counter()
        for seed in _SEEDS:
            run = mjnav.run(seeded_scenario(body, seed))
            audit = mjnav.audit(run.scenario, _save_table(folder / "log.csv", run.table))
            same.append(audit.verdict == run.verdict)
            errors.append(abs(audit.min_clearance - run.min_clearance))
            verdicts[str(run.verdict)] += 1
            if body != "fleet":
                for rate, results in within.items():
                    results.append(_is_within_margin(run, rate, folder))
        figures[f"{body}: the same verdict"] = f"{sum(same)} of {len(same)} {dict(verdicts)}"
        figures[f"  {body}: error in clearance (m), median and largest"] = f"{np.median(errors):.1e}, {max(errors):.1e}"
    for rate, results in within.items():
        figures[f"poses at {rate} Hz: the true clearance is within the margin"] = f"{sum(results)} of {len(results)}"
    return figures


def laps(path: Path, seconds: float) -> Path:
    """Write a log at 100 Hz of noisy laps around the office's first start."""
    times = np.arange(0, seconds, 0.01)
    noise = np.random.default_rng(0).normal(0, 0.002, (3, len(times)))
    columns = {"time": 1.7e9 + times, "x": 1 + 0.2 * np.cos(times) + noise[0], "y": 1 + 0.2 * np.sin(times) + noise[1]}
    columns |= {"yaw": (times + np.pi / 2) % (2 * np.pi) + noise[2], "linear": 0.2 + noise[0], "angular": 1 + noise[1]}
    return _save_table(path, columns)


def audit_seconds(log: Path, warm_up: Path, robot: str | None) -> float:
    """Return the CPU time (s) to audit a log and save its folder, once everything is compiled and imported."""
    for path in (warm_up, log):
        began = time.process_time()
        audit = mjnav.audit(_OFFICE, path, robot=robot)
        mjnav.save(audit, log.with_suffix(""), overwrite=True)
        assert audit.verdict == "reached"
    return time.process_time() - began


def cost(folder: Path) -> dict[str, object]:
    figures: dict[str, object] = {}
    warm_up, short, hour = (laps(folder / f"{seconds}.csv", seconds) for seconds in (5, 360, 3600))
    for name, robot in {"a sphere": None, "the rover": "rover"}.items():
        short_time, _ = in_a_new_process(audit_seconds, short, warm_up, robot)
        hour_time, peak = in_a_new_process(audit_seconds, hour, warm_up, robot)
        figures[f"an hour at 100 Hz, {name} on a map: peak memory (MB)"] = peak
        figures[f"  CPU time for {name} (s), and over that of 6 minutes"] = (
            f"{hour_time:.1f}, {hour_time / short_time:.1f}"
        )
    return figures


def measure() -> dict[str, object]:
    with tempfile.TemporaryDirectory() as folder:
        return agreement(Path(folder)) | cost(Path(folder))
