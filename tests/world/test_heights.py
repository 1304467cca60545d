"""In 2D the obstacles lie between the floor and the robot's top. A lidar or a map may show only some of them."""

import math

import mujoco
import numpy as np
import pytest
from scipy.spatial.transform import Rotation

import mjnav
from mjnav.formats.world_files import WorldFileContents
from mjnav.geometry.convex import Convex
from mjnav.geometry.occupancy import OccupancyMap
from mjnav.planning.routes import distances_to_surfaces
from mjnav.setup.prepare import prepare
from mjnav.visuals.plots.overview import overview
from mjnav.world.clearance import build_world
from tests.helpers import ROOT, trip
from tests.world.buildings import block, contents, table

FAULTS = ROOT / "tests" / "faults"
GROUND = Convex("ground", "plane", (0.0, 0.0, 0.0))
DOOR = {"start": (-2, 1), "goal": (2, 1)}
LIDAR = {"height": 0.18, "fov_deg": 360, "beams": 180}


@pytest.mark.slow
def test_a_wheeled_robot_drives_under_a_lintel():
    rollout = mjnav.run(mjnav.load(FAULTS / "lintel.sdf", robot="rover", **DOOR))
    assert rollout.verdict == "reached" and "jamb" in rollout.min_clearance_against


@pytest.mark.parametrize(("height", "hint"), [(None, "set robots.height"), (2.11, "2.11 m up")])
def test_a_refused_route_names_the_lintel(height, hint):
    with pytest.raises(mjnav.InputError, match=rf'no route.*blocked by .*geom "room/l/lintel".*{hint}'):
        mjnav.load(FAULTS / "lintel.sdf", {"robots.height": height}, **DOOR)
    assert mjnav.load(FAULTS / "lintel.sdf", {"robots.height": 2.09}, **DOOR)


def test_a_refused_route_names_both_sides_of_the_narrowest_gap():
    with pytest.raises(mjnav.InputError, match=r"narrowest at \(-?0(\.0\d)?, -?0(\.0\d)?\), beside (.*jamb\d){2}"):
        mjnav.load(FAULTS / "lintel.sdf", {"robots.height": 1}, radius=0.6, **DOOR)


def contains(shape, points):
    """Whether a primitive holds each point, from the definitions of MuJoCo's geoms."""
    local = Rotation.from_quat(shape.quaternion, scalar_first=True).inv().apply(points - shape.position)
    radial = np.hypot(local[:, 0], local[:, 1])
    if shape.kind == "box":
        return (np.abs(local) <= shape.size).all(axis=1)
    if shape.kind == "ellipsoid":
        return np.linalg.norm(local / shape.size, axis=1) <= 1
    if shape.kind == "cylinder":
        return (radial <= shape.size[0]) & (np.abs(local[:, 2]) <= shape.size[1])
    return np.hypot(radial, (np.abs(local[:, 2]) - sum(shape.size[1:])).clip(0)) <= shape.size[0]


@pytest.mark.parametrize("angles", [(0, 0, 20), (90, 0, 20), (35, 20, 10)])
@pytest.mark.parametrize(
    ("kind", "size"),
    [
        ("box", (0.1, 0.12, 0.15)),
        ("sphere", (0.14,)),
        ("capsule", (0.1, 0.08)),
        ("cylinder", (0.12, 0.15)),
        ("ellipsoid", (0.1, 0.12, 0.18)),
    ],
)
def test_a_primitive_counts_only_below_the_robots_top(kind, size, angles):
    quaternion = tuple(Rotation.from_euler("xyz", angles, degrees=True).as_quat(scalar_first=True))
    shape = Convex("shape", kind, (0.0, 0.0, 0.36), quaternion, size)
    grid = np.mgrid[-0.22:0.22:0.002, -0.22:0.22:0.002, 0.3:0.2:-0.02].reshape(3, -1).T
    inside = grid[contains(shape, grid), :2]
    probes = 0.3 * np.array([[math.cos(angle), math.sin(angle)] for angle in range(12)])
    sampled = np.array([np.linalg.norm(inside - probe, axis=1).min() for probe in probes])
    scenario = trip(robot={"height": 0.3}, world_file=contents(GROUND, shape))
    found = distances_to_surfaces(build_world((0, 0), 10, [0.1], scenario.sources), probes)
    assert (found <= sampled + 1e-9).all() and (sampled - found).max() < 0.008


def test_a_backdrop_below_zero_does_not_lower_the_robot():
    backdrop = Convex("backdrop", "plane", (0.0, 0.0, -1.0))
    crate = Convex("crate", "box", (0.0, 0.0, 0.2), size=(0.2, 0.2, 0.2))
    assert len(trip(robot={"height": 0.3}, world_file=contents(backdrop, crate)).convexes) == 1


JOINTED = """<mujoco><worldbody><body pos="0 0 .05"><freejoint/><geom type="box" size=".15 .08 .02" mass="3"/>
<geom size=".01" pos="-.12 0 -.04" condim="1" priority="1"/>
<body pos=".05 .1 0"><joint name="l" axis="0 1 0"/><geom size=".05"/></body>
<body pos=".05 -.1 0"><joint name="r" axis="0 1 0"/><geom size=".05"/></body>
<body pos="0 0 .1"><joint name="a" damping="1" {}/><geom type="capsule" size=".01" fromto="0 0 0 .3 0 0" mass=".01"/>
<body pos=".3 0 0"><joint name="b" damping="1" {}/><geom type="box" size=".05 .01 .01" pos=".05 0 0" mass=".01"/>
</body></body></body></worldbody>
<actuator><motor joint="l" ctrlrange="-1 1"/><motor joint="r" ctrlrange="-1 1"/></actuator></mujoco>"""


@pytest.mark.parametrize(
    ("first", "second", "at_most"),
    [
        ('axis="0 0 1"', 'axis="0 0 1"', 0.18),
        ('axis="0 1 0" range="-20 10"', 'axis="0 0 1"', 0.35),
        ('axis="0 1 0"', 'type="ball"', 0.85),
        ('type="slide" axis="0 0 1" range="0 .4"', 'axis="0 1 0"', 1.1),
    ],
)
def test_a_jointed_robots_height_covers_every_pose(tmp_path, first, second, at_most):
    (tmp_path / "arm.xml").write_text(JOINTED.format(first, second))
    height = trip(robot={"vehicle": {"kind": "wheeled", "model": tmp_path / "arm.xml"}}).robot_height
    model = mujoco.MjModel.from_xml_string(JOINTED.format(first, second))
    data = mujoco.MjData(model)
    generator = np.random.default_rng(0)
    highest = 0.0
    for _ in range(300):
        for joint in map(model.joint, "ab"):
            limits = joint.range if joint.limited else (-math.pi, math.pi)
            data.joint(joint.id).qpos = generator.uniform(*limits, len(data.joint(joint.id).qpos))
        mujoco.mj_kinematics(model, data)
        tip = data.geom_xpos[-1, 2] + np.abs(data.geom_xmat[-1, 6:]) @ model.geom_size[-1]
        highest = max(highest, tip)
    assert highest <= height < at_most


def past_a_table(height, **keys):
    robot = {"height": height, "route": "auto"}
    world = contents(floor=block([-3, -3, -0.1], [3, 3, 0.04]), table=table(0.04))
    return trip((-2, 0), (2, 0), robot, world_file=world, controller={"cruise_speed": 1.0}, **keys)


@pytest.mark.parametrize(("height", "goes_round"), [(0.2, False), (1.4, True)])
def test_a_low_robot_goes_under_a_table_and_a_tall_one_round_it(height, goes_round):
    rollout = mjnav.run(past_a_table(height))
    assert rollout.verdict == "reached"
    assert (np.abs(rollout.position[:, 0, 1]).max() > 1.1) == goes_round


@pytest.mark.parametrize(("height", "ahead"), [(0.69, math.inf), (0.71, 1.5), (0.76, math.inf), (None, 1.5)])
def test_a_lidar_sees_only_its_own_plane_even_in_an_exported_scene(tmp_path, height, ahead):
    scenario = past_a_table(1.4, lidar=LIDAR | {"height": height})
    mjnav.export(scenario, tmp_path / "scene.xml")
    angles = np.array([0, math.atan2(0.975, 1.5)])
    leg = math.inf if height == 0.76 else math.hypot(0.975, 1.5)
    for each in (scenario, mjnav.load(tmp_path / "scene.xml")):
        setup = prepare(each)
        ranges = setup.ray_caster().cast(0, np.array([[-2.0, 0]]), np.zeros(1), angles, 5.0, 0.0)
        assert ranges == pytest.approx([ahead, leg], abs=0.003)
        assert distances_to_surfaces(setup.world, np.array([[-2.0, 0]])) == pytest.approx(1.5, abs=0.003)


def test_a_robot_hits_a_table_top_that_its_lidar_never_saw():
    rollout = mjnav.run(past_a_table(1.4, lidar=LIDAR))
    assert rollout.verdict == "collided" and rollout.position[-1, 0, 0] == pytest.approx(-0.6, abs=0.01)
    assert 'hit geom "table"' in rollout.reason and "The lidar never saw it there" in rollout.reason


def map_of_legs():
    blocked = np.zeros((120, 120), bool)
    blocked[np.ix_([40, 79], [50, 69])] = True
    blocked[55:65, 85] = True  # Nothing is really here.
    return OccupancyMap(blocked, 0.05, (-3.0, -3.0, 0.0))


@pytest.mark.slow
def test_a_believed_map_hides_the_table_top(tmp_path):
    scenario = past_a_table(1.4, map_file=map_of_legs(), map_is_belief=True)
    rollout = mjnav.run(scenario)
    assert rollout.verdict == "collided" and "The map does not show it" in rollout.reason
    assert rollout.position[-1, 0, 0] == pytest.approx(-0.6, abs=0.01)
    mjnav.save(rollout, tmp_path / "run")
    for name in ("scenario.toml", "scene.xml"):
        assert mjnav.run(mjnav.load(tmp_path / "run" / name)).reason[:38] == rollout.reason[:38]
    assert mjnav.run(scenario.updated({"map_is_belief": False})).verdict == "reached"


def test_a_believed_map_steers_the_robot_but_gives_no_guarantee_and_no_clearance():
    rollout = mjnav.run(past_a_table(0.2, map_file=map_of_legs(), map_is_belief=True))
    assert rollout.verdict == "reached" and rollout.certificate.margins is None
    assert rollout.min_clearance_against == 'geom "table"'
    beside_the_false_wall = np.abs(rollout.position[:, 0, 0] - 1.275).argmin()
    assert abs(rollout.position[beside_the_false_wall, 0, 1]) > 0.35


def test_a_robot_that_stalls_at_a_wall_of_its_map_is_told_so():
    scenario = past_a_table(0.2, map_file=map_of_legs(), map_is_belief=True)
    rollout = mjnav.run(scenario.updated({"robots.route": None}))
    assert rollout.verdict == "stalled" and "beside the map's walls" in rollout.reason


def test_a_collision_with_a_mapped_leg_is_not_blamed_on_the_map():
    scenario = past_a_table(0.2, map_file=map_of_legs(), map_is_belief=True, hardware={"force_limit": 0.5})
    rollout = mjnav.run(scenario.updated({"robots.start": [-1, 0.975], "robots.velocity": [5, 0]}))
    assert rollout.verdict == "collided" and "map" not in rollout.reason


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"map_file": None}, "map_is_belief: .* add the map_file"),
        ({"world_file": None}, "map_is_belief: .* add the world_file"),
        ({"lidar": LIDAR}, "map_is_belief: .*lidar"),
        ({"robots.goal": [1.275, 0]}, "goal: the robot is on a wall"),
        ({"robots.goal": [0, 0]}, 'goal: the robot is inside geom "table"'),
    ],
)
def test_a_belief_that_cannot_be_run_is_refused(keys, message):
    with pytest.raises(mjnav.InputError, match=message):
        mjnav.check(past_a_table(1.4, map_file=map_of_legs(), map_is_belief=True).updated(keys))


def test_heights_without_a_world_file_are_reported_as_unused():
    warnings = " ".join(mjnav.check(trip(robot={"height": 1}, lidar=LIDAR)).warnings)
    assert "robots.0.height = 1 is not used" in warnings and "lidar.height = 0.18 is not used" in warnings


@pytest.mark.parametrize(("height", "is_shaded"), [(0.2, True), (1.4, False)])
def test_show_shades_what_the_robot_can_pass_under(height, is_shaded):
    figure = overview(past_a_table(height), ("start", "goal"))
    hatched = [patch.get_path() for patch in figure.axes[0].patches if patch.get_hatch()]
    assert any(path.contains_point((0, 0)) for path in hatched) == is_shaded
    assert f"a height of {height} m" in figure.get_suptitle()


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"robots.height": 1.4}, r"only what lies up to 0\.2 m above the floor, and this robot is 1\.4 m tall"),
        ({"robots.height": None}, "has no robots.height"),
        ({"lidar": LIDAR}, r"lidar\.height: .* none for a height of 0\.18 m"),
    ],
)
def test_an_exported_scene_refuses_heights_that_it_has_no_outlines_for(tmp_path, change, message):
    mjnav.export(past_a_table(0.2), tmp_path / "scene.xml")
    assert mjnav.load(tmp_path / "scene.xml", {"robots.height": 0.1})
    with pytest.raises(mjnav.InputError, match=message):
        mjnav.load(tmp_path / "scene.xml", change)


def test_a_run_of_an_exported_scene_still_refuses_a_taller_robot(tmp_path):
    mjnav.export(past_a_table(0.2, duration=0.1), tmp_path / "scene.xml")
    mjnav.save(mjnav.run(mjnav.load(tmp_path / "scene.xml")), tmp_path / "run")
    for name in ("scenario.toml", "scene.xml"):
        with pytest.raises(mjnav.InputError, match=r"up to 0\.2 m"):
            mjnav.load(tmp_path / "run" / name, {"robots.height": 1.4})


def test_an_exported_scene_that_left_nothing_out_takes_a_taller_robot(tmp_path):
    world = contents(GROUND, Convex("pillar", "box", (0.0, 1.0, 1.0), size=(0.2, 0.2, 1.0)))
    mjnav.export(trip((-2, 0), (2, 0), {"height": 0.2}, world_file=world), tmp_path / "scene.xml")
    assert len(mjnav.load(tmp_path / "scene.xml", {"robots.height": 1.4}).convexes) == 1


@pytest.mark.slow
def test_an_overhang_that_a_rocking_robot_reaches_is_named_as_not_checked():
    world = contents(
        GROUND,
        touched=block([-1, -1, 0.705], [1, 1, 0.8]),
        higher=block([-1, -1, 0.9], [1, 1, 1]),
        aside=block([-1, 2, 0.705], [1, 3, 0.8]),
        wall=np.concatenate([block([-1, 0.32, 0], [1, 0.4, 2]), block([5, 0, 0], [6, 1, 0.1])]),
    )
    robot = {"start": (0, 0), "goal": (0.5, 0), "vehicle": {"model": FAULTS / "rocking.urdf"}}
    scenario = mjnav.Scenario(robots=[robot], world_file=world, controller={"cruise_speed": 0.3}, duration=1)
    rollout = mjnav.run(scenario)
    front_of_tray = Rotation.from_quat(rollout.attitude[:, 0], scalar_first=True).apply([0.25, 0, 0.61])
    assert scenario.robot_height < 0.705 < 0.08 + front_of_tray[:, 2].max()
    assert rollout.unchecked == ('geom "touched"',)


def slab_at(z, is_a_mesh):
    if is_a_mesh:
        return contents(storey=block([-3, -3, z - 0.2], [3, 3, z])).meshes[0]
    return Convex("storey", "box", (0.0, 0.0, z - 0.1), size=(3.0, 3.0, 0.1))


@pytest.mark.parametrize("is_a_mesh", [False, True])
def test_a_robot_is_not_put_in_the_basement_under_a_floor_at_zero(is_a_mesh):
    def in_a_basement(ceiling):
        shapes = [
            Convex("cellar", "plane", (0.0, 0.0, -3.0)),
            Convex("post", "box", (0, 2, -2.5), size=(0.1, 0.1, 0.5)),
        ]
        world = WorldFileContents.of([*shapes, slab_at(ceiling, is_a_mesh)])
        return prepare(trip((-2, 0), (2, 0), {"height": 0.4}, world_file=world))

    assert in_a_basement(-1.0)
    with pytest.raises(mjnav.InputError, match=r'at z = -3 m, under geom "storey" at z = 0.*3 coordinates$'):
        in_a_basement(0.0)


@pytest.mark.parametrize("thickness", [0.04, 0.14])
def test_two_pallets_of_one_height_are_not_one_floor(thickness):
    def on_pallets(gap):
        pallets = [block([-3, -1, 0], [-gap / 2, 1, thickness]), block([gap / 2, -1, 0], [3, 1, thickness])]
        return prepare(trip((-2, 0), (2, 0), {"height": 0.4}, world_file=contents(GROUND, pallets=np.vstack(pallets))))

    assert not on_pallets(0.01).scenario.convexes
    with pytest.raises(mjnav.InputError, match='inside geom "pallets"'):
        on_pallets(1.0)
