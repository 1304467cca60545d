"""An audit: a `Rollout` whose path comes from a log, and not from a plant."""

import math
import os
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from mjnav.bodies.model import heading_of
from mjnav.errors import InputError
from mjnav.formats.logs import RobotLog, TopicChoice, read_fleet_logs
from mjnav.jit import Array
from mjnav.loading import Point
from mjnav.plants.batches import Progress
from mjnav.rollout.closest import surface_of
from mjnav.rollout.log import Log
from mjnav.rollout.result import COLUMNS, LOG_PLANT, Rollout
from mjnav.rollout.rocking import overhangs_in_reach
from mjnav.scenario.model import Scenario
from mjnav.setup.prepare import prepare
from mjnav.studies.audit.doubts import doubts_about
from mjnav.studies.audit.ending import judge_log, leaders_at, logged_arrivals
from mjnav.studies.audit.measuring import measure_path
from mjnav.studies.audit.path import LoggedPath
from mjnav.studies.audit.refusals import refuse_path_off_the_map, refuse_unusable_path
from mjnav.studies.audit.sampling import sampling_margin
from mjnav.studies.audit.scene import (
    AuditedScene,
    audited_scenario,
    between_wheels,
    is_log_of_root,
    open_for_log,
    refuse_mismatch,
)
from mjnav.support.messages import note
from mjnav.support.problems import errors_in
from mjnav.theorem.guarantee import Certificate

_NO_GUARANTEE = Certificate(void_because=("A log shows what happened once, and not what can happen",))


def audit(
    scene: Scenario | str | os.PathLike[str],
    log: str | os.PathLike[str],
    *,
    topic: TopicChoice = None,
    overrides: Mapping[str, Any] | None = None,
    start: Point | None = None,
    goal: Point | None = None,
    radius: float | None = None,
    robot: str | os.PathLike[str] | None = None,
    progress: Progress | None = None,
) -> Rollout:
    """Judge a recorded run in a scene's world. Nothing is simulated, and no file is written.

    Check the result's `unchecked` as well as its `verdict`: it names whatever the log cannot show, such as a gap.

    Args:
        scene: A `Scenario`, or what `load` takes. Its world, its robot's body and any goal are used.
        log: A table, a TUM trajectory, or a ROS 1 or ROS 2 bag.
        topic: The topics to use in a bag, as in `{"pose": "/odom", "command": "/cmd_vel"}`.
        overrides: Keys to change, as for `load`.
        start: Where the log should begin, in metres. One that begins elsewhere gets a warning.
        goal: The goal position, in metres. By default it is the scene's, or else the log's last position.
        radius: The robot's radius, in metres, as for `load`.
        robot: The robot's model, as for `load`.
        progress: It is called as the search goes, with the logged seconds that are done and their total.
    """
    if not isinstance(log, str | os.PathLike):
        raise InputError(f"audit needs the path of a log, not a {type(log).__name__}")
    logs = read_fleet_logs(log, topic)
    trip = {"start": start, "goal": goal, "radius": radius}
    if isinstance(scene, str | os.PathLike):
        opened = open_for_log(scene, logs[0], overrides, trip | {"robot": robot})
    elif isinstance(scene, Scenario) and robot is None:
        changes = {f"robots.{key}": value for key, value in trip.items() if value is not None}
        opened = AuditedScene(scene.updated(changes | dict(overrides or {})), has_goal=True)
    else:
        raise InputError("audit needs a scene's file, or a Scenario that already has its robot: see mjnav.load")
    with errors_in(log):
        refuse_mismatch(opened.scenario, logs)
        refuse_path_off_the_map(opened.scenario, logs[0])
    if is_log_of_root(opened.scenario, logs[0]):
        logs = (between_wheels(opened.scenario, logs[0]),)
    path = LoggedPath(prepare(audited_scenario(opened, logs), checks_trip=False), logs)
    with errors_in(log):
        return _judge(opened, path, progress)


def _judge(opened: AuditedScene, path: LoggedPath, progress: Progress | None) -> Rollout:
    """Measure a path, and return its rollout."""
    setup = path.setup
    measured = measure_path(path, progress)
    refuse_unusable_path(opened.scenario, path, measured)
    log, closest = measured.log, measured.closest
    end = float(log.time[-1])
    arrivals = logged_arrivals(path, end)
    judgement = judge_log(path, measured, arrivals, has_goal=opened.has_goal)
    margin = sampling_margin(path, measured)
    doubts = doubts_about(opened.scenario, path, measured, margin)
    overhangs = overhangs_in_reach(setup.scenario, log)

    warnings = [_source_note(path.logs[0], measured.indices), *path.logs[0].notes, *setup.warnings]
    warnings += [*(doubt.warning for doubt in doubts), *setup.scenario.run_warnings(end), *overhangs.warnings]
    unchecked = [doubt.unchecked for doubt in doubts if doubt.unchecked]
    columns = {name: getattr(log, name) for name in COLUMNS} | {"leader": leaders_at(log.time, arrivals)}
    return Rollout.from_arrays(
        columns | _channels(path, log, measured.indices) | _commands(path.logs, log),
        scenario=setup.scenario,
        plant=LOG_PLANT,
        verdict=judgement.verdict,
        reason=judgement.reason,
        advice="",
        warnings=tuple(warnings),
        unchecked=(*unchecked, *setup.scenario.unchecked_solids(end), *overhangs.names),
        min_clearance=float(closest["clearance"]),
        min_clearance_time=float(closest["time"]),
        min_clearance_robot=int(closest["robot"]),
        min_clearance_against=setup.name_of(surface_of(closest)),
        min_robot_clearance=measured.min_robot_clearance,
        sampling_margin=margin,
        certificate=_NO_GUARANTEE,
        lyapunov_rise=0.0,
        arrival_times=arrivals,
        peak_force=math.nan,
        effort=math.nan,
        path_length=path.length_until(end),
        saturated_time=0.0,
        steps=int(measured.indices[-1]),
    )


def _source_note(log: RobotLog, indices: Array) -> str:
    """Return a note on the log that was judged. `indices` are the poses that the result keeps."""
    text = f"The log is {log.name}: {len(log.times):,} poses at {1 / log.interval:.3g} Hz."
    if len(indices) <= indices[-1]:
        text += f" The search skips none, and the result keeps {len(indices):,}."
    return note(text)


def _channels(path: LoggedPath, log: Log, indices: Array) -> dict[str, Array]:
    """Return the channels that follow from the poses, which have these `indices` in the path."""
    channels = {"speed": np.linalg.norm(log.velocity, axis=2)}
    if path.setup.body.has_heading:
        channels["heading"] = heading_of(log.attitude)
    is_at_gap = np.isin(indices, path.breaks[path.breaks < indices[-1]])
    is_at_gap[[0, -1]] |= path.end_gaps(float(log.time[-1])) > 0
    if is_at_gap.any():
        channels["log_gap"] = np.repeat(is_at_gap[:, None], len(path.logs), axis=1)
    return channels


def _commands(logs: Sequence[RobotLog], log: Log) -> dict[str, Array]:
    """Return the commands in force at each row of `log`, under their name in a rollout. Before the first they are 0."""
    held = []
    for commands in (each.commands for each in logs):
        if commands is None:
            return {}
        values = np.pad(commands.values, [(1, 0), (0, 1)])
        held.append(values[np.searchsorted(commands.times, log.time, "right")])
        kind = commands.kind
    if kind == "twist":
        return {"commanded_twist": np.stack(held, axis=1)[..., :2]}
    return {"commanded_force": np.stack(held, axis=1)[..., : log.position.shape[2]]}
