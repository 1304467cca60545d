"""The public functions that run studies, and that save, read and export results."""

import os
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

from mjnav.controllers.choice import ControllerChoice
from mjnav.errors import InputError
from mjnav.formats.logs import TopicChoice
from mjnav.loading import OpenedScene, Point
from mjnav.plants.running import Plant
from mjnav.results.kinds import COMPARISON, LINEUP, RUN
from mjnav.results.store import Store
from mjnav.rollout.result import Rollout
from mjnav.scenario.model import Scenario
from mjnav.scenario.user_force import ForceChoice, force_override, with_force
from mjnav.setup.prepare import prepare
from mjnav.studies.barn import view as barn_view
from mjnav.studies.barn.folder import BARN
from mjnav.studies.barn.result import Challenge
from mjnav.studies.barn.study import BarnStudy
from mjnav.studies.driver import StudyProgress, run_study
from mjnav.studies.falsify import view as falsify_view
from mjnav.studies.falsify.folder import FALSIFY
from mjnav.studies.falsify.result import Falsification
from mjnav.studies.fit import view as fit_view
from mjnav.studies.fit.folder import FIT
from mjnav.studies.fit.inputs import open_for_fit, read_log_to_fit
from mjnav.studies.fit.ranges import with_fitted_ranges
from mjnav.studies.fit.result import FittedRobot
from mjnav.studies.fit.study import FitStudy
from mjnav.studies.limits import view as limits_view
from mjnav.studies.limits.folder import LIMITS
from mjnav.studies.limits.result import Limits
from mjnav.studies.limits.study import LimitsStudy
from mjnav.studies.search.problem import SearchProblem
from mjnav.studies.search.ranges import RangeBounds
from mjnav.studies.sweep import view as sweep_view
from mjnav.studies.sweep.folder import SWEEP
from mjnav.studies.sweep.grid import checked_grid
from mjnav.studies.sweep.plan import plan_sweep
from mjnav.studies.sweep.result import Sweep
from mjnav.studies.sweep.study import SweepStudy
from mjnav.studies.tune import view as tune_view
from mjnav.studies.tune.folder import TUNE
from mjnav.studies.tune.result import TunedGains
from mjnav.studies.versus import view as versus_view
from mjnav.studies.workers.dispatch import Workers
from mjnav.support.files import refuse_to_replace, replacing, write_text
from mjnav.visuals.plots.overview import overview
from mjnav.visuals.report import report_html

if TYPE_CHECKING:
    from mjnav.plants.engine.export import Export

_IMAGE_FORMATS = ("png", "svg", "pdf", "jpg")


def _scene_xml(rollout: Rollout) -> str:
    """Return the MJCF scene that is saved with a run."""
    scenario = rollout.scenario
    if rollout.is_audit:
        from mjnav.mjcf.scene.writer import scene_xml

        remark = "The scene of an audit has motors, and no controller: set ctrl."
        return scene_xml(prepare(scenario, checks_trip=False), scenario.simulation.timestep or 1e-3, remark, plain=True)
    # Importing the engine compiles its plugins, and reading a saved result must not wait for that.
    from mjnav.plants.engine.export import effort_after, export_scene

    return export_scene(scenario, effort=effort_after(rollout)).xml


STORE = Store(_scene_xml)
STORE.register(RUN, report_html)
STORE.register(COMPARISON, report_html)
STORE.register(LINEUP, versus_view.report_html)
STORE.register(SWEEP, sweep_view.report_html)
STORE.register(LIMITS, limits_view.report_html)
STORE.register(FALSIFY, falsify_view.report_html)
STORE.register(TUNE, tune_view.report_html)
STORE.register(FIT, fit_view.report_html)
STORE.register(BARN, barn_view.report_html)


def save(result: object, folder: str | os.PathLike[str], *, csv: bool = False, overwrite: bool = False) -> None:
    """Write a result's folder, with its report.

    Args:
        result: A `Rollout`, `Comparison`, `Lineup`, or what a study returns.
        folder: The folder to write, which is created if necessary. Files there that belong to no result are left alone.
        csv: Whether to write each log as `log.csv` too.
        overwrite: Whether to replace a result that is already there. It is kept until the new one is complete.
    """
    STORE.save(result, Path(folder), csv=csv, overwrite=overwrite)


def read(folder: str | os.PathLike[str]) -> Any:
    """Open a saved run, comparison, lineup or study.

    A sweep need not have finished. Nothing is simulated or compiled, and no controller's code is imported.

    Args:
        folder: A folder that a command or `save` wrote.
    """
    return STORE.read(Path(folder))


def export(scenario: Scenario, path: str | os.PathLike[str], *, plain: bool = False, overwrite: bool = False) -> None:
    """Write a scenario as one self-contained MJCF file.

    Args:
        scenario: The scenario to write.
        path: The file to write.
        plain: Whether to write ordinary motors and no plugins.
        overwrite: Whether to replace a file that is already there.
    """
    _require_scenario("export", scenario)
    write_export(scenario, Path(path), plain=plain, overwrite=overwrite)


def write_export(scenario: Scenario, path: Path, *, plain: bool, overwrite: bool) -> "Export":
    """Write the file as `export` does, and return the export with its measured accuracy."""
    from mjnav.plants.engine.export import export_scene

    refuse_to_replace(path, overwrite)
    exported = export_scene(scenario, plain=plain)
    write_text(path, exported.xml)
    return exported


def write_overview(opened: OpenedScene, path: Path, *, overwrite: bool) -> None:
    """Write the picture of the world that `mjnav show` makes."""
    image_format = path.suffix.lower().lstrip(".")
    if image_format not in _IMAGE_FORMATS:
        raise InputError(f"--out {path}: end the name with .{', .'.join(_IMAGE_FORMATS)}")
    refuse_to_replace(path, overwrite)
    ends = tuple(end for end in ("start", "goal") if end not in opened.missing)
    with replacing(path) as partial:
        overview(opened.scenario, ends).savefig(partial, format=image_format)


def sweep(
    scenario: Scenario,
    vary: Mapping[str, Iterable[Any]] | None = None,
    *,
    starts: int | None = None,
    seed: int = 0,
    plant: Plant = "mujoco",
    controller: ControllerChoice = None,
    force: ForceChoice = None,
    out: str | os.PathLike[str] | None = None,
    overwrite: bool = False,
    jobs: int | None = None,
    scheduler: str | None = None,
    time_limit: float | None = None,
    progress: StudyProgress | None = None,
    start_clearance: float | None = None,
) -> Sweep:
    """Run a scenario many times, and give its rates of success and of collision.

    Args:
        scenario: The scenario to run.
        vary: Keys and their values, as in `{"robots.mass": [1, 2]}`. Every combination is run.
        starts: The number of random starts for each combination. By default, each runs once from the scene's start.
        seed: The seed of the random starts.
        plant: `"mujoco"` or `"analytic"`.
        controller: As for `run`. Each rollout gets a fresh copy.
        force: As for `run`.
        out: A folder for `results.csv` and a report. An interrupted sweep resumes from that folder.
        overwrite: Whether to replace another result in `out`, or this one if it has finished.
        jobs: The number of rollouts to run in parallel. By default, one for each core.
        scheduler: The address of a Dask cluster to run on instead.
        time_limit: The wall time that a rollout may take, in seconds, excluding compilation. By default a rollout is
            stopped only after two minutes without progress. A stopped rollout has the verdict `error`.
        progress: A function that is called with the number of rollouts done, and their total.
        start_clearance: The minimum clearance of a random start, in metres. By default a start is outside every
            barrier shell. With a cruise speed, the default is the robot's radius plus 0.25 m.
    """
    _require_scenario("sweep", scenario)
    scenario = with_force(scenario, force)
    grid = checked_grid({} if vary is None else vary)
    plan = plan_sweep(scenario.updated, grid, starts, seed, plant, controller, start_clearance)
    with Workers(jobs, scheduler, time_limit) as workers:
        return run_study(SweepStudy(plan), workers, STORE, _folder(out), overwrite, progress)


def limits(
    scenario: Scenario,
    *,
    seeds: int = 5,
    plant: Plant = "mujoco",
    controller: ControllerChoice = None,
    force: ForceChoice = None,
    out: str | os.PathLike[str] | None = None,
    overwrite: bool = False,
    jobs: int | None = None,
    scheduler: str | None = None,
    time_limit: float | None = None,
    progress: StudyProgress | None = None,
) -> Limits:
    """Find the slowest rate, longest delay, weakest actuator, most noise and most pose error that reach the goal.

    Args:
        scenario: The scenario to run.
        seeds: The number of random seeds tried at each level of noise. All must reach the goal for it to pass.
        plant: `"mujoco"` or `"analytic"`.
        controller: As for `run`. Each rollout gets a fresh copy.
        force: As for `run`.
        out: A folder for `limits.json` and a report. An interrupted search resumes from that folder.
        overwrite: Whether to replace another result in `out`, or this one if it has finished.
        jobs: The number of rollouts to run in parallel. By default, one for each core.
        scheduler: The address of a Dask cluster to run on instead.
        time_limit: The wall time that a rollout may take, in seconds, as for `sweep`.
        progress: A function that is called with the number of rollouts done, and a total that grows as the search goes.

    Raises:
        InputError: The scene fails even on ideal hardware.
    """
    _require_scenario("limits", scenario)
    scenario = with_force(scenario, force)
    study = LimitsStudy(scenario, plant, controller, seeds)
    with Workers(jobs, scheduler, time_limit) as workers:
        return run_study(study, workers, STORE, _folder(out), overwrite, progress)


def falsify(
    scenario: Scenario,
    ranges: RangeBounds | None = None,
    *,
    ranges_from: str | os.PathLike[str] | None = None,
    random_starts: bool = False,
    random_goals: bool = False,
    start_clearance: float | None = None,
    margin: float = 0.0,
    budget: int = 1000,
    seed: int = 0,
    plant: Plant = "mujoco",
    controller: ControllerChoice = None,
    force: ForceChoice = None,
    out: str | os.PathLike[str] | None = None,
    overwrite: bool = False,
    jobs: int | None = None,
    scheduler: str | None = None,
    time_limit: float | None = None,
    progress: StudyProgress | None = None,
) -> Falsification:
    """Search for the case with the smallest clearance, and then for a failure closer to the scene's own values.

    Args:
        scenario: The scenario in which to search for a failure.
        ranges: Numeric keys with their lower and upper bounds, as in `{"robots.mass": (0.7, 2)}`.
        ranges_from: The folder of a fit, whose values and ranges are used. `ranges` take precedence.
        random_starts: Whether the start varies too.
        random_goals: Whether the goal varies too.
        start_clearance: The minimum clearance of a random start or goal, in metres. By default, the robot's radius plus
            0.25 m.
        margin: A clearance below this counts as a failure, in metres.
        budget: The maximum number of rollouts.
        seed: The seed of the search. The same seed gives the same result.
        plant: `"mujoco"` or `"analytic"`.
        controller: As for `run`. Each rollout gets a fresh copy.
        force: As for `run`.
        out: A folder for `falsify.json`, the worst run and a report. An interrupted search resumes there.
        overwrite: Whether to replace another result in `out`, or this one if it has finished.
        jobs: The number of rollouts to run in parallel. By default, one for each core.
        scheduler: The address of a Dask cluster to run on instead.
        time_limit: The wall time that a rollout may take, in seconds, as for `sweep`.
        progress: A function that is called with the number of rollouts done, and their total.
    """
    from mjnav.studies.falsify.study import FalsifyStudy  # The optimiser is slow to import.

    _require_scenario("falsify", scenario)
    scenario = with_force(scenario, force)
    scenario, ranges = with_fitted_ranges(scenario, ranges, ranges_from)
    problem = SearchProblem.checked(
        scenario, ranges, random_starts, start_clearance, margin, budget, seed, plant, controller, random_goals
    )
    with Workers(jobs, scheduler, time_limit) as workers:
        return run_study(FalsifyStudy(problem), workers, STORE, _folder(out), overwrite, progress)


def tune(
    scenario: Scenario,
    ranges: RangeBounds | None = None,
    *,
    ranges_from: str | os.PathLike[str] | None = None,
    random_starts: bool = False,
    random_goals: bool = False,
    start_clearance: float | None = None,
    margin: float | None = None,
    keep: Iterable[str] = (),
    budget: int = 6000,
    seed: int = 0,
    plant: Plant = "mujoco",
    controller: ControllerChoice = None,
    force: ForceChoice = None,
    out: str | os.PathLike[str] | None = None,
    overwrite: bool = False,
    jobs: int | None = None,
    scheduler: str | None = None,
    time_limit: float | None = None,
    progress: StudyProgress | None = None,
) -> TunedGains:
    """Search for the fastest gains that keep a margin and settle at the goal, and judge them on fresh cases.

    Args:
        scenario: The scenario whose gains are tuned.
        ranges: Numeric keys with their lower and upper bounds, as in `{"robots.mass": (0.7, 2)}`.
        ranges_from: The folder of a fit, whose values and ranges are used. `ranges` take precedence.
        random_starts: Whether the start varies too.
        random_goals: Whether the goal varies too.
        start_clearance: The minimum clearance of a random start or goal, in metres. By default, the robot's radius plus
            0.25 m.
        margin: The clearance to keep, in metres. By default, half the robot's radius.
        keep: Gains that keep the scenario's values, as in `["cruise_speed"]`.
        budget: The maximum number of rollouts.
        seed: The seed of the search. The same seed gives the same result.
        plant: `"mujoco"` or `"analytic"`.
        controller: As for `run`. Each rollout gets a fresh copy.
        force: As for `run`.
        out: A folder for `tune.json`, `tuned.toml` and a report. An interrupted search resumes there.
        overwrite: Whether to replace another result in `out`, or this one if it has finished.
        jobs: The number of rollouts to run in parallel. By default, one for each core.
        scheduler: The address of a Dask cluster to run on instead.
        time_limit: The wall time that a rollout may take, in seconds, as for `sweep`.
        progress: A function that is called with the number of rollouts done, and their total.
    """
    from mjnav.studies.tune.study import TuneStudy

    _require_scenario("tune", scenario)
    scenario = with_force(scenario, force)
    scenario, ranges = with_fitted_ranges(scenario, ranges, ranges_from)
    problem = SearchProblem.checked(
        scenario, ranges, random_starts, start_clearance, margin, budget, seed, plant, controller, random_goals
    )
    study = TuneStudy(problem, controller, [keep] if isinstance(keep, str) else list(keep))
    with Workers(jobs, scheduler, time_limit) as workers:
        return run_study(study, workers, STORE, _folder(out), overwrite, progress)


def fit(
    scene: Scenario | str | os.PathLike[str],
    log: str | os.PathLike[str],
    *,
    until: float | None = None,
    topic: TopicChoice = None,
    overrides: Mapping[str, Any] | None = None,
    start: Point | None = None,
    goal: Point | None = None,
    radius: float | None = None,
    row: int | None = None,
    robot: str | os.PathLike[str] | None = None,
    out: str | os.PathLike[str] | None = None,
    overwrite: bool = False,
    jobs: int | None = None,
    scheduler: str | None = None,
    time_limit: float | None = None,
    progress: StudyProgress | None = None,
) -> FittedRobot:
    """Fit a wheeled robot or a force-driven sphere to the first part of a log, and test the fit on the rest.

    Args:
        scene: A `Scenario`, or what `load` takes, or just a wheeled robot's URDF, xacro or MJCF file.
        log: A table or a ROS bag, with the robot's poses and its commands. "synthetic-cart" is a bundled example.
        until: The end of the fitted part, in seconds. By default, half of the log is fitted.
        topic: The topics to use in a bag, as in `{"pose": "/odom", "command": "/cmd_vel"}`.
        overrides: Keys to change before the fit, as for `load`.
        start: The start of the fitted scenario's trip, in metres. On a map it is by default the log's first position.
        goal: Its goal. On a map it is by default the log's last position.
        radius: The robot's radius, in metres, as for `load`.
        row: The trip to take from a MovingAI `.scen` file, as for `load`.
        robot: The robot's model, as for `load`.
        out: A folder for `fit.json`, `fitted.toml` and a report. An interrupted fit resumes there.
        overwrite: Whether to replace another result in `out`, or this one if it has finished.
        jobs: The number of replays to run in parallel. By default, one for each core.
        scheduler: The address of a Dask cluster to run on instead.
        time_limit: The wall time that a replay may take, in seconds, as for `sweep`.
        progress: A function that is called with the number of replays done, and a total that grows as the fit goes.
    """
    recorded = read_log_to_fit(log, topic)
    trip = {"start": start, "goal": goal, "radius": radius, "row": row, "robot": robot}
    study = FitStudy(open_for_fit(scene, recorded, overrides or {}, trip), recorded, until)
    with Workers(jobs, scheduler, time_limit) as workers:
        return run_study(study, workers, STORE, _folder(out), overwrite, progress)


def barn(
    folder: str | os.PathLike[str],
    worlds: Iterable[int] | None = None,
    *,
    overrides: Mapping[str, Any] | None = None,
    controller: ControllerChoice = None,
    force: ForceChoice = None,
    out: str | os.PathLike[str] | None = None,
    overwrite: bool = False,
    jobs: int | None = None,
    scheduler: str | None = None,
    time_limit: float | None = None,
    progress: StudyProgress | None = None,
) -> Challenge:
    """Run the BARN challenge with the rover and a lidar, and score it.

    Args:
        folder: The folder with the challenge's `world_N.world` and `path_files/path_N.npy`.
        worlds: The numbers of the worlds to run. By default, all.
        overrides: Keys to change in every world's scenario, as for `load`.
        controller: As for `run`. Your own gets no planner, unless `overrides` sets `robots.route` to "auto".
        force: As for `run`.
        out: A folder for `barn.json`, each world's scenario and a report. An interrupted challenge resumes there.
        overwrite: Whether to replace another result in `out`, or this one if it has finished.
        jobs: The number of rollouts to run in parallel. By default, one for each core.
        scheduler: The address of a Dask cluster to run on instead.
        time_limit: The wall time that a rollout may take, in seconds, as for `sweep`.
        progress: A function that is called with the number of rollouts done, and their total.
    """
    study = BarnStudy(Path(folder), worlds, {**(overrides or {}), **force_override(force)}, controller)
    with Workers(jobs, scheduler, time_limit) as workers:
        return run_study(study, workers, STORE, _folder(out), overwrite, progress)


def _folder(out: str | os.PathLike[str] | None) -> Path | None:
    return None if out is None else Path(out)


def _require_scenario(verb: str, scenario: object) -> None:
    if not isinstance(scenario, Scenario):
        raise InputError(f"{verb} needs a Scenario, not a {type(scenario).__name__}: open one with mjnav.load")
