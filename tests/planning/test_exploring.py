"""A robot that knows the world only through its lidar."""

import copy
import pickle

import numpy as np
import pytest
from scipy import sparse
from scipy.sparse import csgraph

import mjnav
from mjnav.envs.gym import NavigateEnv
from mjnav.geometry.occupancy import OccupancyMap
from mjnav.planning.astar import cheapest_path
from tests.helpers import PLANTS, ROOT

ROVER = {"vehicle": {"kind": "wheeled"}, "heading_deg": 0}
POST = {"center": (3, 0.1), "radius": 0.5}


def box(left, bottom, right, top):
    return {"kind": "polygon", "vertices": [(left, bottom), (right, bottom), (right, top), (left, top)]}


def unknown(obstacles, robot=None, **keys):
    document = {
        "robots": [{"start": (0, 0), "goal": (6, 0), "route": "auto"} | (robot or {})],
        "obstacles": obstacles,
        "lidar": {"fov_deg": 360},
        "controller": {"cruise_speed": 1},
        "hardware": {"rate": 50},
        "dwell": 0,
        "duration": 60,
    }
    return mjnav.Scenario(**document | keys)


@pytest.mark.parametrize("controller", ["adaptive", "potential-field", "cbf-qp"])
@pytest.mark.parametrize("robot", [{}, {"route": None}, ROVER], ids=["planned", "direct", "rover"])
@pytest.mark.slow
def test_moving_what_no_beam_has_touched_changes_no_bit(robot, controller):
    def run(hidden, far, speed):
        unseen = [
            {"center": hidden, "radius": 0.1},  # inside the post
            {"kind": "star", "center": far, "radius": 1},
            {"center": (0, -9), "radius": 0.3, "velocity": (0, -speed)},
        ]
        scenario = unknown([POST, *unseen], robot, lidar={"range": 3, "noise": 0.01}, duration=8)
        return mjnav.run(scenario, controller=controller)

    first, second = run((3, 0), (3, 7), 0.5), run((3.1, 0.2), (-60, 7), 3)
    assert first.scenario.controller == second.scenario.controller
    assert first.path_length > 2
    for name in ("time", "position", "commanded_force", "mass_estimate", "lyapunov"):
        assert np.array_equal(first.arrays[name], second.arrays[name], equal_nan=True), name
    assert all(map(np.array_equal, first.exploration, second.exploration))


def test_an_unseen_part_of_a_map_changes_no_bit():
    def run(column):
        blocked = np.zeros((40, 200), bool)
        blocked[15:25, 35:40] = blocked[5:30, column:] = True
        return mjnav.run(unknown([], map_file=OccupancyMap(blocked, 0.1, (-1.0, -2.0, 0.0)), lidar={"range": 3}))

    first, second = run(120), run(180)
    assert first.verdict == "reached" and np.array_equal(first.position, second.position)


def test_what_is_not_scanned_is_hit():
    scenario = unknown([{"center": (-3, 0), "radius": 0.1}], {"goal": (-6, 0)}, lidar={})
    rollout = mjnav.run(scenario)
    assert rollout.verdict == "collided" and rollout.certificate.margins is None
    assert any("A sphere faces +x" in warning for warning in rollout.warnings)
    assert rollout.advice.endswith("--set lidar.fov_deg=360")
    assert mjnav.run(scenario.updated({"lidar.fov_deg": 360})).verdict == "reached"


@pytest.mark.parametrize("plant", PLANTS)
def test_barriers_on_scans_alone_keep_a_robot_off_a_wall(plant):
    rollout = mjnav.run(unknown([box(2, -4, 3, 4)], {"route": None}, duration=10), plant)
    assert rollout.verdict != "collided" and 1 < rollout.position[:, 0, 0].max() < 1.9


@pytest.mark.slow
def test_the_bundled_rover_leaves_a_dead_end_that_it_could_not_have_known_of():
    rollout = mjnav.run(mjnav.load("explore"))
    x, y = rollout.position[:, 0].T
    assert rollout.verdict == "reached" and np.any((x > 0) & (x < 4) & (abs(y) < 2))
    assert len(rollout.exploration.routes_until(rollout.time[-1])) > 2


def test_a_rover_with_no_room_to_turn_backs_out():
    walls = [box(-2, 0.33, 1, 0.5), box(-2, -0.5, 1, -0.33), box(0.8, -0.4, 1, 0.4)]
    rollout = mjnav.run(unknown(walls, ROVER, lidar={}))
    x, y = rollout.position[:, 0].T
    is_inside = (x > -1.8) & (x < 1) & (abs(y) < 0.3)
    assert rollout.verdict == "reached" and np.abs(rollout.heading[is_inside]).max() < 0.3


CAGE = [box(5, -1, 5.1, 1), box(7, -1, 7.1, 1), box(5, -1, 7.1, -0.9), box(5, 0.9, 7.1, 1)]


@pytest.mark.parametrize("noise", [0, 0.02])
@pytest.mark.slow
def test_an_unreachable_goal_ends_the_run_with_that_reason(noise):
    rollout = mjnav.run(unknown(CAGE, lidar={"fov_deg": 360, "noise": noise}))
    assert rollout.verdict == "stalled" and "unreachable" in rollout.reason and rollout.time[-1] < 30
    assert rollout.advice.startswith("No setting of the controller can get it there")


def test_a_doorway_that_clears_is_forgotten_and_then_taken():
    room = [box(-1, -1.1, 2, -1), box(-1, 1, 2, 1.1), box(-1.1, -1, -1, 1), box(1.9, 0.45, 2, 1)]
    room += [box(1.9, -1, 2, -0.45), {"radius": 0.4, "path": [(0, 1.95, 0), (5, 1.95, 0), (9, 5, 3)]}]
    rollout = mjnav.run(unknown(room))
    assert rollout.verdict == "reached" and rollout.arrival_times[0] > 9

    def in_the_doorway(time):
        return np.sum(np.linalg.norm(rollout.exploration.map_at(time) - (1.7, 0), axis=1) < 0.3)

    assert in_the_doorway(2) > 5 and in_the_doorway(9) == 0
    cut_short = mjnav.run(unknown(room, duration=2))
    assert cut_short.verdict == "timeout" and "unreachable" in cut_short.reason


def test_the_map_holds_only_true_surfaces_and_keeps_a_wall_that_beams_graze():
    rollout = mjnav.run(unknown([box(-1, 0.6, 9, 1)]))
    points, spans = rollout.exploration[:2]
    assert np.abs(points[:, 1] - 0.6).max() < 1e-9 and np.isinf(spans[:, 1]).all()
    assert np.diff(np.sort(points[(points[:, 0] > 0) & (points[:, 0] < 6), 0])).max() < 0.06


@pytest.mark.parametrize("seed", range(5))
def test_the_search_finds_what_dijkstra_does(seed):
    random = np.random.default_rng(seed)
    tolls = np.pad(random.choice([1, 2.5, 7, np.inf], (20, 30)), 1, constant_values=np.inf)
    tolls[1, 1] = tolls[20, 30] = 1
    nodes = np.argwhere(np.ones(tolls.shape))
    apart = np.linalg.norm(nodes[:, None] - nodes, axis=2)
    graph = sparse.csr_array(np.where((apart < 1.5) & np.isfinite(tolls.ravel()), apart * tolls.ravel().clip(0, 9), 0))
    best = csgraph.dijkstra(graph, indices=33)[20 * 32 + 30]
    path = cheapest_path(tolls, np.array([1, 1]), np.array([20.0, 30.0]), 0.1)
    cost = np.inf if path is None else np.linalg.norm(np.diff(path, axis=0), axis=1) @ tolls[tuple(path[1:].T)]
    assert cost == pytest.approx(best)


def test_a_fleet_keeps_apart_by_its_scans():
    robots = [{"start": (0, 0), "goal": (4, 0.1)}, {"start": (2, 0.15), "goal": (2, 0.15)}]
    seeing = mjnav.run(unknown([], robots=robots, duration=15))
    blind = mjnav.run(unknown([], robots=robots, duration=15, lidar={"range": 0.01}, fleet={"spacing": 0.01}))
    assert seeing.verdict == "reached" and blind.verdict == "collided"


@pytest.mark.slow
def test_a_saved_run_opens_repeats_and_shows_what_was_known(tmp_path):
    rollout = mjnav.run(unknown([POST], lidar={"noise": 0.01}))
    mjnav.save(rollout, tmp_path)
    assert all(map(np.array_equal, mjnav.read(tmp_path).exploration, rollout.exploration))
    assert "Map built from the scans" in (tmp_path / "report.html").read_text()
    for name in ("scenario.toml", "scene.xml"):
        np.testing.assert_allclose(mjnav.run(mjnav.load(tmp_path / name)).position, rollout.position, atol=1e-9)


def test_what_a_lidar_overrules_is_said():
    keys = {"hardware": {"rate": 5, "obstacle_range": 1}}
    warnings = " ".join(mjnav.check(unknown([POST], {"waypoint_tolerance": 0.3}, **keys)).warnings)
    assert all(f"{key} is not used" in warnings for key in ("rate = 10", "range = 1", "tolerance = 0.3"))


def test_an_environment_observes_the_scan_and_its_copies_go_on_alike():
    env = NavigateEnv(unknown([POST], lidar={"beams": 91, "noise": 0.01}, controller={"mass_estimate": 1}))
    observation, _ = env.reset(seed=3)
    assert observation in env.observation_space
    assert observation["scan"][0] == 10 and observation["scan"][45] == pytest.approx(2.51, abs=0.05)
    for _ in range(17):
        env.step(np.array([1.0, 0.2]))
    envs = [env, copy.deepcopy(env), pickle.loads(pickle.dumps(env))]
    ends = [[each.step(np.array([0.5, 0.2]))[0] for _ in range(20)][-1] for each in envs]
    assert all(np.array_equal(end[key], ends[0][key]) for end in ends for key in end)
    assert np.array_equal(env.reset(seed=3)[0]["scan"], observation["scan"])


def test_dm_control_scans_from_where_the_robot_is_put():
    pytest.importorskip("dm_control")
    from mjnav.envs import dm_control_env

    env = dm_control_env(unknown([POST], lidar={"beams": 1}, controller={"mass_estimate": 1}))
    assert env.reset().observation["scan"] == pytest.approx([3 - 0.24**0.5])
    with env.physics.reset_context():
        env.physics.data.qpos[:] = 1.0, 0.1
    assert env.task.get_observation(env.physics)["scan"] == pytest.approx([1.5])


def test_the_law_on_a_robot_takes_scans():
    scenario = unknown([POST])
    law = mjnav.AdaptiveLaw(scenario)
    with pytest.raises(mjnav.InputError, match="give one on the first step"):
        law.step((0, 0), (0, 0))

    def onboard(measurement):
        is_new = round(measurement.time * 50) % 5 == 0
        return law.step(measurement.position, measurement.velocity, scan=measurement.scan if is_new else None)

    own = mjnav.run(scenario)
    np.testing.assert_allclose(mjnav.run(scenario, controller=onboard).position, own.position, atol=1e-9)


@pytest.mark.slow
def test_random_starts_are_drawn_among_the_obstacles_and_not_out_to_the_far_wall():
    result = mjnav.sweep(unknown([POST], lidar={"fov_deg": 360, "beams": 90}), starts=6, jobs=1)
    assert np.abs(result.plan.starts).max() < 11
    assert [each.verdict for each in result.outcomes] == ["reached"] * 6


@pytest.mark.slow
def test_the_example_drives_the_rover_round_a_post_from_scans():
    example = ROOT / "examples" / "follow_the_gap.py"
    rollout = mjnav.run(unknown([POST], ROVER | {"route": None}, lidar={}), controller=f"{example}:FollowTheGap")
    assert rollout.verdict == "reached" and len(example.read_text().splitlines()) <= 30
