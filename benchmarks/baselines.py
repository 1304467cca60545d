"""The law and the baselines as the true mass goes from half to four times the one that they assume.

Each cell is three random worlds, none of which the baselines were tuned on. It takes some minutes.
"""

from statistics import mean
from typing import NamedTuple

import mjnav
from mjnav.scenario.generate import generate
from mjnav.support.numbers import floored

MASSES, SEEDS = (0.5, 1.0, 2.0, 4.0), (1, 2, 3)
WORLDS = {"level": {"dimension": 2, "obstacles": 40}, "gravity": {"dimension": 3, "obstacles": 100}}
SHARED = {"duration": 120, "hardware.rate": 500, "controller.mass_estimate": 1.0}
ENTRANTS = {
    "adaptive": {"controller.name": "adaptive"},
    "adaptive, k_m = 0.1": {"controller.name": "adaptive", "controller.k_m": 0.1},
    "frozen": {"controller.name": "frozen"},
    "potential-field": {"controller.name": "potential-field"},
    "cbf-qp": {"controller.name": "cbf-qp"},
}


class Row(NamedTuple):
    mass: float
    controller: str
    collided: int
    diverged: int
    reached: int
    clearance: float
    """The least of all the runs, as the peak force is the most."""
    peak_force: float
    arrival: float | None
    """The mean of the runs that reached the goal."""
    effort: float


def measure() -> dict[str, str]:
    """A Markdown table for each world."""
    return {
        world: f"\n{markdown([_row(world, mass, each) for mass in MASSES for each in ENTRANTS])}" for world in WORLDS
    }


def _row(world: str, mass: float, controller: str) -> Row:
    changes = SHARED | ENTRANTS[controller] | {"robots.mass": mass}
    rollouts = [mjnav.run(generate(seed=seed, **WORLDS[world]).updated(changes)) for seed in SEEDS]
    verdicts = [rollout.verdict for rollout in rollouts]
    arrivals = [rollout.arrival_times[0] for rollout in rollouts if rollout.verdict == "reached"]
    return Row(
        mass,
        controller,
        *(verdicts.count(verdict) for verdict in ("collided", "diverged", "reached")),
        clearance=min(rollout.min_clearance for rollout in rollouts),
        peak_force=max(rollout.peak_force for rollout in rollouts),
        arrival=mean(arrivals) if arrivals else None,
        effort=mean(rollout.effort for rollout in rollouts),
    )


def markdown(rows: list[Row]) -> str:
    headings = ("true mass (kg)", "controller", "collided", "reached", "clearance (m)", "arrival (s)", "peak (N)")
    lines = [(*headings, "effort (N²s)"), ("---",) * 2 + ("--:",) * 6]
    for row in rows:
        name = row.controller + f" ({row.diverged} diverged)" * bool(row.diverged)
        arrival = "-" if row.arrival is None else f"{row.arrival:.1f}"
        figures = (floored(row.clearance), arrival, f"{row.peak_force:,.0f}", f"{row.effort:,.0f}")
        lines.append((f"{row.mass:g}", name, str(row.collided), str(row.reached), *figures))
    return "\n".join(f"| {' | '.join(line)} |" for line in lines)
