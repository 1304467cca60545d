"""Cross worlds of the BARN challenge, each a Gazebo world or a CSV file of its cylinders' x, y and radius."""

import argparse
import itertools
from collections import Counter
from pathlib import Path

import mjnav

ENDS = (-2.25, 3.0), (-2.25, 13.0)


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.barn", description=__doc__)
    parser.add_argument("folder", type=Path, help="the folder that holds the .world or the CSV files")
    folder = parser.parse_args().folder
    if not (worlds := sorted(folder.glob("*.world")) or sorted(folder.glob("*.csv"))):
        parser.error(f"{folder}: there are no .world or CSV files there")
    robots = {"disc": {"robots.radius": 0.215}, "rover": {"robots.vehicle": {"kind": "wheeled"}}}
    for (name, robot), route in itertools.product(robots.items(), ("auto", None)):
        for start, goal in (ENDS, ENDS[::-1]):
            trip = {"start": start, "goal": goal}
            rollouts = [mjnav.run(mjnav.load(world, robot | {"robots.route": route}, **trip)) for world in worlds]
            verdicts = Counter(str(rollout.verdict) for rollout in rollouts)
            least = min(rollout.min_clearance for rollout in rollouts)
            slowest = min(rollout.mean_speed for rollout in rollouts if rollout.verdict == "reached")
            top = max(rollout.top_speed for rollout in rollouts)
            print(f"{name}, route {route}, from {start}: {dict(verdicts)}, least clearance {least:.4f} m")
            print(f"  mean speed at least {slowest:.3g} m/s where reached, and top speed {top:.3g} m/s")


if __name__ == "__main__":
    main()
