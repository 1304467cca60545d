"""Runs among obstacles that move."""

import itertools
import math

import gymnasium
import mujoco
import numpy as np
import pytest
import shapely

import mjnav
from benchmarks import movers as benchmark
from mjnav.formats.track_files import parse_recording
from mjnav.geometry.motion import mover_positions
from mjnav.law.control import reference
from mjnav.scenario.generate import generate
from mjnav.setup.prepare import prepare
from mjnav.studies.search.cases import CaseSpace
from mjnav.studies.search.ranges import checked_ranges
from mjnav.visuals.video import VideoOptions
from mjnav.visuals.video.writing import still
from mjnav.world.footprints import placed

PLANTS = ("mujoco", "analytic")
GAINS = {"k1": 0.4, "k2": 0.3, "tau": 1.0, "mass_estimate": 0.8}
CROSSING = {"center": (2, -3), "radius": 0.3, "velocity": (0, 1.5)}
PATROL = {"radius": 0.3, "path": ((-1, 3, 2), (2, 2.5, -2), (5, 3, 2)), "loop": True}
PEOPLE = "t,id,x,y\n-1,Ann,2,-4\n1,Ann,2.2,-1\n2,Ann,2,0.1\n4,Ann,1,3\n1.5,Bo,6,0.5\n3,Bo,4,0.4\n6,Bo,0,1\n"
MOVERS = {
    "velocity": {"obstacles": [CROSSING | {"center": (2, -1.8)}]},
    "path": {"obstacles": [{"center": (1, 3), "radius": 0.2}, PATROL]},
    "tracks": {"tracks": {"file": parse_recording(PEOPLE), "start": 0.25}},
    "in space": {
        "obstacles": [{"center": (2, -1.8, 0.6), "radius": 0.3, "velocity": (0, 1.5, -0.4)}],
        "robots": [{"start": (0, 0, 0), "goal": (4, 0, 0), "radius": 0.2}],
    },
}


def trip(**keys):
    robots = [{"start": (0, 0), "goal": (4, 0), "radius": 0.2}]
    return mjnav.Scenario(**{"duration": 8, "workspace_radius": 30, "controller": GAINS, "robots": robots} | keys)


def blind_and_still(**keys):
    robots = [{"start": (0, 0), "goal": (0, 0), "radius": 0.01}]
    return trip(robots=robots, duration=2, hardware={"rate": 5, "obstacle_range": 0}, **keys)


@pytest.mark.parametrize("plant", PLANTS)
@pytest.mark.parametrize("miss", [0.0111, 0.01101, 0.01099, 0.005, 0])
@pytest.mark.parametrize("recorded", [False, True])
def test_a_fast_tiny_mover_grazes_or_hits_between_two_steps(plant, miss, recorded):
    keys = {"obstacles": [{"center": (-517.3, miss), "radius": 0.001, "velocity": (1000, 0)}]}
    if recorded:
        keys = {"tracks": {"file": parse_recording(f"t,id,x,y\n0,1,-517.3,{miss}\n1,1,482.7,{miss}"), "radius": 0.001}}
    rollout = mjnav.run(blind_and_still(workspace_radius=2000, **keys), plant=plant)
    if miss > 0.011:
        assert rollout.verdict == "reached" and rollout.clearance.min() > 1
        assert rollout.min_clearance == pytest.approx(miss - 0.011, abs=2e-7)
        assert rollout.min_clearance_time == pytest.approx(0.5173, abs=1e-6)
    else:
        assert rollout.verdict == "collided"
        assert rollout.time[-1] == pytest.approx(0.5173 - math.sqrt(0.011**2 - miss**2) / 1000, abs=1e-9)
        assert "The robot was not moving towards it" in rollout.reason


@pytest.mark.parametrize("kind", MOVERS)
def test_the_least_clearance_is_that_of_a_dense_look_at_both_motions(kind):
    scenario = trip(**MOVERS[kind], simulation={"log_interval": 2e-4})
    dense = mjnav.run(scenario)
    movers = scenario.moving.movers
    radius = 0.25 if kind == "tracks" else 0.3
    places = [mover_positions(movers, who, dense.time) for who in range(2 if kind == "tracks" else 1)]
    gaps = np.linalg.norm(np.array(places)[..., : scenario.dimension] - dense.position[:, 0], axis=2) - radius - 0.2
    assert mjnav.run(scenario.updated({"simulation.log_interval": 1})).min_clearance == pytest.approx(
        np.nanmin(gaps), abs=1e-6
    )
    assert np.nanmin(gaps) < 0.7


@pytest.mark.parametrize("kind", MOVERS)
@pytest.mark.parametrize("hardware", [{}, {"rate": 100, "delay": 0.01}, {"obstacle_range": 0.6}])
@pytest.mark.slow
def test_the_plants_agree(kind, hardware):
    both = mjnav.compare(trip(**MOVERS[kind], hardware=hardware))
    assert both.gap("position").max() < 1e-5
    assert np.abs(both.mujoco.position[:, 0, 1]).max() > 0.02


@pytest.mark.parametrize(
    "keys",
    [
        {"obstacles": [{"center": (2, 0.1), "radius": 0.3, "velocity": (0, 0)}]},
        {"obstacles": [{"radius": 0.3, "path": ((20, 2, 0.1), (21, 9, 9))}]},
        {"tracks": {"file": parse_recording("t,id,x,y,radius\n0,1,2,0.1,0.3\n9,1,2,0.1,0.3")}},
    ],
)
def test_a_mover_at_rest_is_a_fixed_obstacle(keys):
    fixed = mjnav.run(trip(obstacles=[{"center": (2, 0.1), "radius": 0.3}]))
    resting = mjnav.run(trip(**keys))
    np.testing.assert_allclose(resting.position, fixed.position, atol=1e-5)
    assert resting.min_clearance == pytest.approx(fixed.min_clearance, abs=1e-5)


def test_a_path_waits_at_its_ends_unless_it_loops():
    times = np.array([-2.0, 0.5, 6.5, 605])
    looping = mover_positions(trip(obstacles=[PATROL]).moving.movers, 0, times)
    once = mover_positions(trip(obstacles=[PATROL | {"loop": False}]).moving.movers, 0, times)
    np.testing.assert_allclose(looping[:, 1], [2 / 3, 0, 0, 2], atol=1e-9)
    np.testing.assert_allclose(once[:, 1], [2, 0, 2, 2], atol=1e-9)


@pytest.mark.parametrize("kind", ["velocity", "path", "tracks"])
def test_the_rate_of_the_desired_velocity_matches_finite_differences(kind):
    setup = prepare(trip(**MOVERS[kind]))
    time = 1.4
    velocity = np.array([0.7, -0.2, 0])
    beside = mover_positions(setup.law.movers, 0, np.array([time]))[0] + (0.8, 0.3, 0)

    def wanted(later):
        state = setup.initial_state
        state[0, :6] = *(beside + later * velocity), *velocity
        setup.law.clock[0] = time + later
        return reference(setup.law, 0, 0, state)

    difference = np.subtract(wanted(1e-6).v_d, wanted(-1e-6).v_d) / 2e-6
    np.testing.assert_allclose(wanted(0).v_d_rate, difference, rtol=1e-6)
    assert np.linalg.norm(difference) > 5


@pytest.mark.slow
def test_a_guarantee_lasts_for_the_run_and_holds():
    for seed in itertools.islice(filter(benchmark.is_guaranteed, itertools.count()), 25):
        found = benchmark.trial(seed)
        assert not any(found[key] for key in ("diverged", "collided", "V passed its bound")) and found["ratio"] > 1
    short, long = (mjnav.run(trip(obstacles=[CROSSING], duration=each)).certificate for each in (4, 12))
    assert str(short).endswith("for 4 s") and long.margins.obstacles < short.margins.obstacles


@pytest.mark.parametrize(
    ("keys", "why"),
    [
        (MOVERS["tracks"], "Recorded people"),
        ({"obstacles": [CROSSING, {"center": (2, 6), "radius": 0.3}]}, "obstacle 0 may overlap that of obstacle 1"),
        ({"obstacles": [CROSSING, CROSSING | {"center": (20, 3), "velocity": (-4.5, 0)}]}, "trap"),
        ({"obstacles": [CROSSING], "duration": 30}, "the workspace boundary"),
    ],
)
def test_there_is_no_guarantee_where_shells_can_meet(keys, why):
    certificate = mjnav.check(trip(**keys)).certificate
    assert certificate.margins is None and why in str(certificate)


def test_a_collision_says_who_moved_towards_whom():
    rollout = mjnav.run(
        trip(
            obstacles=[CROSSING | {"center": (2, 0), "velocity": (0.5, 0)}], hardware={"obstacle_range": 0, "rate": 50}
        )
    )
    assert rollout.verdict == "collided" and rollout.reason.startswith("Robot 0 hit obstacle 0")
    assert "The robot was moving towards it" in rollout.reason and "moving away from the robot at 0.5" in rollout.reason


@pytest.mark.parametrize("plant", PLANTS)
def test_somebody_who_appears_on_the_robot_is_not_the_controllers_doing(plant):
    tracks = {"file": parse_recording("t,id,x,y\n1.234,Cy,0.1,0\n1.235,Cy,0.1,0")}
    rollout = mjnav.run(blind_and_still(tracks=tracks).updated({"hardware": {}}), plant=plant)
    assert rollout.verdict == "collided" and rollout.time[-1] == pytest.approx(1.234)
    assert "person Cy" in rollout.reason and "only just appeared" in rollout.reason


def test_a_robot_that_waits_has_not_stalled_and_arrives_with_the_time_advised():
    loiterer = {"radius": 0.3, "path": ((32, 4, 0), (34, 4, 5))}
    waiting = mjnav.run(trip(obstacles=[loiterer], duration=30))
    assert waiting.verdict == "timeout" and "giving way to obstacle 0" in waiting.reason
    longer = float(waiting.advice.rpartition("duration=")[2])
    assert mjnav.run(trip(obstacles=[loiterer], duration=longer)).verdict == "reached"
    for_good = {"radius": 0.3, "path": ((0, 4, 5), (1, 4, 0))}
    assert mjnav.run(trip(obstacles=[for_good], duration=30)).verdict == "stalled"


def test_a_footprints_clearance_to_a_mover_matches_shapely():
    robot = {"start": (0, 0), "goal": (4, 0), "vehicle": {"kind": "wheeled"}}
    scenario = trip(robots=[robot], obstacles=[CROSSING | {"velocity": (0, 1)}], controller={"cruise_speed": 0.7})
    rollout = mjnav.run(scenario.updated({"simulation.log_interval": 0.004}))
    corners = rollout.vehicle.footprint.corners
    poses = zip(rollout.position[:, 0], rollout.heading[:, 0], strict=True)
    outlines = shapely.polygons([placed(corners, *pose) for pose in poses])
    gaps = shapely.distance(outlines, shapely.points(2 + 0 * rollout.time, rollout.time - 3)) - 0.3
    assert 0 < rollout.min_clearance <= gaps.min() < rollout.min_clearance + 0.01


@pytest.mark.parametrize("kind", MOVERS)
def test_an_export_moves_under_plain_mj_step_and_reads_back(kind, tmp_path):
    scenario = trip(**MOVERS[kind], duration=3)
    rollout = mjnav.run(scenario)
    mjnav.export(scenario, tmp_path / "scene.xml")
    np.testing.assert_array_equal(mjnav.run(mjnav.load(tmp_path / "scene.xml")).position, rollout.position)
    mjnav.register_plugins()
    model = mujoco.MjModel.from_xml_path(str(tmp_path / "scene.xml"))
    data = mujoco.MjData(model)
    mujoco.mj_resetDataKeyframe(model, data, 0)
    mujoco.mj_step(model, data, round(3 / model.opt.timestep))
    np.testing.assert_allclose(data.qpos, rollout.position[-1, 0], atol=1e-3)
    np.testing.assert_allclose(
        data.mocap_pos[0], mover_positions(scenario.moving.movers, 0, np.array([3.0]))[0], atol=1e-9
    )


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ('mocap="true" pos="2.8', 'mocap="true" pos="1.8', "not where its path has it"),
        ("mjnav.motions.obstacle1", "remark", "it can move"),
        ("loop = true", "radius = 3", "only these keys"),
        ('size="0.3"', 'type="box" size="1 1 1"', "one sphere"),
    ],
)
def test_an_edit_to_a_mover_that_would_be_lost_is_refused(tmp_path, old, new, message):
    path = tmp_path / "scene.xml"
    mjnav.export(trip(**MOVERS["path"], duration=1), path)
    assert old in path.read_text()
    path.write_text(path.read_text().replace(old, new))
    with pytest.raises(mjnav.InputError, match=message):
        mjnav.load(path)


@pytest.mark.parametrize("kind", MOVERS)
@pytest.mark.slow
def test_a_saved_run_repeats_and_shows_its_movers(kind, tmp_path):
    rollout = mjnav.run(trip(**MOVERS[kind]))
    mjnav.save(rollout, tmp_path / "run")
    saved = mjnav.read(tmp_path / "run")
    assert saved.certificate == rollout.certificate
    np.testing.assert_array_equal(mjnav.run(saved.scenario).position, rollout.position)
    assert "are shown at the closest approach" in (tmp_path / "run" / "report.html").read_text()
    pixels = np.asarray(still(saved, 2.0, VideoOptions()), int).reshape(-1, 3)
    red, green, blue = pixels.T
    assert np.count_nonzero((red > green + 30) & (blue > green + 20)) > 300


class Onboard:
    """The law, told of the movers on each tick."""

    def __init__(self, scenario):
        self.law = mjnav.AdaptiveLaw(scenario.updated({"obstacles": [], "tracks": None}))

    def control(self, measurement):
        return self.law.step(measurement.position, measurement.velocity, movers=measurement.obstacles)


@pytest.mark.parametrize("kind", ["velocity", "tracks"])
def test_the_law_on_a_robot_does_as_in_a_run_whether_it_is_told_or_knows(kind):
    scenario = trip(**MOVERS[kind], hardware={"rate": 50}, duration=4, simulation={"log_interval": 0.02})
    rollout = mjnav.run(scenario)
    np.testing.assert_allclose(mjnav.run(scenario, controller=Onboard(scenario)).position, rollout.position, atol=1e-8)
    law = mjnav.AdaptiveLaw(scenario)
    forces = [law.step(*state) for state in zip(rollout.position[:60], rollout.velocity[:60], strict=True)]
    np.testing.assert_allclose(forces, rollout.commanded_force[:60], atol=1e-6)
    with pytest.raises(mjnav.InputError, match=r"movers\.0: give a mjnav\.Sphere"):
        law.step((0, 0), (0, 0), movers=[(1, 2, 3)])


@pytest.mark.parametrize("controller", ["adaptive", "potential-field", "cbf-qp"])
def test_every_controller_gets_out_of_the_way_with_only_a_cruise_speed(controller):
    oncoming = {"center": (8, 0.05), "radius": 0.3, "velocity": (-1.5, 0)}
    settings = {"name": controller, "cruise_speed": 1.0}
    scenario = trip(
        obstacles=[oncoming], controller=settings, hardware={"rate": 50, "delay": 0.02}, dwell=0, duration=20
    )
    assert mjnav.run(scenario).verdict == "reached"
    assert mjnav.run(scenario.updated({"hardware.obstacle_range": 0})).verdict == "collided"


def test_an_environment_observes_a_movers_velocity_within_its_range():
    scenario = trip(obstacles=[CROSSING], hardware={"rate": 10, "obstacle_range": 2})
    env = gymnasium.make("mjnav.envs:mjnav/Navigate-v0", scene=scenario)
    observation, _ = env.reset()
    assert not observation["surface_velocities"].any()
    for _ in range(20):
        observation = env.step(np.zeros(2))[0]
    assert observation in env.observation_space
    np.testing.assert_allclose(observation["surface_velocities"][0], (0, 1.5))
    assert observation["clearances"][0] == pytest.approx(1.5)


@pytest.mark.slow
def test_a_search_varies_the_recordings_start_and_leaves_out_hopeless_ones():
    scenario = trip(tracks={"file": parse_recording("t,id,x,y\n0,1,0,-5\n10,1,0,5")}, duration=4)
    ranges = {"tracks.start": (0, 10)}
    cases = CaseSpace(scenario, checked_ranges(ranges, prepare(scenario)), None)
    random = np.random.default_rng(0)
    apart = np.abs([cases.draw(random)["tracks.start"] - 5 for _ in range(200)])
    assert 1.4 < apart.min() < 1.6
    assert "within 1 m of a mover" in " ".join(mjnav.falsify(scenario, ranges, budget=12, jobs=1).warnings)


@pytest.mark.parametrize("dimension", [2, 3])
def test_a_generated_crowd_is_seeded_and_keeps_clear_of_what_is_fixed(dimension):
    scenario = generate(seed=4, dimension=dimension, obstacles=8, movers=12)
    assert scenario == generate(seed=4, dimension=dimension, obstacles=8, movers=12)
    places = np.vstack([mover_positions(scenario.moving.movers, who, np.arange(0, 60, 0.1)) for who in range(12)])
    for fixed in scenario.fixed_obstacles.values():
        assert np.linalg.norm(places[:, :dimension] - fixed.center, axis=1).min() > fixed.radius + 0.24
    assert mjnav.run(scenario).verdict == "reached"


@pytest.mark.parametrize(
    ("obstacle", "message"),
    [
        (CROSSING | {"path": PATROL["path"]}, "not both"),
        (PATROL | {"path": ((1, 0, 3), (1, 1, 3), (2, 0, 3))}, "row 1: its time"),
        (PATROL | {"path": PATROL["path"][:2]}, "ends where it begins"),
        (CROSSING | {"velocity": (1, 0, 0)}, r"obstacles\.0\.velocity"),
        (CROSSING | {"center": (0.1, 0)}, "inside obstacle 0 there at time 0"),
    ],
)
def test_a_bad_mover_is_refused_by_name(obstacle, message):
    with pytest.raises(mjnav.InputError, match=message):
        mjnav.check(trip(obstacles=[obstacle]))


def closing_in(angles, aside=0.0):
    """From 3 m away at 1 m/s, on a robot that is at its goal."""
    rays = [np.array([math.cos(angle), math.sin(angle)]) for angle in np.radians(angles)]
    movers = [{"center": (3 * ray + (0, aside)).tolist(), "radius": 0.3, "velocity": (-ray).tolist()} for ray in rays]
    return trip(obstacles=movers, robots=[{"start": (0, 0), "goal": (0, 0), "radius": 0.2}], duration=3)


@pytest.mark.parametrize(
    ("plant", "angles"), [("mujoco", (10, 135, 250)), ("analytic", (10, 135, 250)), ("mujoco", (0, 90, 180, 270))]
)
@pytest.mark.slow
def test_a_cage_that_closes_is_a_collision_at_the_instant_that_no_room_is_left(plant, angles):
    rollout = mjnav.run(closing_in(angles), plant=plant)
    assert rollout.verdict == "collided" and "pinched" in rollout.reason
    assert rollout.time[-1] == pytest.approx(2.5, abs=1e-6)


@pytest.mark.parametrize("plant", PLANTS)
def test_two_movers_crush_a_robot_that_is_squarely_between_them_and_squeeze_out_one_that_is_not(plant):
    squarely = closing_in((0, 180)).updated({"obstacles.1.center": (-3, 0), "obstacles.1.velocity": (1, 0)})
    assert mjnav.run(squarely, plant=plant).time[-1] == pytest.approx(2.5, abs=1e-6)
    assert mjnav.run(closing_in((0, 180), aside=0.001), plant=plant).min_clearance > 0.1


@pytest.mark.slow
def test_a_cage_that_opens_again_in_time_is_no_collision():
    scenario = closing_in((10, 135, 250))
    turning = [
        {"radius": 0.3, "path": [(0, *each.center), (2.485, *np.multiply(each.center, 0.515 / 3)), (5, *each.center)]}
        for each in scenario.obstacles
    ]
    assert 0.014 < mjnav.run(scenario.updated({"obstacles": turning})).min_clearance <= 0.015  # the room at the middle


def test_a_robot_deep_in_wide_low_shells_still_slips_out_between_movers():
    scenario = closing_in((10, 135, 250)).updated({"controller.tau": 100, "controller.k2": 1e-7, "robots.goal": (3, 9)})
    assert mjnav.run(scenario.updated({"controller.cruise_speed": 1})).min_clearance > 0.1


@pytest.mark.filterwarnings("ignore:tracks")
def test_an_environment_draws_its_movers_and_counts_a_touch_within_a_step():
    scenario = blind_and_still(
        tracks={"file": parse_recording("t,id,x,y\n0,1,-1,0\n0.3,1,-1,0\n0.32,1,1,0\n9,2,5,5\n10,2,5,6")}
    )
    scenario = scenario.updated({"robots.radius": 0.2, "duration": 10})
    env = gymnasium.make("mjnav.envs:mjnav/Navigate-v0", scene=scenario, render_mode="rgb_array")
    env.reset()
    before = env.render()
    assert [env.step(np.zeros(2))[4]["cost"] for _ in range(2)] == [0, 1]
    assert np.count_nonzero((env.render() != before).any(axis=2)) > 100
