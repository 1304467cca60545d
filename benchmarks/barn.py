"""Cross worlds of the BARN challenge, each a CSV file of its cylinders' x, y and radius."""

import argparse
from collections import Counter
from pathlib import Path

import mjnav

ENDS = (-2.25, 3.0), (-2.25, 13.0)


def trip(world: Path, start: tuple[float, float], goal: tuple[float, float], route: str | None) -> mjnav.Rollout:
    robot = {"start": start, "goal": goal, "radius": 0.215, "route": route}
    return mjnav.run(mjnav.Scenario(obstacles_file=world, robots=[robot], controller={"k1": 1, "k2": 0.05}))


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.barn", description=__doc__)
    parser.add_argument("folder", type=Path, help="the folder that holds the CSV files")
    folder = parser.parse_args().folder
    if not (worlds := sorted(folder.glob("*.csv"))):
        parser.error(f"{folder}: there are no CSV files there")
    for route in ("auto", None):
        for start, goal in (ENDS, ENDS[::-1]):
            rollouts = [trip(world, start, goal, route) for world in worlds]
            verdicts = Counter(str(rollout.verdict) for rollout in rollouts)
            least = min(rollout.min_clearance for rollout in rollouts)
            print(f"route {route}, from {start}: {dict(verdicts)}, least clearance {least:.4f} m")


if __name__ == "__main__":
    main()
