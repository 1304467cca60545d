"""Redraw each figure of the paper's "Simulation Results" as a PDF, from runs in MuJoCo.

python examples/paper_figures.py [OUT_DIR] [--only spheres2d stars2d] [--duration SECONDS]

The paper does not give its obstacles, so the worlds are like its own, not the same.
"""

import argparse
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import mjnav

COLUMN = 3.5
PAGE = 7.16
"""The width of a column and of the text in a two-column journal, in inches."""

STARTS_2D = [(-5, -5), (-7, 3.5), (3.5, -7)]
STARTS_3D = [(-4, -4, -4), (-4, 4, -4), (-4, -4, 4)]

Overrides = dict[str, Any]
Figures = Iterator[tuple[str, list[mjnav.Rollout], dict[str, Any]]]
"""Each figure's name, its runs, and the other arguments of `mjnav.plot`."""


def simulate(scene: str, overrides: Overrides) -> mjnav.Rollout:
    rollout = mjnav.run(mjnav.load(scene, overrides))
    print(f"{scene}: {rollout.verdict}. {rollout.reason}")
    return rollout


def from_starts(scene: str, starts: list[Any], overrides: Overrides) -> list[mjnav.Rollout]:
    return [simulate(scene, overrides | {"robots.start": list(start)}) for start in starts]


def paths_from(starts: list[Any]) -> dict[str, Any]:
    return {"panel": "path", "width": COLUMN, "labels": [f"${start}$" for start in starts]}


def spheres2d(overrides: Overrides) -> Figures:
    calm = from_starts("spheres2d", STARTS_2D, overrides)
    disturbed = from_starts("spheres2d-disturbed", STARTS_2D, overrides)
    yield "spheres2d_paths", calm, paths_from(STARTS_2D)
    yield "spheres2d_disturbed_paths", disturbed, paths_from(STARTS_2D)
    signals = {"panel": ["force_x", "alpha", "force_y", "mass"], "width": PAGE, "labels": ["$d = 0$", "$d(t)$"]}
    yield "spheres2d_signals", [calm[0], disturbed[0]], signals


def spheres3d(overrides: Overrides) -> Figures:
    runs = from_starts("spheres3d", STARTS_3D, overrides)
    yield "spheres3d_paths", runs, paths_from(STARTS_3D)
    yield "spheres3d_signals", runs[:1], {"panel": ["force", "alpha", "mass"], "width": COLUMN}


def stars2d(overrides: Overrides) -> Figures:
    yield "stars2d_paths", [simulate("stars2d", overrides)], {"panel": ["path", "model_path"], "width": PAGE}


def fleet(overrides: Overrides) -> Figures:
    runs = [simulate("fleet", overrides)]
    yield "fleet_initial", runs, {"panel": "initial", "width": COLUMN}
    yield "fleet_signals", runs, {"panel": ["goal_error", "clearance"], "width": PAGE}


WORLDS = {world.__name__: world for world in (spheres2d, spheres3d, stars2d, fleet)}


def main() -> None:
    parser = argparse.ArgumentParser(description="Redraw the paper's figures as PDF files.")
    parser.add_argument("out_dir", nargs="?", type=Path, default=Path("runs/paper_figures"))
    parser.add_argument("--only", nargs="+", choices=WORLDS, default=WORLDS, help="the fleet is by far the slowest")
    parser.add_argument("--duration", type=float, help="cut every run to this many seconds")
    arguments = parser.parse_args()
    for world in arguments.only:
        for name, runs, options in WORLDS[world]({"duration": arguments.duration} if arguments.duration else {}):
            path = arguments.out_dir / f"{name}.pdf"
            mjnav.plot(runs, out=path, overwrite=True, **options)
            print(f"wrote {path}")


if __name__ == "__main__":
    main()
