"""Events, wind, Coulomb drag, payload and effectiveness, against closed forms and on both plants."""

import math
import re

import mujoco
import numpy as np
import pytest

import mjnav
from tests.helpers import PLANTS, sample_at, trip

LINEAR = {"kind": "linear", "alpha": 0.5}
OBSTACLE = {"center": (0, 0), "radius": 1}
EVENT_TIME = 0.7373
"""On no tick, log sample or fixed step."""


def coast(measurement):
    return np.zeros(2)


def push(measurement):
    return np.array([3.0, 0.0])


def open_loop(plant, controller, robot, *events, **keys):
    """Run for 2 s from the origin, with a force that does not depend on the state."""
    keys = {"hardware": {"rate": 10}, "duration": 2, "workspace_radius": 100, "events": list(events)} | keys
    return mjnav.run(trip((0, 0), (50, 0), robot, **keys), plant, controller)


def at(time, **values):
    return {"time": time, "set": {key.replace("__", "."): value for key, value in values.items()}}


def assert_two_accelerations(rollout, before, after, tolerance=1e-9):
    """Check x(t) for a robot that starts at rest, and whose acceleration changes at `EVENT_TIME`."""
    since = np.maximum(rollout.time - EVENT_TIME, 0)
    expected = (before * rollout.time**2 + (after - before) * since**2) / 2
    assert rollout.position[:, 0, 0] == pytest.approx(expected, abs=tolerance)


@pytest.mark.parametrize("plant", PLANTS)
@pytest.mark.parametrize(
    ("values", "after"),
    [
        ({"robots__mass": 0.5}, 3 / 1.5),
        ({"robots__payload": 0}, 3 / 2),
        ({"robots__0__payload": 4}, 3 / 6),
        ({"hardware__force_limit": 0.6}, 0.6 / 3),
    ],
)
def test_a_step_ends_exactly_on_an_event(plant, values, after):
    rollout = open_loop(plant, push, {"mass": 2, "payload": 1}, at(EVENT_TIME, **values))
    assert_two_accelerations(rollout, 1.0, after)
    limited = 2 - EVENT_TIME if "hardware__force_limit" in values else 0
    assert rollout.saturated_time == pytest.approx(limited, abs=1e-9)


def test_a_fixed_step_ends_on_an_event_too():
    rollout = open_loop("mujoco", push, {}, at(EVENT_TIME, robots__mass=3), simulation={"timestep": 0.02})
    assert_two_accelerations(rollout, 3.0, 1.0)


@pytest.mark.parametrize("plant", PLANTS)
def test_an_event_at_time_zero_is_the_key_itself(plant):
    by_event = mjnav.run(trip(events=[at(0, robots__mass=2.5)], obstacles=[OBSTACLE], duration=5), plant)
    by_key = mjnav.run(trip(robot={"mass": 2.5}, obstacles=[OBSTACLE], duration=5), plant)
    assert by_event.position == pytest.approx(by_key.position, abs=1e-9)
    assert by_event.certificate == by_key.certificate
    assert mjnav.check(by_event.scenario).certificate == mjnav.check(by_key.scenario).certificate


@pytest.mark.parametrize("plant", PLANTS)
def test_wind_carries_a_robot_through_its_drag(plant):
    change = at(EVENT_TIME, wind=[0, -1], robots__drag__alpha=3)
    rollout = open_loop(plant, coast, {"drag": LINEAR, "mass": 2}, change, wind=(2, 1))
    time = rollout.time[:, None]
    first = np.array([2, 1]) * (1 - np.exp(-0.25 * np.minimum(time, EVENT_TIME)))
    expected = first + (np.array([0, -1]) - first) * (1 - np.exp(-1.5 * np.maximum(time - EVENT_TIME, 0)))
    assert rollout.velocity[:, 0] == pytest.approx(expected, abs=1e-6)


@pytest.mark.parametrize("plant", PLANTS)
@pytest.mark.parametrize("wind", [(0, 0), (1, -2)])
def test_coulomb_drag_slows_a_robot_as_its_closed_form_does(plant, wind):
    """With m s' = -F tanh(alpha s / F), sinh(alpha s / F) decays as exp(-alpha t / m)."""
    direction = np.array([0.6, 0.8])
    robot = {"mass": 1.5, "velocity": tuple(wind + direction), "drag": {"kind": "coulomb", "alpha": 40, "force": 2}}
    rollout = open_loop(plant, coast, robot, wind=wind)
    speed = np.arcsinh(np.sinh(20.0) * np.exp(-40 * rollout.time / 1.5)) / 20
    assert rollout.velocity[:, 0] == pytest.approx(wind + speed[:, None] * direction, abs=1e-5)


@pytest.mark.parametrize("hardware", [{}, {"rate": 50, "delay": 0.02, "lag": 0.01}])
def test_the_plants_agree_through_every_kind_of_event(hardware):
    events = [
        at(1.234, robots__mass=2, robots__drag__alpha=0.8),
        at(3, wind=[0.5, -0.5], robots__payload=0.3),
        at(5, robots__goal=[3, 3], hardware__force_limit=4),
    ]
    if hardware:
        events.append(at(7, hardware__position_bias=[0.02, 0]))
    robot = {"drag": {"kind": "coulomb", "alpha": 1.5, "force": 0.3}}
    keys = {"events": events, "hardware": hardware, "controller": {"k_v": 5, "k2": 0.1}}
    comparison = mjnav.compare(trip((-4, 1), robot=robot, obstacles=[OBSTACLE], **keys))
    assert comparison.mujoco.time[-1] == 20
    assert np.abs(comparison.mujoco.position - comparison.analytic.position).max() < 1e-5


@pytest.mark.parametrize("plant", PLANTS)
def test_the_guarantee_restarts_from_v_with_the_new_mass_and_drag(plant):
    gains = {"k_m": 0.1, "k_alpha": 0.2, "k_phi": 2.0, "k1": 0.2}
    events = [at(2, robots__mass=4, robots__drag__alpha=1.5)]
    scenario = trip((-4, 0), (4, 0), {"drag": LINEAR}, controller=gains, events=events, workspace_radius=20)
    rollout = mjnav.run(scenario, plant)
    row = sample_at(rollout, 2)
    error = rollout.position[row, 0] - (4, 0)
    velocity_error = rollout.velocity[row, 0] + 2 * 0.2 * error
    expected = 2.0 * 0.2 * error @ error + 4 / 2 * velocity_error @ velocity_error
    expected += (rollout.mass_estimate[row, 0] - 4) ** 2 / 0.2 + 3 * (rollout.alpha_estimate[row, 0] - 1.5) ** 2 / 0.8
    first, second = rollout.certificate.legs
    assert (rollout.verdict, first.time, second.time, rollout.lyapunov_rise) == ("reached", 0, 2, 0)
    assert second.lyapunov == pytest.approx(expected) == rollout.lyapunov[row]
    assert second.lyapunov > first.lyapunov and rollout.certificate.margins == second.margins
    before_the_run = mjnav.check(scenario).certificate
    assert (before_the_run.margins, before_the_run.until) == (first.margins, 2)


@pytest.mark.parametrize(
    ("values", "reason"),
    [
        ({"wind": [1, 0]}, "After the event at 3 s, with wind"),
        ({"hardware__force_limit": 50}, "After the event at 3 s, the theorem needs unlimited force"),
        ({"hardware__position_bias": [0.1, 0]}, "After the event at 3 s, the theorem needs .* position_bias"),
        ({"robots__drag__alpha": 50}, "After the event at 3 s, the drag is too strong"),
    ],
)
def test_an_event_outside_the_theorem_says_why_there_is_no_guarantee(values, reason):
    scenario = trip(robot={"drag": LINEAR}, events=[at(3, **values)], duration=4)
    for certificate in (mjnav.check(scenario).certificate, mjnav.run(scenario).certificate):
        assert certificate.margins is None and re.search(reason, str(certificate))


@pytest.mark.parametrize("plant", PLANTS)
@pytest.mark.parametrize("keys", [{}, {"hardware": {"rate": 100}}, {"simulation": {"timestep": 0.002}}])
def test_a_robot_that_has_arrived_sets_off_for_a_new_goal(plant, keys):
    events = [at(20, robots__goal=[-4, 0.2])]
    rollout = mjnav.run(trip(events=events, duration=60, dwell=1, **keys), plant)
    assert rollout.verdict == "reached"
    assert rollout.goal_distance[sample_at(rollout, 20) + np.array([-1, 0]), 0] == pytest.approx([0, 8], abs=0.02)
    # The law's velocity field alone would shrink 8 m to 0.1 m at the rate 2 k1.
    assert rollout.arrival_times[0] - 20 == pytest.approx(math.log(80) / 0.4, rel=0.1)
    assert rollout.time[-1] == pytest.approx(rollout.arrival_times[0] + 1, abs=0.02)
    assert rollout.goal_error < 0.1 and rollout.scenario.robots[0].goal == (4, 0)


def test_a_controller_is_told_of_a_new_goal_and_of_nothing_else():
    class Listener:
        def reset(self, task):
            self.task = task
            self.heard = {}

        def control(self, measurement):
            self.heard[measurement.time] = [*measurement.goal, *measurement.route[-1], *measurement.position]
            return np.zeros(2)

    listener = Listener()
    change = at(1, robots__goal=[7, 7], hardware__force_limit=1, hardware__position_bias=[0.25, 0])
    rollout = open_loop("mujoco", listener, {}, change)
    assert (listener.heard[0.9], listener.heard[1]) == ([50, 0, 50, 0, 0, 0], [7, 7, 7, 7, 0.25, 0])
    assert listener.task.force_limit == math.inf
    assert rollout.channels["measured_position"][-1, 0].tolist() == [0.25, 0]
    assert "The last event before that was at 1 s: robots.goal = [7, 7]" in rollout.reason


def test_the_law_on_a_real_robot_takes_a_new_goal_on_time():
    law = mjnav.AdaptiveLaw(trip((0, 0), (4, 0), events=[at(0.2, robots__goal=[-4, 0])], hardware={"rate": 10}))
    assert [np.sign(law.step((0, 0), (0, 0))[0]) for _ in range(4)] == [1, 1, -1, -1]


def test_derived_gains_know_nothing_of_a_payload_or_an_event():
    plain = trip(controller={"cruise_speed": 1, "mass_estimate": 0})
    loaded = plain.updated({"robots.payload": 5, "events": [at(0, robots__mass=9)]})
    assert mjnav.check(loaded).derived == mjnav.check(plain).derived


def test_a_goal_inside_an_obstacle_is_refused_and_idle_keys_are_named():
    with pytest.raises(mjnav.InputError, match=r"events\.0\.set: robots\.0\.goal: .*inside"):
        mjnav.run(trip(obstacles=[OBSTACLE], events=[at(1, robots__goal=[0, 0])]))
    checked = mjnav.check(trip(wind=(1, 0), events=[at(20, robots__mass=2)]))
    assert [warning.partition(" is not used")[0] for warning in checked.warnings] == ["events.0.time = 20", "wind"]
    assert checked.certificate.margins and checked.certificate.until is None


def hover(vehicle=None, payload=0, events=()):
    """Run a quadrotor for 2 s on the force that carries its own weight."""
    robot = {"vehicle": {"kind": "multirotor"} | (vehicle or {}), "payload": payload}
    scenario = trip((0, 0, 0), (0, 0, 50), robot, duration=2, hardware={"rate": 10}, events=events)
    mass = scenario.robots[0].vehicle.model.mass
    return mass, mjnav.run(scenario, controller=lambda measurement: np.array([0, 0, 9.81 * mass]))


@pytest.mark.slow
def test_a_multirotor_sinks_under_a_payload_and_with_weak_rotors():
    events = [at(EVENT_TIME, robots__payload=0, robots__vehicle__effectiveness=[0.9] * 4)]
    mass, rollout = hover({"effectiveness": 0.8}, payload=0.25, events=events)
    before = 9.81 * (0.8 * mass / (mass + 0.25) - 1)
    since = np.maximum(rollout.time - EVENT_TIME, 0)
    expected = (before * rollout.time**2 + (-0.981 - before) * since**2) / 2
    assert rollout.position[:, 0] == pytest.approx(expected[:, None] * [0, 0, 1], abs=1e-7)
    assert rollout.rotor_thrust[-1, 0].sum() == pytest.approx(0.9 * 9.81 * mass)


@pytest.mark.slow
def test_one_weak_rotor_tilts_a_multirotor_towards_it():
    _, rollout = hover({"effectiveness": [0.9, 1, 1, 1]})  # the front left rotor
    assert (rollout.position[-1, 0, :2] > 0.1).all()


def drive(events, **vehicle):
    """Run the rover for 2 s, commanded straight ahead at 1 m/s."""
    robot = {"vehicle": {"kind": "wheeled"} | vehicle, "heading_deg": 0}
    scenario = trip((0, 0), (50, 0), robot, duration=2, hardware={"rate": 10}, events=events)
    return mjnav.run(scenario, controller=lambda measurement: mjnav.Twist(float(measurement.time > 0.55), 0.0))


@pytest.mark.slow
def test_a_wheeled_robot_accelerates_as_its_new_floor_and_force_limit_allow():
    on_ice = drive([at(0.5, robots__vehicle__floor_friction=0.02)])
    assert on_ice.velocity[-1, 0, 0] == pytest.approx(0.02 * 9.81 * 1.4, rel=0.1)
    limited = drive([at(0.5, hardware__force_limit=2)], drive="wheel_speeds")
    assert limited.velocity[-1, 0, 0] == pytest.approx(2 / limited.vehicle.model.mass * 1.4, rel=0.1)


@pytest.mark.slow
def test_a_wheeled_robot_with_dead_motors_stays_put():
    assert np.abs(drive([at(0.5, robots__vehicle__effectiveness=0)]).position).max() < 1e-3


@pytest.mark.slow
def test_in_the_bundled_scene_the_law_recovers_and_frozen_does_not():
    adaptive, frozen = mjnav.versus(mjnav.load("payload"), ["adaptive", "frozen"]).rollouts.values()
    assert adaptive.verdict == "reached" and adaptive.mass_estimate[-1, 0] == pytest.approx(1.2, abs=0.05)
    assert frozen.verdict == "timeout" and frozen.goal_error > 1


def test_an_export_reads_back_whole_and_says_what_mj_step_leaves_out(tmp_path):
    robot = {"payload": 0.5, "drag": {"kind": "coulomb", "alpha": 2, "force": 0.4}}
    scenario = trip(robot=robot, wind=(0, 1), events=[at(0.5, robots__0__mass=2)], duration=1)
    mjnav.export(scenario, tmp_path / "scene.xml")
    assert "has no events or robots.payload" in (tmp_path / "scene.xml").read_text()
    assert mjnav.run(mjnav.load(tmp_path / "scene.xml")).position == pytest.approx(mjnav.run(scenario).position)

    model = mujoco.MjModel.from_xml_path(str(tmp_path / "scene.xml"))
    data = mujoco.MjData(model)
    mujoco.mj_resetDataKeyframe(model, data, 0)
    mujoco.mj_step(model, data, round(1 / model.opt.timestep))
    unloaded = mjnav.run(scenario.updated({"events": [], "robots.payload": 0}))
    assert data.qpos == pytest.approx(unloaded.position[-1, 0], abs=1e-4)


@pytest.mark.slow
def test_an_environment_has_a_payload_and_weak_rotors_in_every_episode_and_refuses_the_rest():
    from mjnav.envs.gym import NavigateEnv

    robot = {"vehicle": {"kind": "multirotor", "effectiveness": 0.5}, "payload": 0.3}
    scenario = trip((0, 0, 0), (0, 0, 5), robot, hardware={"rate": 10, "force_limit": 12})
    environment = NavigateEnv(scenario)
    for _ in range(2):
        environment.reset()
        observation, *_ = environment.step(np.array([0.0, 0.0, 12.0]))
        assert observation["velocity"][2] == pytest.approx(0.1 * (0.5 * 12 / 1.5 - 9.81), rel=1e-4)
    for key, value in (("events", [at(1, robots__payload=0)]), ("force", lambda *state: [0, 0, 1])):
        with pytest.raises(mjnav.InputError, match=f"{key}: an environment"):
            NavigateEnv(scenario, overrides={key: value})


@pytest.mark.slow
@pytest.mark.parametrize("hardware", [{}, {"rate": 50}])
def test_a_robot_with_a_route_plans_a_new_one_to_a_new_goal(hardware):
    """Without a new route the robot would stay behind the wall, which is between it and its second goal."""
    wall = [{"center": (0, y), "radius": 0.4} for y in np.arange(-2, 2.1, 0.5)]
    keys = {"obstacles": wall, "controller": {"cruise_speed": 2, "k1": 1}, "hardware": hardware, "dwell": 0}
    scenario = trip((-2, 0), (2, 0), {"route": "auto"}, events=[at(8, robots__goal=[-2, 0])], **keys)
    comparison = mjnav.compare(scenario)
    rollout = comparison.mujoco
    assert rollout.goal_distance[sample_at(rollout, 8) - 1, 0] < 0.1
    assert rollout.verdict == "reached" and rollout.arrival_times[0] > 11
    assert bool(rollout.certificate.margins) == (not hardware)
    assert comparison.max_position_gap < 1e-5
    assert np.array_equal(mjnav.run(rollout.scenario).position, rollout.position)


@pytest.mark.parametrize("plant", PLANTS)
def test_events_may_be_a_rounding_error_apart(plant):
    events = [at(0.3, robots__mass=5), at(0.1 + 0.2, robots__mass=2), at(math.nextafter(1, 0), robots__mass=3)]
    close, single = (mjnav.run(trip(events=each, duration=1), plant) for each in (events, events[1:2]))
    assert close.position == pytest.approx(single.position, abs=1e-7)


@pytest.mark.slow
def test_the_verdict_blames_the_wind_and_the_load_and_not_the_gains():
    blown = mjnav.run(trip(robot={"drag": LINEAR}, wind=(0, 6), duration=80))
    assert blown.verdict == "stalled" and "the wind holds it there" in blown.reason
    overloaded = mjnav.run(mjnav.load("payload", {"events.0.set.robots.payload": 3, "hardware.rate": 100}))
    assert "rotors lift at most 36 N, and it weighs 41.2 N" in overloaded.advice
    weakened = mjnav.run(trip((0, 0, 0), (1, 0, 0), events=[at(1, hardware__force_limit=5)], hardware={"rate": 100}))
    assert "5 N cannot carry a weight of 9.81 N. Raise the limit that the event sets" in weakened.advice


@pytest.mark.parametrize(
    ("amplitude", "values", "reason"),
    [
        (0.14, {"robots__payload": 1e-6}, "It oscillates"),
        (1, {"robots__payload": 1e-6}, "It oscillates"),
        (1, {"robots__goal": [0, 0.01]}, "only passing through"),
    ],
)
def test_a_late_event_does_not_make_a_swinging_robot_arrive(amplitude, values, reason):
    """On an undamped spring, x = amplitude cos(t) crosses the goal at 17.28 s."""

    def spring(measurement):
        return measurement.goal - measurement.position

    keys = {"duration": 17.3, "goal_tolerance": 0.1, "hardware": {"rate": 200}, "workspace_radius": 5}
    rollout = mjnav.run(trip((amplitude, 0), (0, 0), events=[at(17.25, **values)], **keys), controller=spring)
    assert rollout.goal_distance[-1, 0] < 0.1
    assert rollout.verdict == "timeout" and reason in rollout.reason


def test_a_robot_that_recovers_from_each_of_several_gusts_is_not_oscillating():
    def spring(measurement):
        return 4 * (measurement.goal - measurement.position) - 4 * measurement.velocity

    gusts = [at(start + delay, wind=[speed, 0]) for start in (1, 7, 13) for delay, speed in ((0, 8), (0.5, 0))]
    keys = {"duration": 19, "hardware": {"rate": 50}, "workspace_radius": 5, "events": gusts}
    rollout = mjnav.run(trip((0, 0), (0, 0), {"drag": LINEAR}, **keys), controller=spring)
    assert rollout.goal_distance[sample_at(rollout, 14), 0] > 0.2
    assert rollout.verdict == "reached"


def test_check_plans_the_route_to_a_goal_that_is_set_at_time_zero():
    wall = [{"center": (0, y), "radius": 0.4} for y in np.arange(-2, 2.1, 0.5)]
    keys = {"obstacles": wall, "workspace_radius": 7, "duration": 0.1, "events": [at(0, robots__goal=[2, 0])]}
    scenario = trip((-2, 0), (-2, 1), {"route": [(-2, 0.7)]}, **keys)
    promised, kept = (each.certificate.legs[0] for each in (mjnav.check(scenario), mjnav.run(scenario)))
    assert promised.lyapunov == pytest.approx(kept.lyapunov)


@pytest.mark.parametrize("plant", PLANTS)
def test_the_guarantee_of_an_unfinished_route_covers_its_last_leg(plant):
    """The goal is much further from the waypoint than the start is, so V is largest as that leg begins."""
    rollout = mjnav.run(trip((0, 0), (8, 0), {"route": [(0.5, 0)]}, controller={"k1": 0.3}, duration=5), plant)
    to_waypoint, to_goal = rollout.certificate.legs
    assert rollout.verdict == "timeout"
    assert to_goal.lyapunov >= rollout.lyapunov.max() > 10 * to_waypoint.lyapunov
    assert rollout.certificate.margins == to_goal.margins
