"""How a run, a comparison and a lineup are saved and read. Each study defines its own `ResultKind`."""

from pathlib import Path

from mjnav.results.comparison import Comparison
from mjnav.results.explanation import ExplanationStep, largest_cost_sentence
from mjnav.results.folder import read_rollout
from mjnav.results.json_files import Record, json_bytes, read_json, reading, typed
from mjnav.results.lineup import SUBFOLDER, Lineup, subfolders_for
from mjnav.results.run_files import SUMMARY
from mjnav.results.store import ResultKind
from mjnav.rollout.result import Rollout

PLANTS = ("mujoco", "analytic")
_COMPARISON_METRICS = (
    "max_path_gap",
    "max_position_gap",
    "max_velocity_gap",
    "max_mass_estimate_gap",
    "max_alpha_estimate_gap",
    "clearance_cost",
)
_LINEUP_METRICS = ("verdict", "min_clearance", "goal_error", "arrival_times", "peak_force", "effort", "saturated_time")


def _by_plant(comparison: Comparison) -> dict[str, Rollout]:
    return {plant: getattr(comparison, plant) for plant in PLANTS}


def comparison_record(comparison: Comparison) -> Record:
    """Return the content of `comparison.json`."""
    record = {metric: getattr(comparison, metric) for metric in _COMPARISON_METRICS}
    for key in ("min_clearance", "verdict"):
        record[key] = {plant: getattr(rollout, key) for plant, rollout in _by_plant(comparison).items()}
    if comparison.steps:
        record |= {"explanation": largest_cost_sentence(comparison.steps), "steps": comparison.steps}
    return record | comparison.describe().record


def _write_comparison(comparison: Comparison, folder: Path) -> None:
    (folder / COMPARISON.marker).write_bytes(json_bytes(comparison_record(comparison)))


def _read_comparison(folder: Path) -> Comparison:
    mujoco, analytic = (read_rollout(folder / plant) for plant in PLANTS)
    with reading(folder / COMPARISON.marker):
        saved_steps = read_json(folder / COMPARISON.marker).get("steps", ())
        steps = tuple(ExplanationStep(**typed(ExplanationStep, step)) for step in saved_steps)
    return Comparison(mujoco, analytic, steps)


def _by_subfolder(lineup: Lineup) -> dict[str, Rollout]:
    return dict(zip(subfolders_for(lineup.rollouts), lineup.rollouts.values(), strict=True))


def lineup_record(lineup: Lineup) -> Record:
    entries = [
        {"label": label, "folder": subfolder, "controller": rollout.scenario.controller.name}
        | {key: getattr(rollout, key) for key in _LINEUP_METRICS}
        for label, (subfolder, rollout) in zip(lineup.rollouts, _by_subfolder(lineup).items(), strict=True)
    ]
    first = next(iter(lineup.rollouts.values()))
    shared = {"scene": first.scenario.name, "plant": first.plant, "rate": first.scenario.hardware.rate}
    return shared | lineup.describe().record | {"controllers": entries}


def _write_lineup(lineup: Lineup, folder: Path) -> None:
    (folder / LINEUP.marker).write_bytes(json_bytes(lineup_record(lineup)))


def _read_lineup(folder: Path) -> Lineup:
    return Lineup({label: read_rollout(folder / name) for label, name in _lineup_subfolders(folder).items()})


def _lineup_subfolders(folder: Path) -> dict[str, str]:
    """Return each run's subfolder, by its label. A name that could lead out of the folder is refused."""
    with reading(folder / LINEUP.marker):
        entries = read_json(folder / LINEUP.marker)["controllers"]
        names = {str(entry["label"]): entry["folder"] for entry in entries}
        if not names or not all(SUBFOLDER.fullmatch(name) for name in names.values()):
            raise ValueError("it does not list plain subfolders")
    return names


RUN = ResultKind(
    name="run", result_type=Rollout, marker=SUMMARY, read=read_rollout, runs=lambda rollout: {".": rollout}
)
COMPARISON: ResultKind[Comparison] = ResultKind(
    name="compare",
    result_type=Comparison,
    marker="comparison.json",
    read=_read_comparison,
    write=_write_comparison,
    runs=_by_plant,
    subfolders=lambda folder: PLANTS,
)
LINEUP: ResultKind[Lineup] = ResultKind(
    name="versus",
    result_type=Lineup,
    marker="versus.json",
    read=_read_lineup,
    write=_write_lineup,
    runs=_by_subfolder,
    subfolders=lambda folder: _lineup_subfolders(folder).values(),
)
