"""python -m benchmarks.barn FOLDER: worlds of the BARN challenge, each a CSV file of its cylinders' x, y and radius."""

import sys
from collections import Counter
from pathlib import Path

import mjnav

ENDS = (-2.25, 3.0), (-2.25, 13.0)


def trip(world: Path, start: tuple[float, float], goal: tuple[float, float], route: str | None) -> mjnav.Rollout:
    robot = {"start": start, "goal": goal, "radius": 0.215, "route": route}
    return mjnav.run(mjnav.Scenario(obstacles_file=world, robots=[robot], controller={"k1": 1, "k2": 0.05}))


if __name__ == "__main__":
    worlds = sorted(Path(sys.argv[1]).glob("*.csv"))
    for route in ("auto", None):
        for start, goal in (ENDS, ENDS[::-1]):
            rollouts = [trip(world, start, goal, route) for world in worlds]
            verdicts, least = Counter(str(r.verdict) for r in rollouts), min(r.min_clearance for r in rollouts)
            print(f"route {route}, from {start}: {dict(verdicts)}, least clearance {least:.4f} m")
