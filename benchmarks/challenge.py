"""The BARN challenge for each controller, on a folder of its worlds and on 100 fresh ones that are generated."""

import argparse
import statistics
import tempfile
from collections import Counter
from pathlib import Path

import mjnav
from benchmarks.mazes import write_worlds

FRESH_SEED = 1000
"""The planner was developed on seed 0."""
ENTRANTS = {
    "the law": {},
    "the planner, with no barriers": {"overrides": {"controller.k2": 1e-15}},
    "potential-field": {"controller": "potential-field"},
    "cbf-qp": {"controller": "cbf-qp"},
}
SLOW_ENTRANTS = {
    "the law, with no planner": {"overrides": {"robots.route": None}},
    "the example": {"controller": f"{Path(__file__).parents[1]}/examples/follow_the_gap.py:FollowTheGap"},
}


def summary(result: mjnav.Challenge) -> str:
    verdicts = dict(Counter(each.verdict for each in result.worlds))
    clearances = [each.min_clearance for each in result.worlds if each.score]
    return f"{result.score:.4f}, {verdicts}, median clearance {statistics.median(clearances or [0]):.3f} m"


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.challenge", description=__doc__)
    parser.add_argument("folder", type=Path, help="laid out as the challenge's own")
    given = parser.parse_args().folder
    with tempfile.TemporaryDirectory() as fresh:
        write_worlds(Path(fresh), FRESH_SEED, 100)
        for name, options in ENTRANTS.items():
            for label, folder in (("given", given), ("fresh", fresh)):
                print(f"{name}, {label}: {summary(mjnav.barn(folder, **options))}", flush=True)
    for name, options in SLOW_ENTRANTS.items():
        print(f"{name}, given: {summary(mjnav.barn(given, **options))}", flush=True)


if __name__ == "__main__":
    main()
