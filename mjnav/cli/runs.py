"""`run` and `compare`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from mjnav.cli.console import complain, field, out
from mjnav.cli.media import Camera, Size, Speed, make_video, video_options
from mjnav.cli.options import Assignments, ControllerName, OutFolder, Overwrite, PlantName, Scene, load_scene
from mjnav.errors import SetupError
from mjnav.support.numbers import ceiled, floored

if TYPE_CHECKING:
    from mjnav.results.comparison import Comparison
    from mjnav.results.folder import Result
    from mjnav.rollout.result import Rollout
    from mjnav.visuals.video import VideoOptions

Video = Annotated[bool, typer.Option("--video", help="Also render rollout.mp4.")]
Csv = Annotated[bool, typer.Option("--csv", help="Also write the log as log.csv.")]


def run(
    scene: Scene,
    folder: OutFolder = None,
    assignments: Assignments = None,
    plant: PlantName = "mujoco",
    controller: ControllerName = None,
    csv: Csv = False,
    overwrite: Overwrite = False,
    video: Video = False,
    size: Size = None,
    speed: Speed = None,
    camera: Camera = None,
) -> None:
    """Run one rollout: a verdict, a log and a report."""
    scenario, filming = load_scene(scene, assignments), video_options(size, speed, camera, wanted=video)
    from mjnav.plants import running
    from mjnav.results.destination import claim

    if folder:
        claim(folder, overwrite)
    rollout = running.run(scenario, plant, controller)
    _print_rollout(rollout)
    _finish(rollout, [rollout], folder, csv, overwrite, filming)


def compare(
    scene: Scene,
    folder: OutFolder = None,
    assignments: Assignments = None,
    controller: ControllerName = None,
    csv: Csv = False,
    overwrite: Overwrite = False,
    video: Video = False,
    size: Size = None,
    speed: Speed = None,
    camera: Camera = None,
) -> None:
    """Run both plants, and measure how far MuJoCo is from the paper's ODE."""
    scenario, filming = load_scene(scene, assignments), video_options(size, speed, camera, wanted=video)
    from mjnav.results.destination import claim
    from mjnav.results.folder import PLANTS
    from mjnav.studies import compare as study

    if folder:
        claim(folder, overwrite, subfolders=PLANTS)
    comparison = study.compare(scenario, controller)
    rollouts = [comparison.mujoco, comparison.analytic]
    for rollout in rollouts:
        field("plant", rollout.plant, "bold")
        _print_rollout(rollout)
        out.print()
    field("position gap", f"{ceiled(comparison.max_position_gap, 2)} m at most, between the plants")
    if scenario.robots[0].vehicle:
        field("vehicle's cost", _vehicles_cost(comparison))
    _finish(comparison, rollouts, folder, csv, overwrite, filming)


def _vehicles_cost(comparison: "Comparison") -> str:
    if "diverged" in (comparison.mujoco.verdict, comparison.analytic.verdict):
        return "unknown: the numbers failed in one of the runs"
    cost = comparison.clearance_cost
    return f"{ceiled(cost)} m less clearance than the paper's point mass" if cost > 0 else "none in this run"


def _print_rollout(rollout: "Rollout") -> None:
    field("verdict", rollout.verdict, "bold green" if rollout.verdict == "reached" else "bold red")
    field("", rollout.reason)
    if rollout.advice:
        field("what to change", rollout.advice)
    who = f"robot {rollout.min_clearance_robot} to " if len(rollout.arrival_times) > 1 else "to "
    where = f"{who}{rollout.min_clearance_against} at {rollout.min_clearance_time:.2f} s"
    field("min clearance", f"{floored(rollout.min_clearance, 4)} m, {where}")
    if len(rollout.arrival_times) > 1:
        field("between robots", f"{floored(rollout.min_robot_clearance, 4)} m")
    field("guaranteed", str(rollout.certificate))
    field("goal error", f"{rollout.goal_error:.3g} m at {rollout.time[-1]:g} s")
    field("peak force", f"{ceiled(rollout.peak_force, 4)} N")
    if rollout.saturated_time:
        field("saturated", f"for {rollout.saturated_time:.3g} s")


def _finish(
    result: "Result",
    rollouts: list["Rollout"],
    folder: Path | None,
    csv: bool,
    overwrite: bool,
    filming: "VideoOptions | None",
) -> None:
    for warning in dict.fromkeys(warning for rollout in rollouts for warning in rollout.warnings):
        complain("warning", warning)
    save_and_film(result, rollouts[0].scenario.name, folder, csv, overwrite, filming)
    raise typer.Exit(0 if all(rollout.verdict == "reached" for rollout in rollouts) else 1)


def save_and_film(
    result: "Result", name: str, folder: Path | None, csv: bool, overwrite: bool, filming: "VideoOptions | None"
) -> None:
    from mjnav.results.destination import fresh_folder
    from mjnav.results.folder import REPORT, VIDEO
    from mjnav.saving import save

    folder = folder or fresh_folder(name)
    save(result, folder, csv=csv, overwrite=overwrite)
    field("report", str(folder / REPORT))
    if filming:
        try:
            make_video(result, folder / VIDEO, filming)
        except SetupError as error:
            complain("warning", f"The run is saved, but has no video. {error} Then: mjnav render {folder}")
