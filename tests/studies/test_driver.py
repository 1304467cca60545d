"""What every study shares: time limits, workers that come and go, the journal, and resuming."""

import dataclasses
import json
import os
import signal
import subprocess
import sys
import time
from pathlib import Path

import pytest

import mjnav
from mjnav.results.json_files import json_bytes, read_json
from mjnav.results.store import JOURNAL, ResultKind, Store
from mjnav.scenario.toml_file import to_toml
from mjnav.studies.driver import Study, run_study
from mjnav.studies.sweep.plan import plan_sweep
from mjnav.studies.sweep.study import SweepStudy
from mjnav.studies.trial import Trial
from mjnav.studies.workers.dispatch import Workers
from tests.helpers import trip

pytestmark = pytest.mark.slow

BRIEF = trip(duration=0.2, hardware={"rate": 50})

TROUBLESOME = """
import itertools, os, pathlib, time

class Troublesome:
    def reset(self, task):
        self.mood = task.settings.k_v
        pathlib.Path(__file__).with_name(f"pid{self.mood:g}").write_text(str(os.getpid()))

    def control(self, measurement):
        if self.mood == 2:
            any(itertools.repeat(False))  # This never lets go of the interpreter's lock.
        if self.mood == 3:
            time.sleep(0.4)
        if self.mood == 4 and measurement.time == 0:
            from numba.core.compiler_lock import global_compiler_lock

            with global_compiler_lock:
                time.sleep(4)
        return [1, 0]
"""


@pytest.fixture
def controller(tmp_path):
    mjnav.run(BRIEF, controller="potential-field")  # So that the workers find all that they need compiled.
    (tmp_path / "troublesome.py").write_text(TROUBLESOME)
    return f"{tmp_path / 'troublesome.py'}:Troublesome"


def wait_for(condition):
    deadline = time.monotonic() + 120
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.02)


def is_running(pid):
    try:
        os.kill(pid, 0)
    except ProcessLookupError:
        return False
    return True


@pytest.mark.fresh_workers
def test_a_time_limit_ends_the_stuck_and_the_slow_but_does_not_count_compiling(cli, controller):
    Path("scene.toml").write_text(to_toml(BRIEF))
    options = "--vary", "controller.k_v=2,3,4,1", "--controller", controller, "--time-limit", 3, "--jobs", 1
    result = cli("sweep", "scene.toml", *options, "--out", "out")
    rows = mjnav.read("out").rows
    assert result.status == 0 and [row["verdict"] for row in rows] == ["error", "error", "timeout", "timeout"]
    assert "time limit of 3 s" in rows[0]["reason"] and "longer --time-limit" in result.out
    assert not is_running(int(Path("pid2").read_text()))


def test_by_default_only_a_rollout_that_stands_still_is_stopped(controller, monkeypatch):
    monkeypatch.setattr("mjnav.studies.workers.dispatch._STALL_SECONDS", 3.0)
    stuck, slow = mjnav.sweep(BRIEF, {"controller.k_v": [2, 3]}, controller=controller, jobs=1).rows
    assert stuck["verdict"] == "error" and "3 s without advancing" in stuck["reason"]
    assert slow["verdict"] == "timeout"


@pytest.mark.parametrize("seconds", [0, -1, float("nan"), "long", True])
def test_a_time_limit_is_a_positive_number(seconds):
    with pytest.raises(mjnav.InputError, match="--time-limit: write a number of seconds"):
        mjnav.limits(BRIEF, time_limit=seconds)


@pytest.mark.fresh_workers
def test_a_worker_killed_between_rollouts_is_replaced(controller, tmp_path):
    def kill_the_idle_worker(done, total):
        if done == 1:
            os.kill(int((tmp_path / "pid1").read_text()), signal.SIGKILL)

    study = SweepStudy(plan_sweep(BRIEF.updated, {"controller.k_v": [1]}, None, 0, "mujoco", controller))
    with Workers(1) as workers:
        first = run_study(study, workers, None, progress=kill_the_idle_worker)
        assert run_study(study, workers, None).rows == first.rows
    assert first.rows[0]["verdict"] == "timeout"


def test_ctrl_c_frees_the_workers_of_a_cluster(controller, tmp_path):
    distributed = pytest.importorskip("distributed")
    (tmp_path / "scene.toml").write_text(to_toml(BRIEF))
    settings = {"host": "127.0.0.1", "scheduler_kwargs": {"dashboard": False, "dashboard_address": "127.0.0.1:0"}}
    with distributed.LocalCluster(
        n_workers=1, threads_per_worker=1, dashboard_address=None, local_directory=tmp_path, **settings
    ) as cluster:
        options = "--set=controller.k_v=2", "--starts=5", "--time-limit=inf", f"--controller={controller}"
        command = sys.executable, "-m", "mjnav", "sweep", "scene.toml", "--scheduler", cluster.scheduler_address
        pid_file = tmp_path / "pid2"
        with subprocess.Popen([*command, *options], cwd=tmp_path, stderr=subprocess.PIPE, text=True) as process:
            wait_for(lambda: pid_file.exists() and pid_file.read_text())
            process.send_signal(signal.SIGINT)
            errors = process.communicate(timeout=60)[1]
        assert process.returncode == 130 and "Traceback" not in errors
        wait_for(lambda: not is_running(int(pid_file.read_text())))
        (row,) = mjnav.sweep(BRIEF, starts=1, scheduler=cluster.scheduler_address).rows
    assert row["verdict"] == "timeout"


@dataclasses.dataclass
class Shortest:
    duration: float


class Bisection(Study):
    """A study from outside the package, which goes in rounds: the shortest duration that is enough."""

    kind = ResultKind(
        name="shortest",
        result_type=Shortest,
        marker="shortest.json",
        write=lambda result, folder: (folder / "shortest.json").write_bytes(json_bytes(vars(result))),
        read=lambda folder: Shortest(read_json(folder / "shortest.json")["duration"]),
    )
    scenario = trip()
    budget = 10

    def options(self):
        return {}

    def run(self, runner):
        low = 0.0
        high = 32.0
        for _ in range(self.budget):
            middle = (low + high) / 2
            (outcome,) = runner.outcomes([middle], lambda key: Trial(self.scenario, {"duration": key}, "mujoco", None))
            if outcome.verdict == "reached":
                high = middle
            else:
                low = middle
        return Shortest(high)


def test_a_new_study_is_one_class_and_one_registration(tmp_path):
    store = Store(scene_xml=str)
    store.register(Bisection.kind, lambda result: f"<p>{result.duration}</p>")
    reports = []

    def interrupt(done, total):
        if done == 4:
            raise KeyboardInterrupt

    with Workers(1) as workers:
        with pytest.raises(KeyboardInterrupt):
            run_study(Bisection(), workers, store, tmp_path, progress=interrupt)
        _header, *lines = (tmp_path / JOURNAL).read_text().splitlines()
        assert [json.loads(line)["key"] for line in lines[:2]] == [16.0, 8.0] and len(lines) == 4
        result = run_study(Bisection(), workers, store, tmp_path, progress=lambda *report: reports.append(report))
    assert reports[:5] == [(1, 10), (2, 10), (3, 10), (4, 10), (4, 10)] and reports[-1] == (10, 10)
    assert result.duration == pytest.approx(mjnav.run(trip()).arrival_times[0], abs=32 / 2**10)
    assert store.read(tmp_path) == result
    assert {path.name for path in tmp_path.iterdir()} == {"shortest.json", "report.html"}
