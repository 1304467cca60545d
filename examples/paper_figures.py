"""Redraw the figures of the paper's "Simulation Results" from runs in MuJoCo.

python examples/paper_figures.py [OUT_DIR] [--only spheres2d stars2d] [--duration SECONDS]

The paper does not give its obstacles, so the worlds are like its own, not the same.
"""

import argparse
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from matplotlib.figure import Figure

import mjnav
from mjnav.visuals.plots import PlottedRun, figure_of, labelled

Figures = Iterator[tuple[str, Figure]]
Overrides = dict[str, Any]

STARTS_2D = [(-5, -5), (-7, 3.5), (3.5, -7)]
STARTS_3D = [(-4, -4, -4), (-4, 4, -4), (-4, -4, 4)]


def simulate(scene: str, overrides: Overrides) -> mjnav.Rollout:
    rollout = mjnav.run(mjnav.load(scene, overrides))
    print(f"{scene}: {rollout.verdict}. {rollout.reason}")
    return rollout


def from_starts(scene: str, starts: list[Any], overrides: Overrides) -> list[PlottedRun]:
    return labelled((f"from {start}", simulate(scene, overrides | {"robots.start": list(start)})) for start in starts)


def signals(runs: list[PlottedRun]) -> Figure:
    return figure_of([("Input", "force", runs), ("Drag estimate", "alpha", runs), ("Mass estimate", "mass", runs)])


def spheres2d(overrides: Overrides) -> Figures:
    calm, disturbed = (from_starts(scene, STARTS_2D, overrides) for scene in ("spheres2d", "spheres2d-disturbed"))
    yield "spheres2d_paths", figure_of([("No disturbance", "path", calm), ("Bounded disturbance", "path", disturbed)])
    yield "spheres2d_signals", signals(calm[:1])
    yield "spheres2d_disturbed_signals", signals(disturbed[:1])


def spheres3d(overrides: Overrides) -> Figures:
    runs = from_starts("spheres3d", STARTS_3D, overrides)
    yield "spheres3d_paths", figure_of([(f"{run.label}, nearest obstacles only", "path", [run]) for run in runs])
    yield "spheres3d_signals", signals(runs[:1])


def stars2d(overrides: Overrides) -> Figures:
    runs = labelled([("stars2d", simulate("stars2d", overrides))])
    yield "stars2d_paths", figure_of([("Star world", "path", runs), ("Model sphere world", "model_path", runs)])


def fleet(overrides: Overrides) -> Figures:
    runs = labelled([("fleet", simulate("fleet", overrides))])
    yield "fleet_initial", figure_of([("Initial configuration", "initial", runs)])
    yield "fleet_signals", figure_of([("Goal errors", "goal_error", runs), ("Least clearance", "clearance", runs)])


WORLDS = {world.__name__: world for world in (spheres2d, spheres3d, stars2d, fleet)}


def main() -> None:
    parser = argparse.ArgumentParser(description="Redraw the paper's figures as PNG files.")
    parser.add_argument("out_dir", nargs="?", type=Path, default=Path("runs/paper_figures"))
    parser.add_argument("--only", nargs="+", choices=WORLDS, default=WORLDS, help="the fleet is by far the slowest")
    parser.add_argument("--duration", type=float, help="cut every run to this many seconds")
    arguments = parser.parse_args()
    arguments.out_dir.mkdir(parents=True, exist_ok=True)
    for world in arguments.only:
        for name, figure in WORLDS[world]({"duration": arguments.duration} if arguments.duration else {}):
            figure.savefig(path := arguments.out_dir / f"{name}.png", dpi=160)
            print(f"wrote {path}")


if __name__ == "__main__":
    main()
