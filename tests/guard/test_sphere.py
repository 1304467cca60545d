"""The guard of a sphere in whole runs: attacks on its guarantee, and what `check` says of it."""

import math
import shlex

import numpy as np
import pytest

import mjnav
from benchmarks.attacks import Hostile, Straight, WorstDrag, only_the_proof
from benchmarks.cruise import ORDINARY
from benchmarks.guard import attacks_on
from mjnav.guard import sphere
from mjnav.guard.bounds import bounds_of
from mjnav.scenario.overrides import parse_assignments

WALL = {"center": [12.0, 0.0], "radius": 10.0}
"""Its surface is at x = 2."""


def scene(**keys):
    scenario = mjnav.Scenario(
        robots=[{"start": [0, 0], "goal": [30, 0], "radius": 0.1}],
        obstacles=[WALL],
        workspace_radius=40,
        duration=5,
        hardware={"rate": 50, "force_limit": 10},
        guard={"mass": [1, 1]},
    )
    return scenario.updated(keys)


NOISE = {"hardware.position_noise": 0.03, "hardware.velocity_noise": 0.05}
FALLING = {"gravity": [9.81, 0], "hardware.force_limit": 30, "robots.mass": 1.3, "guard.mass": [0.9, 1.3]}
MARGINS = {
    "delay": ({"hardware.delay": 0.13}, {"delay": 0}),
    "lag": ({"hardware.lag": 0.15}, {"lag": 0}),
    "rate": ({"hardware.rate": 8}, {"rate": 80}),
    "force limit": ({"hardware.force_limit": 2}, {"force_limit": 10}),
    "mass": ({"robots.mass": 3, "guard.mass": [1, 3]}, {"heaviest": 1}),
    "weight": (FALLING, {"heaviest": 0.9}),
    "drag": ({"guard.drag": 1.0}, {"drag": 0}),
    "disturbance": ({"guard.disturbance": 2.0}, {"disturbance": 0}),
    "bias": ({"hardware.position_bias": [-0.05, 0]}, {"position_bias": 0}),
    "noise": (NOISE, {"position_noise": 0, "velocity_noise": 0}),
    "range": ({"hardware.obstacle_range": 0.3}, {"sight": math.inf}),
}
"""Keys that make one effect matter, and the bounds of a guard that ignores it."""


@pytest.mark.parametrize("effect", MARGINS)
def test_an_attack_succeeds_only_if_a_margin_is_removed(effect, monkeypatch):
    keys, ignoring = MARGINS[effect]
    scenario = scene(**keys)
    assert mjnav.check(scenario).certificate.basis == "guard"
    worst = WorstDrag(scenario.guard.drag, 0.0, np.array([scenario.guard.disturbance, 0.0]))
    force = worst if effect in ("drag", "disturbance") else None
    with only_the_proof():
        guarded = mjnav.run(scenario, controller=Straight, force=force)
        monkeypatch.setattr(sphere, "bounds_of", lambda scenario: bounds_of(scenario)._replace(**ignoring))
        weakened = mjnav.run(scenario, controller=Straight, force=force)
    assert 0 < 1.9 - guarded.position[:, 0, 0].max() < 0.5
    assert guarded.min_clearance > 0
    assert weakened.verdict == "collided"
    assert weakened.certificate.basis is None


@pytest.mark.slow
@pytest.mark.parametrize("seed", [2, 3, 4, 8, 12, 17, 24])
def test_random_attacks_keep_the_guaranteed_margin(seed):
    for attack in attacks_on(seed):
        assert attack.spare > 0
        assert not attack.replayed_spare <= 0


@pytest.mark.parametrize("plant", ["mujoco", "analytic"])
def test_a_hostile_controller_is_held_at_the_margin(plant):
    scenario = scene(**{"guard.margin": 0.25, "hardware": ORDINARY})
    run = mjnav.run(scenario, plant, controller=Hostile)
    assert (run.certificate.basis, run.certificate.risk, run.certificate.margins.least) == ("guard", 1e-6, 0.25)
    assert run.certificate == mjnav.check(scenario).certificate
    assert 0.25 < run.min_clearance < 0.35
    assert run.channels["guard_active"][-1, 0]
    assert mjnav.run(scenario.updated({"guard": None}), plant, controller=Hostile).verdict == "collided"


def test_the_notch_of_a_star_is_no_way_through_the_guard():
    star = {"kind": "star", "center": [2.5, 0.02], "radius": 1.0, "lobes": 5, "depth": 0.6}
    with only_the_proof():
        run = mjnav.run(scene(obstacles=[star]), controller=Straight)
    angles = np.linspace(0, 2 * np.pi, 4000)
    outline = [2.5, 0.02] + (1 + 0.6 * np.cos(5 * angles))[:, None] * np.column_stack([np.cos(angles), np.sin(angles)])
    assert 0.1 < np.linalg.norm(run.position - outline, axis=2).min() < 0.15


def test_a_command_that_is_safe_passes_unchanged():
    scenario = scene(**{"robots.goal": [-3, 1], "controller": {"cruise_speed": 1, "mass_estimate": 1}})
    guarded = mjnav.run(scenario)
    assert not guarded.channels["guard_active"].any()
    assert np.array_equal(guarded.position, mjnav.run(scenario.updated({"guard": None})).position)


@pytest.mark.parametrize(("width", "passes"), [(1.1, True), (0.9, False)])
def test_the_narrowest_gap_is_as_printed(width, passes):
    keys = {"hardware": ORDINARY, "duration": 15, "robots.goal": [6, 0], "obstacles": []}
    half = width * mjnav.check(scene(**keys)).certificate.narrowest_gap / 2
    keys["obstacles"] = [{"center": [2, side * (1 + half)], "radius": 1} for side in (-1, 1)]
    run = mjnav.run(scene(**keys), controller=Straight)
    assert (run.position[:, 0, 0].max() > 3) == passes


def test_the_top_speed_is_as_printed():
    run = mjnav.run(scene(obstacles=[], **{"hardware": ORDINARY, "guard.drag": 1.0}), controller=Straight)
    assert run.top_speed == pytest.approx(run.certificate.top_speed, rel=0.05)


def test_a_robot_that_is_pressed_to_a_wall_can_leave_it():
    class PressThenLeave:
        def control(self, measurement):
            return [10.0 if measurement.time < 4 else -10.0, 0.0]

    push = {"amplitude": [-1, 0], "frequency": [0, 0], "phase": [math.pi / 2, 0]}
    keys = {"hardware": ORDINARY, "guard.disturbance": 1, "disturbance": push, "duration": 7}
    x = mjnav.run(scene(**keys), controller=PressThenLeave).position[:, 0, 0]
    assert x.max() > 1.6 > 0 > x[-1]


@pytest.mark.parametrize(
    ("drag", "push", "hardware"),
    [
        (0.114, 0.26, {"rate": 21, "delay": 0.014, "lag": 0.082, "velocity_noise": 0.019, "seed": 1}),
        (0.59, 0.082, {"rate": 61, "delay": 0.013, "lag": 0.138, "position_noise": 0.0045}),
    ],
)
def test_a_steady_force_towards_a_wall_does_not_trap_the_robot(drag, push, hardware):
    class PressThenLeave:
        def control(self, measurement):
            return [15.0 if measurement.time < 7 else -15.0, 0.0]

    def towards_the_wall(time, position, velocity):
        return np.array([push + drag * np.linalg.norm(velocity), 0.0])

    bounds = {"guard.drag": drag, "guard.disturbance": push, "duration": 12}
    scenario = scene(hardware=hardware | {"force_limit": 15}, **bounds)
    run = mjnav.run(scenario, controller=PressThenLeave, force=towards_the_wall)
    assert 0 < run.min_clearance < 0.2
    assert run.position[-1, 0, 0] < 1


@pytest.mark.parametrize("size", [1e20, 1e308])
def test_a_huge_command_acts_as_a_large_one(size):
    scenario = scene(**{"hardware.force_limit": None})
    expected = mjnav.Guard(scenario).step([0, 0], [0, 0], [-1e6, 0])
    guard = mjnav.Guard(scenario)
    assert expected[0] < -100
    assert guard.step([0, 0], [0, 0], [-size, 0]) == pytest.approx(expected)
    assert math.isfinite(guard.correction)


@pytest.mark.parametrize(("start", "leaves"), [(1.83, False), (1.79, True)])
def test_check_says_if_the_bias_will_hold_the_robot_at_its_start(start, leaves):
    scenario = scene(**{"robots.start": [start, 0], "robots.goal": [-5, 0], "hardware.position_bias": [0.05, 0]})
    findings, certificate = mjnav.check(scenario)
    assert certificate.basis == "guard"
    assert any("hold the robot at its start" in finding.evidence for finding in findings) != leaves
    assert (mjnav.run(scenario, controller=Straight).position[-1, 0, 0] < 1) == leaves


@pytest.mark.parametrize("loop", [mjnav.Guard, mjnav.AdaptiveLaw])
def test_a_robots_loop_is_told_until_a_backup_is_proved(loop):
    onboard = loop(scene())
    command = [[-1, 0]] if loop is mjnav.Guard else []
    with pytest.warns(UserWarning, match="can prove no backup") as caught:
        for _ in range(3):
            onboard.step([1.8, 0], [3, 0], *command)
    assert [warning.filename for warning in caught] == [__file__]
    assert not onboard.has_backup
    onboard.step([0, 0], [0, 0], *command)
    assert onboard.has_backup
    onboard.reset()
    assert not onboard.has_backup


def test_the_first_backup_is_proved_even_if_no_part_of_the_first_command_is(recwarn):
    guard = mjnav.Guard(scene())
    with only_the_proof():
        guard.reset()
        assert not guard.step([1.898, 0], [0, 0], [10, 0]).any()
    assert guard.has_backup
    assert not recwarn.list


@pytest.mark.parametrize(("behind", "verdict"), [([], "reached"), ([{"center": [-8.25, 0], "radius": 10}], "stalled")])
def test_a_robot_that_starts_too_near_backs_away_if_there_is_room(behind, verdict):
    keys = {"hardware": ORDINARY, "robots.start": [1.88, 0], "robots.goal": [1, 7], "obstacles": [WALL, *behind]}
    run = mjnav.run(scene(**keys, duration=12, controller={"cruise_speed": 1, "mass_estimate": 1}))
    assert (run.verdict, run.certificate.basis) == (verdict, None)
    assert run.min_clearance > 0.005


def with_flag(scenario, message):
    """Apply each `--set` of a message by itself."""
    words = shlex.split(message[message.index("--set") :].replace(", or ", " ").rstrip(".)"))
    return [scenario.updated(parse_assignments([word])) for word in words if word != "--set"]


@pytest.mark.parametrize(
    ("keys", "named"),
    [
        ({"robots.mass": 1.01}, "guard.mass"),
        ({"robots.payload": 0.1}, "guard.mass"),
        ({"robots.drag": {"kind": "ripple", "alpha": 4}}, "guard.drag"),
        ({"disturbance": {"amplitude": [0.3, 0.4], "frequency": [1, 1]}, "guard.disturbance": 0.49}, "0.5 N"),
        ({"robots.drag": {"kind": "linear", "alpha": 0.5}, "guard.drag": 0.5, "wind": [1, 0]}, "wind"),
        ({"guard.drag": 30}, "No backup controller"),
        ({"guard.disturbance": 9}, "guard.disturbance"),
        ({"gravity": [0, -11]}, "hardware.force_limit"),
        ({"robots.start": [1.87, 0], "hardware": ORDINARY}, "at the start"),
        ({"robots.velocity": [6, 0]}, "robots.velocity"),
        ({"guard.drag": 30, "robots.drag": {"kind": "linear", "alpha": 30}}, "hardware.rate"),
        ({"guard.mass": [1, 3], "gravity": [0, -3.2]}, "guard.mass"),
        ({"hardware.obstacle_range": 0}, "hardware.obstacle_range"),
        ({"hardware.position_bias": [-2, 0]}, "hardware.position_bias"),
    ],
)
def test_check_names_the_bound_to_change_and_each_remedy_works(keys, named):
    scenario = scene(**keys)
    certificate = mjnav.check(scenario).certificate
    assert (certificate.basis, certificate.risk, certificate.margins) == (None, None, None)
    (remedy,) = certificate.remedies
    assert named in certificate.void_because[0] + remedy
    for remedied in with_flag(scenario, remedy):
        assert mjnav.check(remedied).certificate.basis == "guard"


def test_with_a_lidar_the_remedy_is_the_lidars_range():
    remedies = mjnav.check(scene(lidar={"beams": 90, "range": 0.5}, **{"guard.margin": 0.6})).certificate.remedies
    assert "--set lidar.range=0.9" in remedies[-1]


def event(**changes):
    return {"events": [{"time": 2, "set": changes}]}


@pytest.mark.parametrize(
    ("keys", "reason"),
    [
        ({"robots.drag": {"kind": "quadratic", "alpha": 0.01}, "guard.drag": 1}, "quadratic"),
        ({"hardware.position_drift": 0.01}, "hardware.position_drift"),
        ({"hardware.heading_bias_deg": 1}, "hardware.heading_bias_deg"),
        ({"lidar": {"beams": 90}}, "lidar"),
        ({"obstacles": [{"center": [5, 5], "radius": 0.2, "velocity": [0.1, 0]}]}, "some move"),
        ({"guard.mass": [0.5, 1]} | event(**{"robots.mass": 0.6}), "constant mass"),
        (event(**{"hardware.force_limit": 5}), "constant force limit"),
        (event(**{"hardware.position_bias": [0.1, 0]}), "constant position bias"),
        ({"robots.drag": {"kind": "linear", "alpha": 0}} | event(**{"robots.drag.alpha": 1}), "guard.drag"),
    ],
)
def test_what_the_proof_does_not_cover_has_no_guarantee(keys, reason):
    certificate = mjnav.check(scene(**keys)).certificate
    assert certificate.basis is None
    assert reason in str(certificate)


def test_a_users_force_has_no_guarantee():
    run = mjnav.run(scene(duration=0.1), force=lambda time, position, velocity: np.zeros(2))
    assert str(run.certificate) == "none. The guard's proof does not cover force"


def test_a_run_is_refused_if_there_is_no_backup_or_no_mass():
    with pytest.raises(mjnav.InputError, match=r"guard: No backup .* --set guard\.drag="):
        mjnav.run(scene(**{"guard.drag": 30}))
    with pytest.raises(mjnav.InputError, match=r"guard\.mass: with no controller\.mass_estimate"):
        mjnav.run(scene(guard={}))


def test_the_guard_is_not_told_the_true_mass_or_drag():
    def first_forces(keys):
        run = mjnav.run(scene(**{"hardware.delay": 0.1, "guard.mass": [0.5, 3]}, **keys), controller=Straight)
        return run.force[run.time < 0.19]

    other = {"robots.mass": 2.5, "robots.drag": {"kind": "linear", "alpha": 1}}
    assert first_forces({}).any()
    assert np.array_equal(first_forces({}), first_forces(other))


@pytest.mark.blank_plots
def test_the_certificate_is_saved_and_the_papers_has_its_own_basis(tmp_path):
    run = mjnav.run(scene(**{"hardware": ORDINARY, "duration": 1}))
    mjnav.save(run, tmp_path / "run")
    assert mjnav.read(tmp_path / "run").certificate == run.certificate
    assert mjnav.check(scene()).certificate.risk == 0
    ideal = mjnav.check(scene(guard=None, hardware={})).certificate
    assert (ideal.basis, ideal.risk, ideal.top_speed) == ("theorem", 0, None)
