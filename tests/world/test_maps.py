"""Occupancy maps and routes, on maps that the tests draw."""

import re
from pathlib import Path

import mujoco
import numpy as np
import pytest
import shapely
from PIL import Image

import mjnav
from benchmarks.advice import flags_in
from mjnav.geometry.occupancy import OccupancyMap, rectangles
from mjnav.planning.routes import distances_to_surfaces
from mjnav.setup.prepare import prepare
from tests.helpers import case, trip

GAINS = {"k1": 1, "k2": 0.05, "mass_estimate": 1}
YAML = "image: map.png\nresolution: 5e-2\norigin: [-1, 2, 0.5]\nnegate: 0\noccupied_thresh: 0.65\nfree_thresh: 0.196\n"


def rooms(door=8, resolution=0.05, origin=(0.0, 0.0, 0.0)):
    """Two rooms, with a door of so many cells near the top of the wall between them."""
    blocked = np.zeros((60, 100), bool)
    blocked[:, 49:52] = True
    blocked[42 : 42 + door, 49:52] = False
    return OccupancyMap(blocked, resolution, origin)


def through(occupancy, radius=0.15, route="auto", **keys):
    start, goal = occupancy.to_world(np.array([[15.0, 12], [85, 10]]))
    robot = {"radius": radius, "route": route}
    return trip(start, goal, robot, map_file=occupancy, **{"controller": GAINS} | keys)


def blocked_cells(tmp_path, image, text=YAML, name="map.png"):
    image.save(tmp_path / name)
    (tmp_path / "map.yaml").write_text(text.replace("map.png", name))
    return trip(map_file=tmp_path / "map.yaml").map_file.blocked[::-1].astype(int).tolist()


GREYS = np.array([[254, 206, 205], [100, 10, 0]], np.uint8)


@pytest.mark.parametrize("name", ["map.png", "map.pgm"])
@pytest.mark.parametrize(
    ("change", "expected"),
    [
        (("", ""), [[0, 0, 1], [1, 1, 1]]),
        (("negate: 0", "negate: 1"), [[1, 1, 1], [1, 0, 0]]),
        (("0.196", "0.25"), [[0, 0, 1], [1, 1, 1]]),
        (("0.196", "0.25\nmode: scale"), [[0, 0, 0], [1, 1, 1]]),
        (("negate", "mode: Trinary\nnegate"), [[0, 0, 1], [1, 1, 1]]),
        (("0.65\nfree_thresh: 0.196", "0.1\nfree_thresh: 0.9"), [[0, 1, 1], [1, 1, 1]]),
        (("negate", "mode: scale\nnegate"), [[0, 0, 1], [1, 1, 1]]),
        (("negate", "mode: raw\nnegate"), [[1, 1, 1], [1, 0, 0]]),
    ],
)
def test_ros_thresholds_and_modes(tmp_path, name, change, expected):
    assert blocked_cells(tmp_path, Image.fromarray(GREYS), YAML.replace(*change), name) == expected


def test_ros_colour_transparency_and_depth(tmp_path):
    pixels = np.array(
        [[[255, 255, 120, 255], [255, 255, 100, 255], [255, 255, 255, 0], [205, 205, 205, 255]]], np.uint8
    )
    assert blocked_cells(tmp_path, Image.fromarray(pixels)) == [[0, 1, 1, 1]]
    for image in (Image.fromarray(GREYS.astype(np.uint16) * 257), Image.fromarray(GREYS).convert("P")):
        assert blocked_cells(tmp_path, image) == [[0, 0, 1], [1, 1, 1]]


def test_the_origin_is_the_lower_left_corner_and_turns_the_map(tmp_path):
    blocked_cells(tmp_path, Image.fromarray(GREYS))
    corner = trip(map_file=tmp_path / "map.yaml").map_file.to_world(np.array([[20.0, 0]]))
    np.testing.assert_allclose(corner, [[-1 + np.cos(0.5), 2 + np.sin(0.5)]])


MOVING_AI = "type octile\nheight 3\nwidth 5\nmap\n.G.S.\n.@@T.\n.OW@.\n"


def test_a_moving_ai_map_with_corridors_one_cell_wide(tmp_path):
    (tmp_path / "u.map").write_bytes(MOVING_AI.replace("\n", "\r\n").encode())
    robot = {"radius": 0.8, "route": "auto"}
    rollout = mjnav.run(trip((1, 1), (9, 1), robot, map_file=tmp_path / "u.map", map_resolution=2.0, controller=GAINS))
    assert rollout.verdict == "reached" and rollout.position[:, 0, 1].max() == pytest.approx(5, abs=0.2)


@pytest.mark.parametrize(
    ("name", "text", "message"),
    [
        ("map.yaml", YAML.replace("map.png", "lost.png"), r"image: .*lost\.png"),
        ("map.yaml", YAML.replace("map.png", "short.pgm"), r"short\.pgm is truncated"),
        ("map.yaml", YAML.replace("resolution: 5e-2\n", ""), "resolution: this key is required"),
        ("map.yaml", YAML.replace("5e-2", ".nan"), "resolution"),
        ("map.yaml", YAML + "mode: fuzzy", "mode"),
        ("map.yaml", "[", "not valid YAML"),
        ("u.map", MOVING_AI[:-3], "row 3 has 3 cells"),
        ("u.map", MOVING_AI[:-6], "there are 2 rows"),
        ("u.map", MOVING_AI.replace("G", "?"), "row 1 has the cell"),
        ("u.map", MOVING_AI[5:], "four lines"),
    ],
)
def test_bad_maps_are_named(tmp_path, name, text, message):
    (tmp_path / "short.pgm").write_bytes(b"P5\n10 10\n255\n\xff\xff")
    (tmp_path / name).write_text(text)
    with pytest.raises(mjnav.InputError, match=f"{name}: .*{message}"):
        trip(map_file=tmp_path / name)


@pytest.mark.parametrize("point", [(2.5, 1), (-1, 1), (0.1, 1)], ids=["on a wall", "outside", "touching the edge"])
@pytest.mark.parametrize("end", ["start", "goal"])
def test_ends_must_be_in_free_space(end, point):
    with pytest.raises(mjnav.InputError, match=rf"robots\.0\.{end}: the robot is on a wall, in unknown space"):
        mjnav.run(through(rooms()).updated({f"robots.{end}": point}))


@pytest.mark.parametrize("radius", [0.0, 0.05, 0.3])
def test_clearance_is_to_the_true_cells_and_the_cover_hides_them(radius):
    blocked = np.random.default_rng(0).random((12, 15)) < 0.3
    blocked[:6, :6] = False
    occupancy = OccupancyMap(blocked, 0.2, (3.0, -1.0, 0.7))
    start = occupancy.to_world(np.array([[3.0, 3]]))[0]
    setup = prepare(trip(start, start, {"radius": radius}, map_file=occupancy))
    cells = [shapely.box(i, j, i + 1, j + 1) for j, i in np.argwhere(~blocked)]
    free = shapely.transform(shapely.union_all(cells), occupancy.to_world)

    points = occupancy.to_world(np.random.default_rng(1).uniform(-2, 17, (3000, 2)))
    inside = shapely.contains_xy(free, *points.T)
    true = shapely.distance(free.boundary, shapely.points(points)) * np.where(inside, 1, -1)
    np.testing.assert_allclose(distances_to_surfaces(setup.world, points), true, atol=1e-9)

    discs = setup.law.obstacles
    to_cover = (np.linalg.norm(points[:, None] - discs["center"][:, :2], axis=2) - discs["radius"]).min(axis=1)
    assert np.all((true - occupancy.cover_depth(radius) - 1e-9 <= to_cover)[inside] & (to_cover <= true)[inside])
    redrawn = np.zeros(blocked.shape, int)
    for left, bottom, right, top in rectangles(blocked):
        redrawn[bottom:top, left:right] += 1
    np.testing.assert_array_equal(redrawn, blocked)


@pytest.mark.parametrize(("door", "resolution"), [(8, 0.05), (7, 0.05), (3, 0.3), (12, 0.01)])
def test_a_door_with_a_cell_to_spare_on_each_side_is_passed(door, resolution):
    scenario = through(rooms(door, resolution, (5.0, -3.0, 1.0)), radius=(door - 2) * resolution / 2, duration=60)
    rollout = mjnav.run(scenario.updated({"goal_tolerance": resolution}))
    assert rollout.verdict == "reached"
    assert 0 < rollout.certificate.margins.least < rollout.min_clearance <= resolution + 1e-9


def test_both_plants_follow_a_route_and_the_estimates_carry_over():
    comparison = mjnav.compare(through(rooms()).updated({"robots.mass": 2}))
    rollout = comparison.mujoco
    assert rollout.verdict == "reached" and comparison.max_position_gap < 1e-5
    assert len(rollout.certificate.legs) == len(rollout.scenario.robots[0].route) + 1
    assert rollout.lyapunov_rise == 0 and np.diff(rollout.alpha_estimate[:, 0]).min() > -1e-9


def test_without_a_route_it_stalls_and_suggests_one():
    rollout = mjnav.run(through(rooms(), route=None))
    assert rollout.verdict == "stalled" and 'route = "auto"' in rollout.advice and rollout.min_clearance > 0


def test_a_list_of_waypoints_is_visited_in_order():
    waypoints = [(1.5, 2.3), (3.5, 2.3)]
    rollout = mjnav.run(through(rooms(), route=waypoints, hardware={"rate": 1000, "obstacle_range": 1}))
    distances = np.linalg.norm(rollout.position - waypoints, axis=2)
    assert rollout.verdict == "reached" and distances.min(axis=0).max() <= 0.15
    assert np.diff(distances.argmin(axis=0)) > 0
    with pytest.raises(mjnav.InputError, match=r"robots\.0\.route\.1: the robot is on a wall"):
        mjnav.run(through(rooms(), route=[(1, 1), (2.5, 1)]))


def test_no_route_is_refused_with_a_radius_that_passes():
    with pytest.raises(mjnav.InputError, match="no route") as refusal:
        mjnav.run(through(rooms(door=6), radius=0.3))
    widest = float(re.search(r"would pass is (\S+) m", str(refusal.value))[1])
    assert 0.12 < widest < 0.15
    assert mjnav.run(through(rooms(door=6), radius=widest, duration=60)).verdict == "reached"
    with pytest.raises(mjnav.InputError, match="none would pass"):
        mjnav.run(through(rooms(door=0)))


def test_the_papers_gains_are_predicted_to_time_out_and_the_suggested_ones_arrive():
    scenario = through(rooms(), controller={"k1": 0.04}, duration=100)
    (slow,) = [finding for finding in mjnav.check(scenario).findings if not finding.holds and finding.stake == "time"]
    rollout = mjnav.run(scenario)
    suggested = flags_in(slow.remedy)
    assert rollout.verdict == "timeout" and flags_in(rollout.advice) == suggested
    assert mjnav.run(scenario.updated(suggested)).verdict == "reached"


def test_a_route_out_of_a_cup_of_spheres_in_space():
    angles = [(a, e) for e in (0.0, 0.45, 0.9, 1.35) for a in np.arange(0, 6.28, 0.45)]
    cup = [
        {"center": [1.5 * np.sin(e), 1.5 * np.cos(e) * np.cos(a), 1.5 * np.cos(e) * np.sin(a)], "radius": 0.45}
        for a, e in angles
    ]
    scenario = trip((-1, 0.1, 0), (4, 0, 0), {"radius": 0.2}, obstacles=cup, controller=GAINS, duration=30)
    assert mjnav.run(scenario.updated({"controller.k1": 0.2})).verdict == "stalled"
    assert mjnav.run(scenario.updated({"robots.route": "auto"})).verdict == "reached"


def test_a_route_among_shapes_on_a_map():
    shapes = [{"kind": "star", "center": [1.4, 1.5], "radius": 0.3}, {"center": [3.4, 1.6], "radius": 0.3}]
    assert mjnav.run(through(rooms(), obstacles=shapes)).verdict == "reached"


def test_a_route_in_a_fleet_is_refused_by_name():
    with pytest.raises(mjnav.InputError, match=r"robots\.1\.route: a route in a fleet"):
        case("crossing", robots__1__route="auto")


@pytest.mark.full_export
def test_a_saved_run_carries_its_map_and_its_export_navigates(tmp_path):
    rollout = mjnav.run(through(rooms(origin=(1.0, 2.0, 0.3)), duration=8))
    mjnav.save(rollout, tmp_path / "run")
    moved = (tmp_path / "run").rename(tmp_path / "elsewhere")
    for name in ("scenario.toml", "scene.xml"):
        assert mjnav.load(moved / name) == rollout.scenario

    model = mujoco.MjModel.from_xml_path(str(moved / "scene.xml"))
    mujoco.mj_resetDataKeyframe(model, data := mujoco.MjData(model), 0)
    mujoco.mj_step(model, data, round(5 / model.opt.timestep))
    np.testing.assert_allclose(data.qpos, rollout.position[500, 0], atol=1e-4)
    assert model.ngeom < 12

    shut = (
        (moved / "scene.xml")
        .read_text()
        .replace('<geom class="wall"', '<geom class="wall" pos="2.5 2.3 0" size="0.1 0.3 1"/><geom class="wall"', 1)
    )
    Path(moved / "shut.xml").write_text(shut)
    with pytest.raises(mjnav.InputError, match="none would pass"):
        mjnav.load(moved / "shut.xml", {"robots.route": "auto"})
