"""The guard of a sphere: 10,000 attacks on a printed guarantee, `falsify`, and what the guard costs."""

import tempfile
import time
from collections import Counter
from contextlib import nullcontext
from pathlib import Path
from typing import NamedTuple

import numpy as np

import mjnav
from benchmarks.attacks import ATTACKS, Hostile, RunUp, WorstDrag, guaranteed_scenario, only_the_proof
from benchmarks.cruise import GUARD, dense_world
from benchmarks.meters import on_all_cores
from benchmarks.replay import least_distance
from mjnav.guard.backups import backups_for

FRESH_SEEDS = range(50_000, 52_000)
"""The guard was developed on seeds below 100."""


class Attack(NamedTuple):
    seed: int
    verdict: str
    spare: float
    """The least clearance beyond the guaranteed margin (m)."""
    replayed_spare: float
    has_slowing: bool
    draws: int


def attacks_on(seed: int) -> list[Attack]:
    """Run every attack on one scenario. Some runs have only the proof to protect them, and some the worst drag."""
    random = np.random.default_rng(seed)
    with tempfile.TemporaryDirectory() as folder:
        scenario, site, draws = guaranteed_scenario(random, Path(folder))
    guard = scenario.guard
    assert guard and guard.mass
    results = []
    for number, attack in enumerate(ATTACKS):
        keys = {"robots.mass": guard.mass[random.integers(2)], "hardware.seed": seed * len(ATTACKS) + number}
        force = None
        if random.random() < 0.1:
            force = WorstDrag(guard.drag, random.uniform(-1.6, 1.6), np.array(scenario.disturbance.amplitude))
            keys |= {"robots.drag": {}, "disturbance": None}
        has_slowing = random.random() < 0.5
        with nullcontext() if has_slowing else only_the_proof():
            run = mjnav.run(scenario.updated(keys), controller=attack, force=force)
        replayed = least_distance(run, None, site.geoms, ()) if random.random() < 0.05 else np.nan
        spares = run.min_clearance - guard.margin, replayed - guard.margin
        results.append(Attack(seed, str(run.verdict), *spares, has_slowing, draws))
    return results


def summary_of(scenarios: list[list[Attack]]) -> dict[str, object]:
    runs = [run for scenario in scenarios for run in scenario]
    replayed = [run.replayed_spare for run in runs if not np.isnan(run.replayed_spare)]
    figures: dict[str, object] = {
        "scenarios with a guarantee; drawn": f"{len(scenarios)}; {sum(each[0].draws for each in scenarios)}",
        "verdicts": dict(Counter(run.verdict for run in runs)),
        "seeds whose guarantee was broken": sorted({run.seed for run in runs if not run.spare > 0}),
        "replayed in plain MuJoCo; least clearance beyond the margin (m)": f"{len(replayed)}; {min(replayed):.4f}",
    }
    for has_slowing, name in ((True, "whole guard"), (False, "proof alone")):
        spares = [run.spare for run in runs if run.has_slowing == has_slowing]
        label = f"{name}: runs; least and median clearance beyond the margin (m)"
        figures[label] = f"{len(spares)}; {min(spares):.4f}, {np.median(spares):.3f}"
    return figures


def _falsified() -> dict[str, object]:
    ranges = {"robots.mass": (0.7, 2.0), "hardware.delay": (0.0, 0.04), "hardware.lag": (0.0, 0.03)}
    scenario = dense_world(830).updated({"guard": GUARD, "duration": 6, "controller.cruise_speed": 3})
    figures: dict[str, object] = {}
    for controller in ("adaptive", Hostile, RunUp):
        found = mjnav.falsify(scenario, ranges, random_starts=True, budget=200, controller=controller)
        name = getattr(controller, "__name__", controller)
        least = found.worst.outcome.min_clearance
        figures[f"falsify, {name}: rollouts; least clearance (m)"] = f"{found.rollouts}; {least}"
    return figures


def _cost() -> dict[str, object]:
    """Return the CPU time of a guarded run over that of an unguarded one, in ten worlds."""
    ratios: dict[str, list[float]] = {"with its backups known": [], "designing its backups too": []}
    for seed in range(840, 850):
        plain = dense_world(seed).updated({"controller": {"cruise_speed": 1.0, "mass_estimate": 1.0}})
        guarded = plain.updated({"guard": GUARD})
        unguarded_time = _cpu_time(plain)
        ratios["with its backups known"].append(_cpu_time(guarded) / unguarded_time)
        ratios["designing its backups too"].append(_cpu_time(guarded, is_first=True) / unguarded_time)
    return {f"a guarded run over an unguarded one, {name}": float(np.median(each)) for name, each in ratios.items()}


def _cpu_time(scenario: mjnav.Scenario, *, is_first: bool = False) -> float:
    times = []
    for _ in range(4):
        if is_first:
            backups_for.cache_clear()
        began = time.process_time()
        mjnav.run(scenario)
        times.append(time.process_time() - began)
    return min(times)


def measure(seeds: range = FRESH_SEEDS) -> dict[str, object]:
    return summary_of(on_all_cores(attacks_on, seeds)) | _falsified() | _cost()
