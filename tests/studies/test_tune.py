"""The search for gains, on real rollouts and on made-up ones whose best gains are known."""

import json
import re
from pathlib import Path

import pytest
from scipy.stats import binom

import mjnav
from mjnav.scenario.toml_file import to_toml
from mjnav.studies.trial import Outcome
from tests.helpers import ROOT, trip
from tests.studies.test_falsify import SCENE

MASSES = {"robots.mass": (0.7, 2)}
PAPERS = SCENE.updated(
    {"robots.velocity": (0, 0), "controller": {}, "dwell": None, "duration": 100, "hardware.delay": 0.02}
)
CAUTIOUS = f"{ROOT / 'examples' / 'my_controller.py'}:Cautious"


@pytest.fixture
def scene(tmp_path):
    (tmp_path / "scene.toml").write_text(to_toml(PAPERS))
    return tmp_path / "scene.toml"


def braking(scenario):
    """The heaviest robot loses the last of its clearance at 4 m/s."""
    speed = scenario.controller.cruise_speed or 0.2
    clearance = 1 - speed * scenario.robots[0].mass / 8
    return Outcome("reached", clearance, 10 / speed) if clearance > 0 else Outcome("collided", 0.0)


@pytest.mark.slow
def test_tuned_gains_are_faster_and_hold_in_a_sweep_of_their_own(cli, scene):
    result = cli("tune", scene, "--range", "robots.mass=0.7:2", "--random-starts", "--budget", 600, "--out", "out")
    saved = json.loads(Path("out/tune.json").read_text())
    holdout = saved["holdout"]
    assert result.status == 0 and saved["rollouts"] <= 600 and "dwell = 2" in result.err
    assert (holdout["total"], holdout["reached"], holdout["collided"]) == (100, 100, 0)
    assert holdout["min_clearance"] >= 0.05 and holdout["median_arrival"] < saved["before"]["median_arrival"] / 5
    assert binom.pmf(0, 100, holdout["failures"]["high"]) == pytest.approx(0.025 / 3)

    tuned = mjnav.load("out/tuned.toml")
    assert {key: getattr(tuned.controller, key) for key in saved["gains"]} == saved["gains"]
    assert not mjnav.check(tuned).derived and tuned.robots == PAPERS.robots
    assert mjnav.sweep(tuned, {"robots.mass": [0.7, 2]}, starts=20, seed=5).success.hits == 20

    mjnav.save(mjnav.read("out"), "copy")
    for name in ("tune.json", "tuned.toml"):
        assert Path("copy", name).read_bytes() == Path("out", name).read_bytes()
    hopeless = cli("tune", scene, "--margin", 5, "--budget", 50, "--out", "out", "--overwrite")
    assert hopeless.status == 1 and "The start is only 1.5 m clear" in hopeless.out
    assert not Path("out/tuned.toml").exists() and mjnav.read("out").gains is None


def test_it_ends_near_the_fastest_speed_that_the_worst_case_allows(pretend):
    pretend(braking)
    result = mjnav.tune(PAPERS, MASSES, margin=0.2, budget=2000)
    # The margin allows 3.2 m/s, and with its headroom 2.8 m/s.
    assert 2.6 < result.gains["cruise_speed"] <= 3.2 and result.rollouts <= 2000
    front = sorted((each.time, each.clearance) for each in result.trades if each.is_on_the_front)
    assert len(front) > 2 and [each[1] for each in front] == sorted(each[1] for each in front)


def test_the_holdout_is_fresh_and_the_seed_decides_everything(pretend):
    seen = []
    pretend(lambda scenario: seen.append(scenario.robots[0].start) or braking(scenario))
    result = mjnav.tune(PAPERS, MASSES, random_starts=True, budget=300)
    starts = [tuple(case.values["robots.0.start"]) for case in result.holdout.cases]
    assert not set(starts) & set(seen[: seen.index(starts[0])]) and len(set(starts)) == 50
    assert [case.values for case in result.before.cases] == [case.values for case in result.holdout.cases[:10]]
    again, other = (mjnav.tune(PAPERS, MASSES, random_starts=True, budget=300, seed=seed) for seed in (0, 1))
    assert again.gains == result.gains != other.gains


@pytest.mark.parametrize(
    ("failure", "message"),
    [
        (Outcome("collided", 0.0), "The best gains still collide"),
        (Outcome("reached", 0.01, 1.0), "keep only 0.01 m of the margin of 0.05 m"),
        (Outcome("stalled", 1.0, goal_error=1.0), "do not arrive (stalled)"),
        (Outcome("diverged"), "could not be judged"),
    ],
)
@pytest.mark.slow
def test_if_nothing_passes_it_says_why(pretend, tmp_path, failure, message):
    pretend(lambda scenario: failure if scenario.robots[0].mass > 1.5 else Outcome("reached", 1.0, 1.0))
    result = mjnav.tune(PAPERS, MASSES | {"hardware.lag": (0, 0.01)}, budget=1000, out=tmp_path)
    assert not result.found and result.scenario is None and message in result.binds[0]
    assert "needs robots.mass = 1.5" in result.binds[1] and "lag" not in result.binds[1]
    assert message in (tmp_path / "report.html").read_text() and bool(result.unjudged) != failure.is_judged


@pytest.mark.parametrize("budget", [10, 25, 60])
def test_a_small_budget_is_kept(pretend, tmp_path, budget):
    pretend(braking)
    result = mjnav.tune(PAPERS, MASSES, random_starts=True, budget=budget, out=tmp_path)
    assert result.rollouts <= budget and result.holdout.total == budget // 6


def test_a_kept_gain_stays_and_the_truth_is_never_told(pretend):
    told = set()
    pretend(lambda scenario: told.add(scenario.controller.mass_estimate) or braking(scenario))
    result = mjnav.tune(SCENE.updated({"controller.k_v": 3}), MASSES, keep=["cruise_speed", "k_v"], budget=200)
    assert (result.gains["cruise_speed"], result.gains["k_v"], told) == (1.5, 3, {1.0})
    with pytest.raises(mjnav.InputError, match=r"--keep controller.speed.*cruise_speed"):
        mjnav.tune(SCENE, keep=["speed"])


@pytest.mark.parametrize(("controller", "own"), [("potential-field", "strength"), (CAUTIOUS, "pull")])
@pytest.mark.blank_plots
@pytest.mark.slow
def test_other_controllers_are_tuned_through_their_parameters(tmp_path, controller, own):
    result = mjnav.tune(PAPERS, controller=controller, budget=60, out=tmp_path)
    assert own in result.gains["parameters"] and result.holdout.median_arrival < result.before.median_arrival / 2
    rollout = mjnav.run(mjnav.load(tmp_path / "tuned.toml"), controller=controller)
    assert rollout.arrival_times[0] == result.holdout.median_arrival
    mjnav.save(rollout, tmp_path / "run")
    assert mjnav.load(tmp_path / "run" / "scene.xml").controller.parameters == result.gains["parameters"]


def test_parameters_are_set_on_a_copy_and_must_be_declared():
    class Push:
        force = 0.0

        def control(self, measurement):
            return [0.0, self.force]

    scenario = SCENE.updated({"duration": 1, "controller.parameters.force": 2})
    with pytest.raises(mjnav.InputError, match="nothing to tune: give its class tunable"):
        mjnav.tune(SCENE, controller=Push)
    with pytest.raises(mjnav.InputError, match=r"controller.parameters.force.*no such parameter"):
        mjnav.run(scenario, controller=Push)
    mine = Push()
    mine.tunable = {"force": (-5, 5)}
    assert mjnav.run(scenario, controller=mine).velocity[-1, 0, 1] == pytest.approx(2) and mine.force == 0
    assert "controller.parameters is not used" in " ".join(mjnav.check(scenario).warnings)
    mine.tunable = {"force": (5, 1)}
    with pytest.raises(mjnav.InputError, match=r"tunable\['force'\].*\(low, high\)"):
        mjnav.run(scenario, controller=mine)


def faster_is_better(scenario):
    return Outcome("reached", 1.0, 10 / (scenario.controller.cruise_speed or 0.1))


@pytest.mark.parametrize(
    ("max_speed", "ranges"), [(0.23, {}), (0.2349, {}), (0.4, {"robots.vehicle.max_speed": (0.23, 0.4)})]
)
def test_the_cruise_speed_stays_within_the_vehicles_top_speed(pretend, max_speed, ranges):
    pretend(faster_is_better)
    vehicle = {"kind": "wheeled", "model": "diffdrive", "max_speed": max_speed}
    scenario = trip(robot={"vehicle": vehicle}, controller={"cruise_speed": 0.5})
    result = mjnav.tune(scenario, ranges, budget=100 if not ranges else 600)
    assert 0.2 < result.gains["cruise_speed"] <= min(max_speed, 0.235)
    assert "cruise_speed" not in " ".join(result.warnings)


def test_a_kept_speed_that_the_vehicle_cannot_reach_is_warned_of(pretend):
    pretend(faster_is_better)
    vehicle = {"kind": "wheeled", "model": "diffdrive", "max_speed": 0.23}
    scenario = trip(robot={"vehicle": vehicle}, controller={"cruise_speed": 0.5})
    assert "top speed is 0.23 m/s" in " ".join(mjnav.tune(scenario, keep=["cruise_speed"], budget=10).warnings)


@pytest.mark.parametrize(
    ("key", "harsh", "mild"),
    [
        ("lidar.range", 0.5, 10),
        ("hardware.obstacle_range", 0.05, 10),
        ("hardware.rate", 10, 500),
        ("hardware.force_limit", 1, 50),
        ("hardware.delay", 0.2, 0),
        ("hardware.lag", 0.2, 0),
        ("hardware.velocity_noise", 1, 0),
    ],
)
def test_the_search_starts_from_gains_for_the_harsh_end_of_a_range(pretend, key, harsh, mild):
    scenario = SCENE.updated({"lidar": {}} if key.startswith("lidar") else {})

    def first_gains(scenario, ranges):
        tried = []
        pretend(lambda scenario: tried.append(scenario.controller) or Outcome("reached", 1.0, 1.0))
        mjnav.tune(scenario, ranges, budget=10)
        return tried[0]

    searched = first_gains(scenario.updated({key: mild}), {key: tuple(sorted((harsh, mild)))})
    assert searched == first_gains(scenario.updated({key: harsh}), {}) != first_gains(scenario.updated({key: mild}), {})


@pytest.mark.parametrize("options", [(), ("--random-starts",)])
@pytest.mark.blank_plots
def test_the_printed_keys_repeat_the_tuned_run(cli, pretend, options):
    pretend(braking)
    scenario = PAPERS.updated({"workspace_radius": None, "controller.cruise_speed": 1})
    Path("scene.toml").write_text(to_toml(scenario))
    result = cli("tune", "scene.toml", "--range", "hardware.delay=0:0.1", *options, "--budget", 20, "--out", "out")
    (line,) = [line for line in result.out.splitlines() if line.startswith("gains")]
    printed = {key: float(value) for key, value in re.findall(r"([\w.]+) = ([^,]+)", line)}
    overrides = {key if key in mjnav.Scenario.model_fields else f"controller.{key}": printed[key] for key in printed}
    assert scenario.updated(overrides) == mjnav.load("out/tuned.toml")
    assert overrides == mjnav.read("out").overrides


def test_a_failure_too_rare_for_the_small_sample_is_still_found(pretend):
    own_k1 = SCENE.updated({"controller.k1": 0.777})

    def fails_only_when_lightest(scenario):
        if scenario.controller.k1 == 0.777 and scenario.robots[0].mass == 0.7:
            return Outcome("collided", 0.0)
        return braking(scenario)

    pretend(fails_only_when_lightest)
    result = mjnav.tune(own_k1, MASSES, budget=1000)
    assert result.before.passes and result.rollouts <= 1000
    assert result.removed.values["robots.mass"] == 0.7 and result.removed.after.verdict == "reached"
    assert "where the scene's own gains collide, the tuned gains keep" in result.describe().sentences[0]
    # The real run does not collide as the rule pretends, so it is not shown as the failure.
    assert result.removed.rollouts == {} and "ended differently before tuning" in result.warnings[-1]


@pytest.mark.blank_plots
@pytest.mark.slow
def test_the_removed_failure_is_saved_as_two_runs_and_leads_the_report(tmp_path):
    reckless = SCENE.updated({"controller.k2": 1e-9, "controller.tau": 1e-3})
    mjnav.tune(reckless, budget=20, out=tmp_path, jobs=1)
    removed = mjnav.read(tmp_path).removed
    assert [run.verdict for run in removed.rollouts.values()] == ["collided", "reached"]
    assert mjnav.read(tmp_path / "after").min_clearance == removed.after.min_clearance
    page = (tmp_path / "report.html").read_text()
    assert page.index("The failure that was removed") < page.index("<table")
    with pytest.raises(mjnav.InputError, match=r"is not a run: plot .*before or .*after"):
        mjnav.plot(tmp_path)
