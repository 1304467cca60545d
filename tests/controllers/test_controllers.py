"""Users' controllers, the baselines, and the law as a plain object."""

import dataclasses
import json
import sys
from pathlib import Path

import numpy as np
import pytest

import mjnav
from tests.helpers import CASES, PLANTS, ROOT, case

QUICK = {"controller__k1": 0.15, "duration": 20, "hardware__rate": 100, "robots__mass": 1.0}
ON_THE_COMMAND_LINE = [CASES / "slalom.toml", "--set", "duration=1", "--out", "out"]


def test_the_law_as_an_object_follows_the_compiled_loop():
    scenario = case("climb", hardware__rate=200, duration=10)
    law = mjnav.AdaptiveLaw(scenario)
    by_hand = mjnav.run(scenario, controller=lambda measurement: law.step(measurement.position, measurement.velocity))
    compiled = mjnav.run(scenario)
    np.testing.assert_allclose(by_hand.position, compiled.position, atol=1e-12)
    assert law.mass_estimate == pytest.approx(compiled.mass_estimate[-1], abs=1e-3)
    law.reset()
    assert law.mass_estimate == [0.5]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [(([0, 0], [0, 0]), "dt"), (([0, np.nan], [0, 0], 0.01), "position"), (([9, 0], [0, 0, 0], 0.01), "velocity")],
)
def test_the_law_as_an_object_refuses_bad_measurements(arguments, message):
    with pytest.raises(mjnav.InputError, match=message):
        mjnav.AdaptiveLaw(case("slalom")).step(*arguments)


@pytest.mark.parametrize("name", ["frozen", "potential-field", "cbf-qp"])
def test_baselines_arrive_when_the_mass_is_as_assumed(name):
    rollout = mjnav.run(case("slalom", **QUICK | {"hardware__rate": 500 if name == "frozen" else 100}), controller=name)
    assert (rollout.verdict, rollout.scenario.controller.name) == ("reached", name)
    assert rollout.certificate.margins is None and np.ptp(rollout.mass_estimate) == 0


def test_the_barrier_qp_keeps_a_fleet_apart():
    rollout = mjnav.run(case("crossing", **QUICK | {"duration": 25}), controller="cbf-qp")
    assert rollout.verdict == "reached" and rollout.robot_clearance.min() < 0.3


def test_a_missing_extra_says_how_to_install_it(monkeypatch):
    monkeypatch.setitem(sys.modules, "daqp", None)
    with pytest.raises(mjnav.SetupError, match=r"pip install '\.\[cbf\]'"):
        mjnav.run(case("slalom"), controller="cbf-qp")


def test_a_controller_sees_only_what_it_has_sensed_and_never_the_truth():
    class Spy:
        def reset(self, task):
            self.task, self.seen = task, []

        def control(self, measurement):
            self.seen.append(measurement)
            return 20 * (np.array([0.5, 0.0]) - measurement.velocity)

    scenario = case("slalom", robots__start=[-5, -1.2], robots__mass=2.345, hardware={"obstacle_range": 1, "rate": 50})
    mjnav.run(scenario.updated({"duration": 9}), controller=(spy := Spy()))
    first, last = spy.seen[0], spy.seen[-1]
    assert (first.obstacles, last.obstacles) == ((), scenario.obstacles[:2])
    assert "2.345" not in repr(dataclasses.asdict(spy.task)) + repr(last) and "ripple" not in repr(spy.task)
    near = last.surfaces(1.0)
    offset = last.position - scenario.obstacles[1].center
    np.testing.assert_allclose(
        [*near.clearance, *near.normal[0]], [np.hypot(*offset) - 0.9, *offset / np.hypot(*offset)]
    )


@pytest.mark.parametrize("plant", PLANTS)
@pytest.mark.parametrize(
    ("answer", "cause"), [([np.nan, 0], "NaN"), ([1, 2, 3], "shape (3,)"), (None, "returned None"), ("ab", "returned")]
)
def test_a_bad_force_ends_the_run_with_the_time_and_the_cause(plant, answer, cause):
    rollout = mjnav.run(case("slalom"), plant, lambda measurement: answer if measurement.time >= 0.25 else (1, 0))
    assert rollout.verdict == "diverged" and "At 0.25 s" in rollout.reason and cause in rollout.reason
    assert rollout.time[-1] == 0.25 and rollout.velocity[-1, 0, 0] > 0


@pytest.mark.parametrize("raises", ["1 / 0", "raise SystemExit(0)"])
def test_a_controller_that_raises_shows_its_own_traceback_and_the_log_is_saved(cli, raises):
    Path("mine.py").write_text(
        f"def fly(measurement):\n    if measurement.time > 0.1:\n        {raises}\n    return 0, 0"
    )
    result = cli("run", *ON_THE_COMMAND_LINE, "--controller", "mine.py:fly")
    assert result.status == 1 and "At 0.102 s" in result.out
    assert 'mine.py", line 3' in result.err and "team.py" not in result.err
    assert mjnav.read("out").time[-1] == 0.102


def test_a_saved_run_never_imports_its_controller(cli):
    Path("mine.py").write_text("open('imported', 'w')\nclass Idle:\n    def control(self, m):\n        return 0, 0")
    cli("run", *ON_THE_COMMAND_LINE, "--controller", "mine.py:Idle")
    assert json.loads(Path("out/summary.json").read_text())["controller"] == "mine.py:Idle"
    Path("imported").unlink()
    Path("mine.py").write_text(Path("mine.py").read_text() + "  # edited")
    for scene in ("out/scenario.toml", "out/scene.xml"):
        refused = cli("run", scene)
        assert refused.status == 2 and "--controller mine.py:Idle" in refused.err
    assert not Path("imported").exists()
    assert "stalled" in cli("run", "out/scenario.toml", "--controller", "mine.py:Idle").out


@pytest.mark.parametrize(
    ("name", "message"),
    [("pid", "choose adaptive"), ("no.py:X", "no file"), ("json:X", "defines no X"), ("json:JSONEncoder", "control")],
)
def test_a_controller_that_cannot_be_found(cli, name, message):
    result = cli("run", *ON_THE_COMMAND_LINE, "--controller", name)
    assert result.status == 2 and message in result.err


def test_the_example_controller():
    example = f"{ROOT / 'examples' / 'my_controller.py'}:Cautious"
    assert mjnav.run(mjnav.load("spheres2d", {"hardware.rate": 50}), controller=example).verdict == "reached"
