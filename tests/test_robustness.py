"""Interruptions, and files that are not what they should be."""

import shutil
import signal
from pathlib import Path

import numpy as np
import pytest

import mjnav
from benchmarks.fuzz import fuzz, gazebo_package, guards_and_events, logs, saved_results
from mjnav.mjcf.scene.writer import scene_xml
from mjnav.setup.prepare import prepare
from tests.helpers import CASES, case, python, trip

SLALOM = [CASES / "slalom.toml", "--set", "duration=1", "--out", "out"]


def contents(folder):
    return {path.name: path.read_bytes() for path in Path(folder).iterdir() if path.is_file()}


@pytest.mark.slow
def test_mutated_files_load_or_are_refused():
    tally, faults, _ = fuzz(range(600))
    assert not faults and tally["loaded"] > 50 and tally["refused"] > 50


@pytest.mark.slow
def test_mutated_includes_and_meshes_load_or_are_refused():
    tally, faults, _ = fuzz(range(100), gazebo_package)
    assert not faults and tally["loaded"] > 10 and tally["refused"] > 10


@pytest.mark.slow
def test_damaged_results_open_whole_or_are_refused():
    tally, faults, _ = fuzz(range(300), saved_results)
    assert not faults and tally["loaded"] > 50 and tally["refused"] > 50


@pytest.mark.parametrize("samples", [logs, guards_and_events])
@pytest.mark.slow
def test_mutated_logs_guards_and_events_are_used_or_refused(samples):
    tally, faults, _ = fuzz(range(56), samples)
    assert not faults and tally["loaded"] > 5 and tally["refused"] > 5


@pytest.mark.parametrize("key", ["obstacles_file", "map_file", "world_file", "tracks.file"])
def test_a_missing_file_is_refused_by_its_key(key, tmp_path):
    with pytest.raises(mjnav.InputError, match=f"^{key}: there is no file .*absent"):
        trip().updated({key: tmp_path / "absent"})


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "cp1252"])
def test_mjcf_as_people_save_it(encoding, tmp_path):
    scenario = prepare(case("slalom", name="forêt")).scenario
    text = f'<?xml version="1.0" encoding="{encoding}"?>\n' + scene_xml(prepare(scenario), 1e-3, "", plain=False)
    (path := tmp_path / "scène 1.XML").write_bytes(text.replace("\n", "\r\n").encode(encoding))
    assert mjnav.load(path) == scenario


@pytest.mark.parametrize(
    ("keys", "named"),
    [
        ({"robots": [{"start": (0, 0), "goal": (1, 1)}] * 2001}, "robots"),
        ({"obstacles": [mjnav.Sphere(center=(9, 9), radius=1)] * 200_001}, "obstacles"),
        ({"robots": [{"start": (0, 1e11), "goal": (1, 1)}]}, "robots.0.start"),
        ({"simulation": {"timestep": 1e-9}}, "simulation.timestep"),
        ({"hardware": {"rate": 1e6}, "duration": 1e3}, "hardware.rate"),
        ({"hardware": {"rate": 1e3, "delay": 1e9}}, "hardware.delay"),
    ],
)
def test_limits_are_refused_by_key(keys, named):
    with pytest.raises(mjnav.InputError, match=f"^{named}: "):
        mjnav.run(trip(**keys))


@pytest.mark.parametrize("plant", ["mujoco", "analytic"])
@pytest.mark.slow
def test_ctrl_c_stops_a_long_rollout_and_leaves_nothing(plant, tmp_path):
    """After the first batch of steps a thread sends the signal, which then arrives during compiled code."""
    script = f"""
import os, signal, sys, threading
from mjnav.rollout.recorder import Recorder
from mjnav.cli import main
def interrupt():
    first_batch.wait()
    os.kill(os.getpid(), signal.SIGINT)
    os.write(1, b"signal ")
first_batch = threading.Event()
threading.Thread(target=interrupt, daemon=True).start()
take = Recorder._record_batch
Recorder._record_batch = lambda *arguments: (take(*arguments), os.write(1, b"batch "), first_batch.set())[0]
sys.argv[1:] = "run", {str(CASES / "gusts.toml")!r}, "--set=duration=1e6", "--plant={plant}", "--out=out"
main()
"""
    result = python("-c", script, cwd=tmp_path)
    assert result.returncode == 130 and "Traceback" not in result.stderr
    assert result.stdout.partition("signal")[2].count("batch") <= 1 and not list(tmp_path.iterdir())


@pytest.mark.blank_plots
@pytest.mark.slow
def test_a_kill_while_saving_leaves_the_earlier_result_and_nothing_that_looks_whole(cli):
    cli("run", *SLALOM)
    before = contents("out")
    script = "import os, numpy, mjnav.cli; numpy.savez = lambda *_, **__: os._exit(9); mjnav.cli.main()"
    assert python("-c", script, "run", *SLALOM, "--overwrite", "--set", "robots.mass=1").returncode == 9
    assert contents("out") == before and len(list(Path("out").rglob("summary.json"))) == 1


@pytest.mark.blank_plots
def test_ctrl_c_while_one_result_takes_the_place_of_another_does_not_lose_both(cli, monkeypatch):
    cli("run", *SLALOM)
    move = shutil.move

    def interrupted(*arguments):
        monkeypatch.setattr(shutil, "move", move)
        signal.raise_signal(signal.SIGINT)
        return move(*arguments)

    monkeypatch.setattr(shutil, "move", interrupted)
    assert cli("run", *SLALOM, "--overwrite", "--set", "robots.mass=1").status == 130
    assert mjnav.read("out").scenario.robots[0].mass == 1


def test_a_run_writes_no_file(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    rollout = mjnav.run(case("slalom", simulation={"timestep": 1.0, "integrator": "Euler"}))
    assert rollout.verdict == "diverged" and np.isfinite(rollout.position).all()
    assert not list(tmp_path.iterdir())
