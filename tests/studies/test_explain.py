"""`compare --explain`: the clearance that each departure from the paper's ODE costs."""

import json
import math
from pathlib import Path

import numpy as np
import pytest

import mjnav
from mjnav.results.explanation import ExplanationStep, caveats, costliest, largest_cost_sentence
from mjnav.scenario.user_force import with_force
from mjnav.setup.prepare import prepare
from mjnav.studies.compare.departures import departures_of
from mjnav.studies.compare.point_mass import MotionLimits
from mjnav.theorem.coverage import KEYS_IN_THE_THEOREM

GAINS = {"cruise_speed": 1.5, "k1": 0.8, "k2": 0.02, "k_v": 8.0, "k_phi": 0.4, "k_m": 0.01, "k_alpha": 0.01, "tau": 1.0}
MILD = {"rate": 25, "force_limit": 100, "position_noise": 1e-4}
BODY = ["shape", "limits", "dynamics"]


def scene(**overrides):
    """Return a sphere that swerves round one obstacle, with every gain given."""
    scenario = mjnav.Scenario(
        robots=[{"start": [-2.0, 0.2], "goal": [2.0, 0.0], "radius": 0.1, "drag": {"kind": "linear", "alpha": 0.5}}],
        obstacles=[{"center": [0.0, 0.0], "radius": 0.5}],
        workspace_radius=6.0,
        duration=2.0,
        controller=GAINS | {"mass_estimate": 1.0},
    )
    return scenario.updated(overrides)


def rover(**overrides):
    """Return the bundled rover in the same world."""
    robot = {"start": [-2.0, 0.2], "goal": [2.0, 0.0], "vehicle": {"kind": "wheeled"}}
    controller = {"cruise_speed": 0.8, "k1": 0.8, "k2": 0.02, "tau": 1.0}
    return scene(robots=[robot], controller=controller, duration=2.0).updated(overrides)


def quadrotor(**overrides):
    """Return the bundled quadrotor in a world like it."""
    scenario = mjnav.Scenario(
        robots=[{"start": [-2.0, 0.2, 0.0], "goal": [2.0, 0.0, 0.0], "vehicle": {"kind": "multirotor"}}],
        obstacles=[{"center": [0.0, 0.0, 0.0], "radius": 0.5}],
        workspace_radius=6.0,
        duration=2.0,
        controller={"cruise_speed": 1.5, "k1": 0.8, "k2": 0.02, "k_v": 4.0, "tau": 1.0},
    )
    return scenario.updated(overrides)


def steps_of(scenario, **options):
    return mjnav.compare(scenario, explain=True, **options).steps


def effects(steps):
    return [step.effect for step in steps]


# In each of these scenes one effect does the harm, among others that are harmless.
HARMFUL = {
    "rate": lambda: scene(hardware=MILD | {"rate": 4}),
    "delay": lambda: scene(hardware=MILD | {"delay": 0.16}),
    "force limit": lambda: scene(hardware=MILD | {"force_limit": 0.4}, **{"robots.velocity": [1.5, 0]}),
    "lag": lambda: scene(hardware=MILD | {"lag": 0.4}),
    "noise": lambda: scene(hardware=MILD | {"velocity_noise": 3.0}),
    "pose error": lambda: scene(hardware=MILD | {"position_bias": [-0.1, 0.1]}),
    "obstacle range": lambda: scene(hardware=MILD | {"obstacle_range": 0.05}),
    "lidar": lambda: scene(hardware=MILD, lidar={"range": 0.15}),
    "disturbance": lambda: scene(
        hardware=MILD, disturbance={"amplitude": [-30, 0], "frequency": [0, 0], "phase": [math.pi / 2, 0]}
    ),
    "wind": lambda: scene(hardware=MILD, wind=[60, 0]),
    "user's force": lambda: with_force(scene(hardware=MILD), lambda time, position, velocity: np.array([30.0, 0.0])),
    "events": lambda: scene(hardware=MILD, events=[{"time": 0.5, "set": {"robots.mass": 10}}]),
    "payload": lambda: scene(hardware=MILD, **{"robots.payload": 9, "robots.velocity": [1.5, 0]}),
    "effectiveness": lambda: quadrotor(**{"robots.vehicle.effectiveness": 0.2, "controller.cruise_speed": 0.4}),
    "shape": lambda: rover(),
    "limits": lambda: quadrotor(**{"robots.vehicle.tilt_limit_deg": 3, "robots.velocity": [1.5, 0, 0]}),
    "dynamics": lambda: quadrotor(**{"robots.vehicle.attitude_bandwidth": 2.5}),
}


@pytest.mark.slow
@pytest.mark.parametrize("effect", HARMFUL)
def test_the_effect_that_does_the_harm_is_named(effect):
    scenario = HARMFUL[effect]()
    comparison = mjnav.compare(scenario, explain=True)
    steps = comparison.steps
    worst = costliest(steps)
    assert worst.effect == effect and worst.cost > 0.02
    assert worst.min_clearance_without > steps[-1].min_clearance + 0.02
    sentence = comparison.describe().sentences[0]
    assert f"{effect}: {worst.cost:.3g} m" in sentence and f"at {worst.time:.3g} s" in sentence

    assert (steps[-1].verdict, steps[-1].min_clearance) == (comparison.mujoco.verdict, comparison.mujoco.min_clearance)
    assert sum(step.cost for step in steps[1:]) == pytest.approx(steps[0].min_clearance - steps[-1].min_clearance)


@pytest.mark.slow
def test_each_step_is_the_separate_run():
    hardware = {
        "rate": 25,
        "delay": 0.04,
        "force_limit": 5,
        "lag": 0.03,
        "position_noise": 0.01,
        "position_drift": 0.02,
    }
    steps = steps_of(scene(hardware=hardware))
    assert effects(steps) == ["ideal", "rate", "delay", "force limit", "lag", "noise", "pose error", "engine"]
    keys = list(hardware)
    for count, step in enumerate(steps[:-1]):
        alone = mjnav.run(scene(hardware={key: hardware[key] for key in keys[:count]}), "analytic")
        assert (step.verdict, step.min_clearance) == (alone.verdict, alone.min_clearance)
        assert (step.time, step.against) == (alone.min_clearance_time, alone.min_clearance_against)
    assert steps[-1].min_clearance == mjnav.run(scene(hardware=hardware)).min_clearance
    for key, step in zip(keys, steps[1:], strict=False):
        # A delay needs ticks, so the rate is not removed but made fast.
        without = (
            hardware | {"rate": 500} if key == "rate" else {other: hardware[other] for other in keys if other != key}
        )
        assert step.min_clearance_without == mjnav.run(scene(hardware=without)).min_clearance


def test_every_step_has_the_gains_of_the_whole_run_and_says_so():
    scenario = scene(controller={"cruise_speed": 1.5}, hardware={"lag": 0.1})
    comparison = mjnav.compare(scenario, explain=True)
    same_gains = mjnav.run(comparison.mujoco.scenario.updated({"hardware.lag": 0}), "analytic")
    own_gains = mjnav.run(scenario.updated({"hardware.lag": 0}), "analytic")
    assert own_gains.scenario.controller.k_v > 2 * same_gains.scenario.controller.k_v
    assert comparison.steps[0].min_clearance == same_gains.min_clearance != own_gains.min_clearance
    assert any("gains that were derived for the whole scenario" in note for note in comparison.describe().warnings)


def test_a_departure_that_is_not_listed_gets_a_step_of_its_own(monkeypatch):
    known = KEYS_IN_THE_THEOREM["robots"]
    monkeypatch.setitem(KEYS_IN_THE_THEOREM, "robots", known.replace(" drag", ""))
    steps = steps_of(scene())
    assert effects(steps) == ["ideal", "robots.drag", "engine"]
    assert steps[0].min_clearance == mjnav.run(scene(**{"robots.drag": {}}), "analytic").min_clearance
    assert steps[1].min_clearance == mjnav.run(scene(), "analytic").min_clearance != steps[0].min_clearance


@pytest.mark.parametrize(
    ("make", "changed", "expected"),
    [
        (scene, "robots.mass", ["rate", "force limit", "guard", "wind", "payload", "events", "engine"]),
        (rover, "hardware.force_limit", ["rate", "force limit", "wind", "events", *BODY, "guard", "payload"]),
        (rover, "robots.payload", ["rate", "force limit", "wind", *BODY, "guard", "payload", "events"]),
        (rover, "robots.vehicle.floor_friction", ["rate", "force limit", "wind", *BODY, "guard", "payload", "events"]),
    ],
)
def test_what_acts_only_on_the_vehicle_comes_after_it(make, changed, expected):
    scenario = make(
        hardware={"rate": 50, "force_limit": 10},
        guard={},
        wind=[1, 0],
        events=[{"time": 1, "set": {changed: 0.5}}],
        **{"robots.payload": 0.1},
    )
    assert effects(departures_of(prepare(scenario).scenario, scenario)) == expected


@pytest.mark.slow
def test_a_guard_wins_clearance_back_and_goes_with_the_force_limit():
    hardware = {"rate": 25, "delay": 0.04, "force_limit": 10}
    steps = steps_of(scene(hardware=hardware, guard={"drag": 0.6}, **{"controller.cruise_speed": 3}))
    force_limit, guard = steps[3:5]
    assert (force_limit.effect, force_limit.removed_with) == ("force limit", ("guard",))
    assert guard.effect == "guard" and guard.cost < -0.05
    assert guard.min_clearance_without == pytest.approx(force_limit.min_clearance, abs=1e-5)


def test_a_step_that_diverges_is_named_and_has_no_clearance():
    comparison = mjnav.compare(scene(simulation={"timestep": 0.3, "integrator": "Euler"}), explain=True)
    assert comparison.steps[-1][2:4] == ("diverged", None)
    assert "no clearance" in comparison.describe().sentences[1] and "engine" in comparison.describe().sentences[1]


@pytest.mark.slow
def test_a_users_controller_keeps_its_ticks_and_its_lidar():
    def creep(measurement):
        return np.array([0.1 * min(measurement.scan.min(), 1.0), 0.0])

    steps = steps_of(scene(lidar={}, hardware={"rate": 20}, duration=0.3), controller=creep)
    assert effects(steps) == ["ideal", "rate", "engine"]
    assert steps[0].setting == "the paper's ODE, with its lidar, at 500 Hz"
    assert {step.verdict for step in steps} == {"timeout"}


@pytest.mark.slow
def test_the_shape_step_measures_the_outline_along_the_point_masss_path():
    # The rover heads straight for the obstacle, so its nose is nearer than its radius by a known length.
    scenario = rover(**{"robots.start": [-2.0, 0.0], "robots.vehicle.drive": "wheel_speeds", "duration": 0.6})
    comparison = mjnav.compare(scenario, explain=True)
    steps = {step.effect: step for step in comparison.steps}
    assert list(steps) == ["ideal", "rate", "shape", "limits", "dynamics"]
    assert steps["ideal"].setting == "the paper's ODE"
    vehicle = comparison.mujoco.vehicle
    nose = vehicle.footprint.corners[:, 0].max()
    assert steps["shape"].cost == pytest.approx(nose - vehicle.model.radius, abs=2e-3)
    travelled = comparison.mujoco.position[-1, 0, 0] + 2
    assert steps["shape"].min_clearance_without == pytest.approx(1.5 - travelled - vehicle.model.radius, abs=1e-3)


@pytest.mark.parametrize(
    ("velocity", "asked", "given"),
    [
        ((0, 0, 0), (30, 40, 0), (3, 4, 0)),
        ((0, 0, 0), (0, 0, 30), (0, 0, 2)),
        ((0, 0, 0), (1, 0, -30), (1, 0, -9)),
        ((0, 1.5, 0), (0, 3, 0), (0, 0, 0)),
        ((0, 1.5, 0), (0, -3, 0), (0, -3, 0)),
        ((0, 1, 0), (-4, 0, 0), (-2, 0, 0)),
    ],
)
def test_the_point_mass_is_held_to_each_limit(velocity, asked, given):
    limits = MotionLimits(horizontal=5.0, upward=2.0, downward=9.0, speed=1.5, turn_rate=2.0)
    assert limits.limited(np.array(velocity, float), np.array(asked, float)) == pytest.approx(given)


def step(effect, clearance, cost, without=None, verdict="reached"):
    return ExplanationStep(effect, "", verdict, clearance, 1.0, "obstacle 0", "", cost, "reached", without)


def test_the_sentences_say_when_order_matters_and_what_stops_the_arrival():
    steps = [step("ideal", 0.5, None), step("delay", 0.2, 0.3, 0.15), step("lag", 0.1, 0.1, 0.4, "timeout")]
    assert largest_cost_sentence(steps) == (
        "The largest cost is the delay: 0.3 m of clearance, at 1 s, when the robot passes obstacle 0."
    )
    assert caveats(steps) == [
        "With the lag added, the robot no longer arrives.",
        "Order matters here: removing the lag regains the most, 0.3 m.",
    ]
    assert caveats([*steps[:2], step("lag", 0.0, 0.2, 0.1, "collided")]) == ["With the lag added, the robot collides."]
    assert largest_cost_sentence([steps[0], step("engine", 0.5, 1e-9)]).startswith("No departure")


@pytest.mark.slow
def test_the_command_prints_saves_and_reopens_the_steps(cli):
    arguments = ("compare", "spheres2d", "--set", "duration=1", "--set", "hardware.lag=0.02")
    result = cli(*arguments, "--explain", "--out", "out")
    record = json.loads(Path("out/comparison.json").read_bytes())
    assert [each["effect"] for each in record["steps"]] == ["ideal", "lag", "engine"]
    assert record["steps"][-1]["min_clearance"] == record["min_clearance"]["mujoco"]
    assert record["steps"][-1]["verdict"] == record["verdict"]["mujoco"]
    assert 0 <= record["max_path_gap"] < 1e-5
    assert record["explanation"] in result.out and "+ lag" in result.out

    reopened = mjnav.read("out")
    assert [each.min_clearance for each in reopened.steps] == [each["min_clearance"] for each in record["steps"]]
    assert [label.get_text() for label in reopened.plot().axes[0].get_yticklabels()][1:3] == ["+ lag", "+ engine"]
    report = Path("out/report.html").read_text(encoding="utf-8")
    assert "Each departure added in turn" in report and "scenario.toml --explain" in report
