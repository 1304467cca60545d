"""`fit`, on logs whose true values are known, and `--ranges-from`."""

import json
import math
from pathlib import Path

import numpy as np
import pytest

import mjnav
from benchmarks.fitting import BUNDLED_SEED, RATE, random_steps, sphere_log, wheeled_log
from mjnav.formats.logs import read_log
from mjnav.plants.open_loop import OpenLoop, poses_under
from mjnav.studies.fit.inputs import FitScene
from mjnav.studies.fit.ranges import with_fitted_ranges
from mjnav.studies.fit.recording import Recording
from mjnav.studies.fit.regression import Linearisation, Unknown, solve
from mjnav.studies.fit.study import FitStudy
from mjnav.studies.trial import perform
from mjnav.support.resources import bundled_models
from tests.formats.bag_writer import Bag
from tests.studies.test_reports import assert_answers_first_and_once

CART = """
dwell = 1.0
controller = { cruise_speed = 0.5 }
robots = [{ start = [0.0, 0.0], goal = [2.0, 0.0], mass = 12.0 }]
"""
SPHERE = mjnav.Scenario(robots=[{"start": (0, 0), "goal": (3, 0)}])
WHEELS = SPHERE.updated({"robots.vehicle": {"kind": "wheeled", "model": "diffdrive"}})


@pytest.fixture
def replays(monkeypatch):
    """Runs a study's trials in this process, and lists their keys."""
    keys = []

    def outcomes(workers, trials):
        for key, trial in trials:
            keys.append(key)
            yield key, perform(trial)

    monkeypatch.setattr("mjnav.studies.workers.dispatch.Workers.outcomes", outcomes)
    return keys


def write_columns(path, **columns):
    np.savetxt(path, np.column_stack(list(columns.values())), delimiter=",", header=",".join(columns), comments="")
    return path


def circling(times):
    """The columns of a robot that follows a constant twist."""
    ones = np.ones(len(times))
    return {"time": times, "x": np.sin(times), "y": 1 - np.cos(times), "yaw": times, "linear": ones, "angular": ones}


@pytest.mark.slow
@pytest.mark.parametrize("drive", [None, "wheel_speeds", "tracking"])
def test_a_replay_moves_exactly_as_a_run_under_the_same_commands(drive):
    commands = random_steps(np.random.default_rng(0), (0.8, 2.0), 4)
    keys = {"duration": 4, "hardware": {"rate": RATE, "delay": 0.07, "lag": 0.1, "force_limit": 1.5}}
    scenario = (WHEELS.updated({"robots.vehicle.drive": drive}) if drive else SPHERE).updated(keys)

    def replay(measurement):
        command = commands[round(measurement.time * RATE)]
        return mjnav.Twist(*command) if drive else command

    rollout = mjnav.run(scenario.updated({"workspace_radius": 50}), controller=replay)
    poses = poses_under(OpenLoop(commands, rollout.time[:-1]), scenario)
    assert np.ptp(poses[:, 0]) > 0.1
    np.testing.assert_allclose(poses[:, :2], rollout.position[:-1, 0], atol=1e-7)
    if drive:
        np.testing.assert_allclose(poses[:, 2], np.unwrap(rollout.channels["heading"][:-1, 0]), atol=1e-7)


def test_no_window_spans_a_gap_a_silence_or_a_standstill(tmp_path):
    times = np.concatenate([np.arange(0, 10, 0.1), np.arange(20.03, 50, 0.1)])
    columns = circling(times)
    columns["linear"] = columns["angular"] = np.where(times < 44, 1.0, 0.0)
    log = read_log(write_columns(tmp_path / "log.csv", **columns))
    is_sent = (log.commands.times < 30) | (log.commands.times > 35)
    commands = log.commands._replace(times=log.commands.times[is_sent], values=log.commands.values[is_sent])
    object.__setattr__(log, "commands", commands)
    recording = Recording.of(log, log.positions)
    windows = recording.windows(np.array([2.0]), needs_commands=True)
    starts = recording.log_times[windows.starts]
    np.testing.assert_allclose(recording.log_times[windows.ends[:, 0]] - starts, 2.0, atol=0.101)
    stretches = np.split(starts, np.flatnonzero(np.diff(starts) > 0.2) + 1)
    np.testing.assert_allclose([each[[0, -1]] for each in stretches], [(2, 7.9), (22, 28.4), (37, 44)], atol=0.15)


def test_commands_keep_their_own_times_between_poses(tmp_path):
    rows = [f"{tick / 10},{tick / 10},0,," for tick in range(50)]
    rows += [f"{tick / 20 + 0.013},,,{float(tick >= 40)},0" for tick in range(100)]
    rows.sort(key=lambda row: float(row.partition(",")[0]))
    (tmp_path / "log.csv").write_text("\n".join(["time,x,y,fx,fy", *rows]))
    log = read_log(tmp_path / "log.csv")
    recording = Recording.of(log, log.positions)
    impulse = recording.integrated(recording.commands)[:, 0]
    np.testing.assert_allclose(impulse, np.maximum(log.times - 2.013, 0), atol=1e-9)


def test_ranges_hold_the_truth_although_residuals_are_correlated():
    """Treating these residuals as independent would give ranges that hold it four times in ten."""
    random = np.random.default_rng(0)
    unknown = Unknown("gain", "", -10.0, 10.0, spread=10.0, step=1e-4)
    held = []
    widths = []
    for _ in range(60):
        signal = np.repeat(random.normal(size=40), 30)[:, None]
        measured = 2 * signal + np.convolve(random.normal(size=1219), np.ones(20) / math.sqrt(20), "valid")[:, None]

        def residuals_of(sets, signal=signal, measured=measured):
            return [values["gain"] * signal - measured for values in sets]

        best = solve(residuals_of, [unknown], {"gain": 0.0}, 20)
        widths.append(10 * Linearisation(residuals_of, [unknown], best, spacing=0.1).half_widths()["gain"])
        held.append(abs(best["gain"] - 2) <= widths[-1])
    assert np.mean(held) >= 0.9
    assert np.median(widths) < 0.33  # The exact half width is 0.23.


@pytest.mark.slow
def test_the_bundled_log_is_fitted_saved_and_searched(cli):
    bundled = sphere_log(BUNDLED_SEED)
    text = (bundled_models() / "logs" / "synthetic-cart.csv").read_text()
    assert text.splitlines()[0] == bundled.write(Path("again.csv")).read_text().splitlines()[0]
    Path("cart.toml").write_text(CART)
    result = cli("fit", "cart.toml", "synthetic-cart", "--out", "fit", "--json", "--jobs", 1)
    assert result.status == 0 and "not a real robot" in result.err
    record = json.loads(result.out)
    assert record["format"] == 1 and record["values"].keys() == record["ranges"].keys() == bundled.truth.keys()
    for key, (low, high) in record["ranges"].items():
        assert low <= record["values"][key] <= high
        assert record["values"][key] == pytest.approx(bundled.truth[key], rel=0.1, abs=0.003), key
    assert record["after"]["position_error"] < 0.02 < 0.3 < record["before"]["position_error"]
    assert record["after"]["windows"] == record["before"]["windows"] == 461  # from 25 s to 48 s, at 20 Hz

    fit = mjnav.read("fit")
    assert fit.values == record["values"] and fit.describe().headline == record["headline"]
    assert fit.scenario == mjnav.load("fit/fitted.toml")
    assert fit.scenario.robots[0].mass == fit.values["robots.mass"] == fit.table["fitted"][2]
    assert mjnav.run(fit.scenario).verdict == "reached"
    assert_answers_first_and_once(Path("fit/report.html").read_text())

    search = ["falsify", "cart.toml", "--ranges-from", "fit", "--range", "robots.mass=10:20", "--budget", 2]
    result = cli(*search, "--out", "search", "--jobs", 1)
    assert "The fit's values replace the scene's" in result.err
    assert result.err.count("controller.mass_estimate is") == 1 and "own mass, 12 kg" not in result.err
    searched = {each.key: (each.low, each.high) for each in mjnav.read("search").question.ranges}
    assert searched == fit.ranges | {"robots.mass": (10, 20)}
    with pytest.raises(mjnav.InputError, match="this scene has a wheeled robot"):
        mjnav.tune(WHEELS, ranges_from="fit")
    with pytest.raises(mjnav.InputError, match=r"holds no fit\.json"):
        mjnav.falsify(SPHERE, ranges_from="search")


@pytest.mark.slow
@pytest.mark.blank_plots
def test_a_falling_sphere_that_never_reaches_its_limit(tmp_path, replays):
    """The log is a closed form: 2 kg under gravity, already moving at the start, on a clock that starts at 1000 s."""
    times = np.arange(0, 24, 0.05)
    forces = random_steps(np.random.default_rng(1), (2, 2, 2), 24)[: len(times)] + np.array([0, 0, 19.62])
    accelerations = forces / 2 - [0, 0, 9.81]
    velocities = [1.5, 0, -1] + 0.05 * (np.cumsum(accelerations, axis=0) - accelerations)
    steps = 0.05 * velocities + 0.05**2 / 2 * accelerations
    x, y, z = (np.cumsum(steps, axis=0) - steps + np.random.default_rng(2).normal(0, 0.001, steps.shape)).T
    fx, fy, fz = forces.T
    log = write_columns(tmp_path / "log.csv", time=1000 + times, x=x, y=y, z=z, fx=fx, fy=fy, fz=fz)
    scene = mjnav.Scenario(robots=[{"start": (0, 0, 0), "goal": (3, 0, 0)}], hardware={"force_limit": 50})
    fit = mjnav.fit(scene, log, until=1014, out=tmp_path / "fit")
    assert fit.until == pytest.approx(14)
    assert fit.values["robots.mass"] == pytest.approx(2, rel=1e-3)
    assert fit.values["hardware.delay"] + fit.values["hardware.lag"] < 0.01 > fit.values["robots.drag.alpha"]
    assert list(fit.undetermined) == ["hardware.force_limit"] and fit.scenario.hardware.force_limit == 50
    assert "command forces both below and above the limit" in fit.describe().advice
    assert fit.after.position_error < 0.01
    assert any("hardware.rate is set to the log's 20 Hz" in warning for warning in fit.warnings)

    # A search gets no lag too short to simulate, and is told what it does not vary.
    searched, ranges = with_fitted_ranges(scene, None, tmp_path / "fit")
    assert fit.ranges["hardware.lag"][0] == 0 and ranges["hardware.lag"][0] == 0.005
    assert any("does not determine hardware.force_limit" in message for message in searched.notes)

    # The log rules out a lower limit, which must then not be kept.
    fit = mjnav.fit(scene.updated({"hardware.force_limit": 10}), log)
    assert fit.scenario.hardware.force_limit == pytest.approx(fz[:241].max(), rel=0.01)
    assert any("rules out the scene's value" in warning for warning in fit.describe().warnings)


@pytest.mark.slow
@pytest.mark.blank_plots
def test_an_interrupted_fit_resumes_and_never_sees_the_tested_part(tmp_path, replays):
    log = sphere_log(3, 20)
    path = log.write(tmp_path / "log.csv")

    def interrupt(done, total):
        if done == 5:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        mjnav.fit(log.scene, path, out=tmp_path / "fit", progress=interrupt)
    fit = mjnav.fit(log.scene, path, out=tmp_path / "fit")
    assert len(replays) == len(set(replays)) > 5

    log.columns["x"][201:] += np.linspace(0, 3, 200) ** 2
    other = mjnav.fit(log.scene, log.write(path))
    assert (other.values, other.ranges) == (fit.values, fit.ranges)
    assert other.after.position_error > 3 * fit.after.position_error


@pytest.mark.slow
@pytest.mark.blank_plots
def test_a_robots_file_and_a_sensor_away_from_its_centre(cli, replays):
    """The speeds stay below the limit, and the floor is never slippery enough to matter."""
    log = wheeled_log(3, 26, random_steps(np.random.default_rng(3), (0.3, 2.8), 26))
    columns = log.columns
    columns["x"] += 0.2 * np.cos(columns["yaw"])
    columns["y"] += 0.2 * np.sin(columns["yaw"])
    model = bundled_models() / "vehicles" / "diffdrive.xml"
    result = cli("fit", model, log.write(Path("log.csv")), "--until", 18, "--out", "fit")
    assert result.status == 0, result.err
    fit = mjnav.read("fit")
    assert set(fit.undetermined) == {"robots.vehicle.max_speed", "robots.vehicle.floor_friction"}
    assert "command speeds both below and above" in result.out
    for key, value in fit.values.items():
        assert value == pytest.approx(log.truth[key], rel=0.1, abs=0.02), key
    assert fit.sensor_offset == pytest.approx({"ahead": 0.2, "left": 0, "turned": 0}, abs=0.02)
    assert fit.after.heading_error < 0.02 < 0.2 < fit.before.heading_error
    vehicle = fit.scenario.robots[0].vehicle
    assert (vehicle.drive, vehicle.max_speed, vehicle.floor_friction) == ("wheel_speeds", None, None)
    assert mjnav.run(mjnav.load("fit/fitted.toml")).verdict == "reached"
    assert "Heading error against the horizon" in Path("fit/report.html").read_text()


def test_odometry_and_what_the_replay_leaves_out_are_named(tmp_path):
    bag = Bag("ros1")
    for time in np.arange(0, 20, 0.2):
        bag.pose("/odom", time, (math.sin(time), 1 - math.cos(time), time), frame="odom")
        bag.twist("/cmd_vel", time, 1.0, 1.0)
    study = FitStudy(FitScene(WHEELS.updated({"wind": [1, 0]})), read_log(bag.write(tmp_path)), None)
    assert any(warning.startswith("The poses are odometry, which hides slip") for warning in study.warnings)
    assert "Note: The log is replayed without the scene's wind." in study.warnings


_TIMES = np.arange(0, 20, 0.1)
_CIRCLE = circling(_TIMES)
_POSES = {name: _CIRCLE[name] for name in ("time", "x", "y", "yaw")}
_PUSHED = _POSES | {"fx": -np.sin(_TIMES), "fy": np.cos(_TIMES)}
_FLEET = mjnav.Scenario(robots=[{"start": (0, y), "goal": (3, y)} for y in (0, 2)])
_IN_3D = mjnav.Scenario(robots=[{"start": (0, 0, 1), "goal": (3, 0, 1)}])


@pytest.mark.parametrize(
    ("scene", "columns", "until", "message"),
    [
        (WHEELS, _POSES, None, "log.csv: it has no commands, so it can be audited but not fitted"),
        (WHEELS, _CIRCLE | dict.fromkeys(("x", "y", "yaw"), 0 * _TIMES), None, "never moved"),
        (WHEELS, _CIRCLE | dict.fromkeys(("linear", "angular"), 0 * _TIMES), None, "every command is zero"),
        (WHEELS, _CIRCLE | {"angular": np.degrees(_CIRCLE["angular"])}, None, "degrees"),
        (WHEELS, _CIRCLE | {"angular": -_CIRCLE["angular"]}, None, "turns against its commands"),
        (WHEELS, {name: each for name, each in _CIRCLE.items() if name != "yaw"}, None, "add a column yaw"),
        (WHEELS, circling(np.arange(40.0)), None, "poses are 1 s apart"),
        (WHEELS, _PUSHED, None, "its commands are forces"),
        (WHEELS, _CIRCLE, 1, "too little to fit"),
        (WHEELS, _CIRCLE, 19, "to test the fit on: lower --until"),
        (WHEELS, _CIRCLE, 30, "--until 30: the log lasts 19.9 s"),
        (WHEELS, _CIRCLE, math.nan, "--until nan"),
        (WHEELS, _CIRCLE, "half", "write a time in seconds"),
        (SPHERE, _CIRCLE, None, "name the robot with --robot"),
        (SPHERE, _PUSHED | {"fx": np.sin(_TIMES), "fy": -np.cos(_TIMES)}, None, "accelerates against its commands"),
        (_IN_3D, _PUSHED, None, "needs z and fz"),
        (_IN_3D.updated({"robots.vehicle": {"kind": "multirotor"}}), _PUSHED, None, "this is a multirotor"),
        (_FLEET, _PUSHED, None, "this scene has 2"),
    ],
)
def test_bad_input_is_refused_before_anything_is_written(tmp_path, scene, columns, until, message):
    with pytest.raises(mjnav.InputError, match=message):
        mjnav.fit(scene, write_columns(tmp_path / "log.csv", **columns), until=until, out=tmp_path / "fit")
    assert not (tmp_path / "fit").exists()
