"""The headline figures of a comparison and of a lineup."""

from mjnav.results.comparison import Comparison
from mjnav.results.json_files import Record
from mjnav.results.lineup import Lineup, subfolders_for


def summarise_comparison(comparison: Comparison) -> Record:
    gaps = ("max_position_gap", "max_velocity_gap", "max_mass_estimate_gap", "max_alpha_estimate_gap", "clearance_cost")
    plants = {"mujoco": comparison.mujoco, "analytic": comparison.analytic}
    return {gap: getattr(comparison, gap) for gap in gaps} | {
        key: {plant: getattr(run, key) for plant, run in plants.items()} for key in ("min_clearance", "verdict")
    }


def summarise_lineup(lineup: Lineup) -> Record:
    keys = ("verdict", "min_clearance", "goal_error", "arrival_times", "peak_force", "effort", "saturated_time")
    first = next(iter(lineup.rollouts.values()))
    entries = [
        {"label": label, "folder": folder, "controller": rollout.scenario.controller.name}
        | {key: getattr(rollout, key) for key in keys}
        for (label, rollout), folder in zip(lineup.rollouts.items(), subfolders_for(lineup.rollouts), strict=True)
    ]
    shared = {"scene": first.scenario.name, "plant": first.plant, "rate": first.scenario.hardware.rate}
    return shared | {"controllers": entries}
