"""Cross the recording zara01, of Lerner, Chrysanthou and Lischinski, 300 times with each of several robots."""

import argparse
from collections import Counter
from pathlib import Path

import numpy as np

import mjnav
from benchmarks.meters import on_all_cores
from mjnav.geometry.motion import nearest_mover
from mjnav.geometry.vector import as_vec

TRIPS = (((7.5, 0), (7.5, 10)), ((2, 5), (13, 5)), ((13, 5), (2, 5)))
FRESH_SEED = 100
"""The derived gains were developed on seed 0, and tuning draws its own times, on the first trip."""


def street(path: Path) -> mjnav.Scenario:
    return mjnav.Scenario(
        tracks={"file": path, "fps": 25, "radius": 0.25},
        robots=[{"start": TRIPS[0][0], "goal": TRIPS[0][1], "radius": 0.2, "mass": 1.5}],
        controller={"cruise_speed": 1.2, "mass_estimate": 1},
        hardware={"rate": 50, "delay": 0.02, "force_limit": 10},
        goal_tolerance=0.2,
        dwell=0,
        duration=40,
    )


def crossings(scenario: mjnav.Scenario, seed: int, count: int = 300) -> list[dict[str, object]]:
    """Return the overrides of random crossings. Each starts at least 1.5 m from every pedestrian."""
    assert scenario.moving
    random = np.random.default_rng(seed)
    found: list[dict[str, object]] = []
    while len(found) < count:
        start, goal = TRIPS[len(found) % len(TRIPS)]
        time = round(random.uniform(0, 330), 2)
        if nearest_mover(scenario.moving.movers, as_vec(start), time, 1.5)[0] >= 1.5 - 0.25:
            found.append({"robots.start": start, "robots.goal": goal, "tracks.start": time})
    return found


def cross(job: tuple[mjnav.Scenario, list[dict[str, object]]]) -> list[tuple[str, float]]:
    scenario, cases = job
    rollouts = (mjnav.run(scenario.updated(case)) for case in cases)
    return [("appeared" if "just appeared" in each.reason else str(each.verdict), each.time[-1]) for each in rollouts]


def summary(scenario: mjnav.Scenario, cases: list[dict[str, object]]) -> str:
    results = [each for half in on_all_cores(cross, [(scenario, cases[::2]), (scenario, cases[1::2])]) for each in half]
    median = np.median([time for verdict, time in results if verdict == "reached"])
    return f"{dict(Counter(verdict for verdict, _ in results))}, median arrival {median:.1f} s"


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.crossings", description=__doc__)
    parser.add_argument("file", type=Path, help="crowds_zara01.txt, with rows of frame id x y")
    scenario = street(parser.parse_args().file)
    cases = crossings(scenario, FRESH_SEED)
    rover = {
        "robots": [{"start": (0, 0), "goal": (1, 0), "vehicle": {"kind": "wheeled"}}],
        "hardware.force_limit": None,
    }
    robots = {
        "the law": {},
        "potential-field": {"controller.name": "potential-field"},
        "cbf-qp": {"controller.name": "cbf-qp"},
        "the law, on the rover": rover | {"controller": {"cruise_speed": 1.2}},
        "no barriers": {"hardware.obstacle_range": 0},
    }
    for name, changes in robots.items():
        print(f"{name}: {summary(scenario.updated(changes), cases)}", flush=True)
    tuned = mjnav.tune(scenario, {"tracks.start": (0, 330)}, margin=0, budget=3000, keep=["cruise_speed"])
    print(f"tuning passed: {tuned.found}, with {tuned.settings}")
    print(f"the law, tuned: {summary(scenario.updated(tuned.settings), cases)}")


if __name__ == "__main__":
    main()
