import csv
import html
import json
import os
import shlex
import shutil
import signal
import socket
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pytest
from scipy.stats import binomtest

import mjnav
from mjnav.api import STORE
from mjnav.scenario.toml_file import to_toml
from mjnav.studies.driver import run_study
from mjnav.studies.rates import rate
from mjnav.studies.sweep.grid import parse_grid
from mjnav.studies.sweep.plan import plan_sweep
from mjnav.studies.sweep.result import Sweep
from mjnav.studies.sweep.study import SweepStudy
from mjnav.studies.sweep.view import report_html
from mjnav.studies.trial import Outcome, perform
from mjnav.studies.workers.dispatch import Workers
from mjnav.support.files import locked
from tests.helpers import ROOT, case, python, trip

SAVED = ROOT / "tests" / "saved" / "format1" / "sweep"
SCENE = trip(obstacles=[{"center": [0, 0], "radius": 1.0}, {"center": [1, 3], "radius": 0.7}])
BRIEF = SCENE.updated({"duration": 0.2})

MOODY = """
import os, signal
from gains import GAIN

class Moody:
    calls = 0  # shared by every instance in a process

    def reset(self, task):
        print("chatter")
        Moody.calls += 1
        if task.settings.k_v == 2:
            os.kill(os.getpid(), signal.SIGKILL)
        if task.settings.k_v == 3:
            raise RuntimeError("two\\nlines;=1+1")

    def control(self, measurement):
        return GAIN * Moody.calls * (measurement.goal - measurement.position)
"""


def rows_of(folder):
    with (folder / "results.csv").open(newline="", encoding="utf-8") as file:
        return list(csv.DictReader(file))


def plan_of(scenario, grid, starts=None, seed=0, controller=None):
    return plan_sweep(scenario.updated, grid, starts, seed, "mujoco", controller)


def write_controller(folder):
    folder.mkdir()
    (folder / "moody.py").write_text(MOODY)
    (folder / "gains.py").write_text("GAIN = 0.5")
    return f"{folder / 'moody.py'}:Moody"


def repeat(cli, command):
    """The summary of a row's command, run in the working folder."""
    *words, video = shlex.split(command)
    assert (words[0], video) == ("mjnav", "--video")
    cli(*words[1:], "--out", "again", "--overwrite")
    return json.loads(Path("again", "summary.json").read_text())


@pytest.fixture
def scene(tmp_path):
    (tmp_path / "scene.toml").write_text(to_toml(SCENE))
    return tmp_path / "scene.toml"


@pytest.fixture(scope="module")
def swept(tmp_path_factory):
    folder = tmp_path_factory.mktemp("swept")
    vary = {"robots.radius": np.array([0.1, 0.3]), "hardware.rate": [2, 100]}
    return mjnav.sweep(SCENE, vary, starts=4, seed=3, out=folder, jobs=2), folder


def test_every_combination_gets_the_same_starts(swept):
    result, folder = swept
    rows = rows_of(folder)
    assert [(row["robots.radius"], row["hardware.rate"]) for row in rows[::4]] == [
        (radius, hertz) for radius in ("0.1", "0.3") for hertz in ("2", "100")
    ]
    starts = [(row["start_x"], row["start_y"]) for row in rows]
    assert starts == starts[:4] * 4 and len(set(starts)) == 4
    assert {(row["hardware.rate"], row["verdict"]) for row in rows} == {("2", "collided"), ("100", "reached")}
    assert [float(row["min_clearance"]) for row in rows] == [row["min_clearance"] for row in result.rows]
    assert result.collisions[:2] == (4, 4) and result.success[:2] == (0, 4)


@pytest.mark.blank_plots
def test_rows_do_not_depend_on_the_jobs(swept, cli, scene, tmp_path):
    vary = "--vary", "robots.radius=0.1,0.3", "--vary", "hardware.rate=2,100"
    result = cli("sweep", scene, *vary, "--starts", 4, "--seed", 3, "--jobs", 1, "--out", "one")
    assert result.status == 0 and "result         8 collided, 8 reached" in result.out and "16/16" in result.err
    assert (tmp_path / "one" / "results.csv").read_bytes() == (swept[1] / "results.csv").read_bytes()


def test_the_reports_command_repeats_a_row_exactly(swept, cli, tmp_path):
    """The scene's workspace and tau are derived, and the start would move them."""
    rows, report = rows_of(swept[1]), html.unescape((swept[1] / "report.html").read_text())
    assert rows[0]["command"] in report and "outside every barrier shell" in report
    for title in ("Starts by verdict", "against hardware.rate", "against robots.radius and hardware.rate"):
        assert title in report
    shutil.copy(swept[1] / "scenario.toml", tmp_path)
    summary = repeat(cli, rows[-1]["command"])
    assert all(summary[key] == float(rows[-1][key]) for key in ("min_clearance", "peak_force", "effort"))
    assert summary["arrival_times"] == [float(rows[-1]["arrival_time"])]
    assert mjnav.load("again/scenario.toml").workspace_radius == swept[0].plan.pinned[-1]["workspace_radius"]


def test_starts_are_outside_the_widest_shells_even_of_unseen_obstacles():
    scenario = SCENE.updated({"hardware.obstacle_range": 0.01, "workspace_radius": 5.5})
    starts = plan_of(scenario, {"controller.tau": [0.1, 2.0], "robots.radius": [0.5, 0.1]}, 300).starts[:, 0]
    gaps = [np.sum((starts - each.center) ** 2, axis=1) - (each.radius + 0.5) ** 2 for each in SCENE.obstacles]
    least = np.min([*gaps, 5.0**2 - np.sum(starts**2, axis=1)], axis=0)
    assert 2.0 < least.min() < 2.2


def test_starts_follow_the_seed():
    few, more, other = (plan_of(SCENE, {}, count, seed).starts for count, seed in ((3, 0), (5, 0), (3, 1)))
    assert np.array_equal(few, more[:3]) and not np.isin(few, other).any()


@pytest.mark.parametrize("name", ["fleet", "stars2d", "quadrotor", "warehouse"])
@pytest.mark.slow
def test_starts_suit_every_kind_of_scene(name):
    plan = plan_of(mjnav.load(name), {}, 3)
    for row in range(3):
        trial = plan.trial(row)
        findings, _ = mjnav.check(trial.scenario.updated(trial.overrides))
        assert all(each.holds for each in findings if each.name == "The start is outside every barrier")
    assert len(np.unique(plan.starts[..., 0])) == plan.starts[..., 0].size
    assert "Starts" in report_html(Sweep(plan, [Outcome("reached", 0.1), Outcome("collided", 0.0), Outcome("error")]))


@pytest.mark.parametrize(("hits", "total"), [(0, 2000), (7, 20), (20, 20), (0, 1)])
def test_intervals_are_exact(hits, total):
    assert rate(hits, total)[2:] == pytest.approx(binomtest(hits, total).proportion_ci())


def test_what_cannot_be_judged_is_not_counted_as_safe():
    result = Sweep(plan_of(SCENE, {}, 100), [Outcome("reached", 0.5)] * 90 + [Outcome("diverged")] * 10)
    assert result.success.hits == 90 and result.collisions.hits == 0
    assert result.collisions.high == rate(10, 100).high
    assert "10 of 100 rollouts diverged" in report_html(result)


def test_failures_become_rows_and_text_stays_text(cli, tmp_path, monkeypatch):
    controller, names = write_controller(tmp_path / "mine"), ["=cmd()", "<script>'$x$"]
    vary = {"controller.k_v": [1, 4, 2, 3, 5], "controller.mass_estimate": [-1.5]}
    mjnav.sweep(BRIEF, vary, controller=controller, out="out", jobs=1)
    first, second, killed, raised, last = rows_of(tmp_path / "out")
    assert (killed["verdict"], killed["min_clearance"]) == ("error", "") and "signal 9" in killed["reason"]
    assert raised["verdict"] == "diverged" and "RuntimeError: two lines;'=1+1" in raised["reason"]
    assert first["effort"] == second["effort"] == last["effort"] != ""
    assert first["controller.mass_estimate"] == "-1.5"

    shutil.rmtree("mine")
    monkeypatch.chdir("out")
    assert repeat(cli, last["command"])["effort"] == float(last["effort"])
    mjnav.sweep(BRIEF, {"name": names}, plant="analytic", out="named", jobs=1)
    rows = rows_of(tmp_path / "out" / "named")
    assert [row["name"] for row in rows] == ["'=cmd()", names[1]] and "--plant analytic" in rows[0]["command"]
    assert "<script>" not in (tmp_path / "out" / "named" / "report.html").read_text()
    assert f"name={json.dumps(names[1])}" in shlex.split(rows[1]["command"])


@pytest.mark.slow
def test_a_script_needs_no_main_guard_even_for_its_own_controller(tmp_path):
    (tmp_path / "script.py").write_text(
        "import mjnav\n"
        "class Push:\n"
        "    def __init__(self, force): self.force = force\n"
        "    def control(self, measurement): return [self.force, 0]\n"
        "scenario = mjnav.Scenario(duration=0.1, robots=[dict(start=[0, 0], goal=[1, 0])])\n"
        "print(mjnav.sweep(scenario, starts=1, controller=Push(3.0)).rows[0]['peak_force'])\n"
    )
    result = python("script.py", cwd=tmp_path)
    assert result.stdout == "3.0\n", result.stderr
    assert [path.name for path in tmp_path.iterdir()] == ["script.py"]


@pytest.mark.blank_plots
def test_a_varied_file_is_kept_with_the_sweep(cli, scene, tmp_path, monkeypatch):
    for name, radius in (("a.csv", 0.2), ("b.csv", 0.4)):
        (tmp_path / name).write_text(f"x,y,radius\n-2,1,{radius}\n")
    assert cli("sweep", scene, "--vary", "obstacles_file=a.csv,b.csv", "--out", "out", "--jobs", 1).status == 0
    first, second = rows_of(tmp_path / "out")
    monkeypatch.chdir("out")
    assert repeat(cli, second["command"])["effort"] == float(second["effort"]) != float(first["effort"])


@pytest.mark.parametrize("how", [signal.SIGKILL, signal.SIGINT])
@pytest.mark.blank_plots
@pytest.mark.slow
def test_it_carries_on_after_a_kill(how, cli, scene, tmp_path):
    psutil = pytest.importorskip("psutil")
    arguments = ["sweep", str(scene), "--starts", "150", "--jobs", "1", "--out", "out"]
    table = tmp_path / "out" / "results.csv"
    with subprocess.Popen([sys.executable, "-m", "mjnav", *arguments], stderr=subprocess.PIPE, text=True) as process:
        while not table.exists() or table.read_text().count("\n") < 4:
            assert process.poll() is None
            time.sleep(0.005)
        workers = psutil.Process(process.pid).children()
        process.send_signal(how)
        _, err = process.communicate(timeout=60)  # the workers hold this pipe too
    assert workers and "Traceback" not in err and process.returncode == (130 if how == signal.SIGINT else -9)
    kept = table.read_text().replace("The robot", "The kept robot").splitlines(keepends=True)
    assert len(kept) < 151
    table.write_text("".join(kept) + "149,0.1,0.2,reac")

    assert cli(*arguments, *["--overwrite"] * (how == signal.SIGINT)).status == 0
    assert set(kept) < set(table.read_text().splitlines(keepends=True))
    assert [(row["row"], row["verdict"]) for row in rows_of(table.parent)] == [(str(n), "reached") for n in range(150)]


@pytest.mark.blank_plots
def test_a_saved_sweep_of_format_1_resumes(cli, tmp_path):
    shutil.copytree(SAVED, tmp_path / "out")
    kept = rows_of(SAVED)
    result = cli("sweep", SAVED / "scenario.toml", "--vary", "robots.mass=1,2", "--starts", 2, "--out", "out")
    assert result.status == 0, result.err
    rows = rows_of(tmp_path / "out")
    assert len(kept) == 3 and all(row in rows for row in kept)
    assert [row["verdict"] for row in rows] == ["reached"] * 4 and (tmp_path / "out" / "report.html").exists()


@pytest.mark.parametrize(
    ("change", "named"),
    [
        (("--seed", 1), "--seed"),
        (("--starts", 3), "--starts"),
        (("--vary", "duration=20"), "--vary"),
        (("--plant", "analytic"), "--plant"),
        (("--set", "controller.k_v=5"), "scenario"),
        (("--controller", "frozen"), "scenario"),
    ],
)
@pytest.mark.blank_plots
def test_a_different_sweep_is_refused(change, named, cli, tmp_path):
    shutil.copytree(SAVED, tmp_path / "out")
    result = cli("sweep", SAVED / "scenario.toml", "--vary", "robots.mass=1,2", "--starts", 2, "--out", "out", *change)
    assert result.status == 2 and f"different sweep, with another {named}" in result.err
    assert all(path.read_bytes() == (tmp_path / "out" / path.name).read_bytes() for path in SAVED.iterdir())


@pytest.mark.blank_plots
def test_an_edited_table_a_busy_folder_and_a_users_file_are_refused(cli, tmp_path):
    folder = shutil.copytree(SAVED, tmp_path / "out")
    arguments = "sweep", SAVED / "scenario.toml", "--vary", "robots.mass=1,2", "--starts", 2, "--out", "out"
    with locked(folder):
        assert "still writing" in cli(*arguments).err
    (folder / "results.csv").write_text((SAVED / "results.csv").read_text().replace("\n0,1,", "\n0,7,"))
    assert "line 2 is not as this study wrote it" in cli(*arguments).err
    (folder / "sweep.json").unlink()
    assert "already holds results.csv" in cli(*arguments).err
    (folder / "notes.txt").write_text("mine")
    assert cli(*arguments, "--overwrite", "--jobs", 1).status == 0
    assert len(rows_of(folder)) == 4 and (folder / "notes.txt").exists()


@pytest.mark.blank_plots
def test_an_edited_controller_makes_a_different_sweep(tmp_path):
    controller = write_controller(tmp_path / "mine")
    before = plan_of(BRIEF, {}, 1, controller=controller).controller
    (tmp_path / "mine" / "gains.py").write_text("GAIN = 0.6")
    assert plan_of(BRIEF, {}, 1, controller=controller).controller.fingerprint != before.fingerprint


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (("--vary", "robots.mas=1,2"), "Did you mean mass?"),
        (("--vary", "robots.mass=1,-2"), "robots.0.mass: must be greater"),
        (("--vary", "robots.mass=1,nan"), "robots.0.mass"),
        (("--vary", "robots.mass=1,,2"), "a value is missing"),
        (("--vary", "robots.mass=1,1.0"), "listed twice"),
        (("--vary", "robots.mass="), "no values"),
        (("--vary", "robots.mass"), "write KEY=A,B"),
        (("--vary", "duration=1", "--vary", "duration=2"), "given twice"),
        (("--vary", "duration=1", "--set", "duration=2"), "both --set and --vary"),
        (("--vary", "robots.start=[-4,0],[0,0]"), "inside obstacle 0"),
        (("--vary", "robots.start=[-4,0],[-2,0]", "--vary", "robots.radius=0.1,1.2"), "inside obstacle 0"),
        (("--vary", "robots.start=[-4,0]", "--starts", 2), "one or the other"),
        (("--vary", "controller.name=adaptive,theirs.py:Evil"), "never imports code"),
        (("--starts", 0), "--starts"),
        (("--starts", 2, "--seed", -1), "--seed"),
        (("--starts", 2, "--jobs", 0), "--jobs"),
        (("--starts", 2, "--scheduler", ""), "--scheduler"),
        (("--starts", 2, "--controller", "missing.py:Name"), "no file missing.py"),
        ((), "nothing to sweep"),
    ],
)
def test_bad_input_is_refused_before_anything_runs(arguments, message, cli, scene, tmp_path):
    result = cli("sweep", scene, "--out", "out", *arguments)
    assert result.status == 2 and message in result.err
    assert not (tmp_path / "out").exists()


def test_no_room_for_a_start_is_refused(monkeypatch):
    monkeypatch.setattr("mjnav.setup.starts._MAX_DRAWS", 100)
    with pytest.raises(mjnav.InputError, match=r"lower controller\.tau"):
        mjnav.sweep(case("slalom", controller__tau=1e4), starts=1)


def test_values_may_be_words_lists_and_tables():
    assert parse_grid(["a=none, ripple", "b=[1,2],[3,4]", 'c={kind="linear",alpha=1},off', 'd="x,y",2']) == {
        "a": ["none", "ripple"],
        "b": [[1, 2], [3, 4]],
        "c": [{"kind": "linear", "alpha": 1}, "off"],
        "d": ["x,y", 2],
    }


def test_an_unreachable_scheduler_is_named(cli, scene, tmp_path, monkeypatch):
    pytest.importorskip("distributed")
    monkeypatch.setattr("mjnav.studies.workers.cluster._CONNECT_SECONDS", 0.5)
    with socket.socket() as unheeded:
        unheeded.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{unheeded.getsockname()[1]}"
        result = cli("sweep", scene, "--starts", 2, "--scheduler", address, "--out", "out")
    assert result.status == 2 and f"--scheduler {address}: no Dask scheduler answers" in result.err
    assert not (tmp_path / "out").exists()


@pytest.mark.blank_plots
@pytest.mark.slow
def test_a_cluster_needs_no_shared_disk_and_may_lose_a_worker(tmp_path):
    distributed = pytest.importorskip("distributed")
    plan = plan_of(BRIEF, {"controller.k_v": [1, 4]}, 15, controller=write_controller(tmp_path / "mine"))
    with Workers(1, None) as workers:
        run_study(SweepStudy(plan), workers, STORE, tmp_path / "here")
    shutil.rmtree(tmp_path / "mine")
    settings = {"host": "127.0.0.1", "scheduler_kwargs": {"dashboard": False, "dashboard_address": "127.0.0.1:0"}}
    with distributed.LocalCluster(
        n_workers=2, threads_per_worker=1, dashboard_address=None, local_directory=tmp_path, **settings
    ) as cluster:
        victim = cluster.workers[0].pid

        def lose_a_worker(done, total):
            if done == 5:
                os.kill(victim, signal.SIGKILL)

        with Workers(None, cluster.scheduler_address) as workers:
            result = run_study(SweepStudy(plan), workers, STORE, tmp_path / "there", progress=lose_a_worker)
        assert cluster.workers[0].pid != victim
    assert not result.overall.unjudged
    assert (tmp_path / "there" / "results.csv").read_bytes() == (tmp_path / "here" / "results.csv").read_bytes()


@pytest.mark.blank_plots
def test_a_module_of_the_users_is_sent_with_its_package(tmp_path, monkeypatch):
    (tmp_path / "pilots").mkdir()
    (tmp_path / "pilots" / "__init__.py").write_text("FORCE = 2.0")
    (tmp_path / "pilots" / "push.py").write_text("from . import FORCE\ndef push(measurement): return [FORCE, 0]")
    monkeypatch.syspath_prepend(tmp_path)
    plan = plan_of(BRIEF, {}, 1, controller="pilots.push:push")
    shutil.rmtree(tmp_path / "pilots")
    for module in ("pilots", "pilots.push"):
        del sys.modules[module]
    assert perform(plan.trial(0)).peak_force == 2.0 and "pilots" not in sys.modules
    assert plan.command(0).startswith("PYTHONPATH=controller mjnav run")


@pytest.mark.slow
def test_a_start_with_no_route_is_drawn_again(tmp_path):
    room = ["@" * 21, *["@" + "." * 9 + "@" + "." * 9 + "@"] * 9, "@" * 21]
    (tmp_path / "rooms.map").write_text("type octile\nheight 11\nwidth 21\nmap\n" + "\n".join(room))
    scenario = trip((3, 3), (7, 7), {"route": "auto"}, map_file=tmp_path / "rooms.map")
    assert plan_of(scenario, {}, 8).starts[..., 0].max() < 10


def test_varying_a_key_that_a_vehicle_overrules_is_warned_of():
    assert "mass" in " ".join(plan_of(mjnav.load("quadrotor"), {"robots.mass": [2, 3]}).warnings)


@pytest.mark.blank_plots
def test_a_sweep_is_read_and_saved_whole(swept, tmp_path):
    result, folder = swept
    again = mjnav.read(folder)
    assert again.is_finished and (again.rows, again.success) == (result.rows, result.success)
    mjnav.save(again, tmp_path)
    for name in ("results.csv", "sweep.json", "scenario.toml"):
        assert (tmp_path / name).read_bytes() == (folder / name).read_bytes()
    assert (tmp_path / "report.html").exists()


class Push:
    def control(self, measurement):
        return [1.0, 0.0]


@pytest.mark.parametrize("is_object", [False, True])
@pytest.mark.blank_plots
def test_reading_a_sweep_keeps_its_commands_and_imports_no_controller(is_object, tmp_path):
    controller = Push() if is_object else write_controller(tmp_path / "mine")
    plan = plan_of(BRIEF, {}, 1, controller=controller)
    result = Sweep(plan, [Outcome("reached", 0.5)])
    mjnav.save(result, tmp_path / "out")
    for source in (tmp_path / "out").rglob("*.py"):
        source.write_text("raise SystemExit")
    assert mjnav.read(tmp_path / "out").rows == result.rows
    record = json.loads((tmp_path / "out" / "sweep.json").read_text())
    del record["controller_is_object"], record["controller_sources"]  # As the first release wrote it.
    (tmp_path / "out" / "sweep.json").write_text(json.dumps(record))
    assert mjnav.read(tmp_path / "out").rows == result.rows
