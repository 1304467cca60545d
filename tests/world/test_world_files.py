"""Other people's MJCF and Gazebo worlds. MuJoCo's own distances, and shapely's, are the reference."""

import pickle
from pathlib import Path

import mujoco
import numpy as np
import pytest
import shapely

import mjnav
from benchmarks.worlds import SOLID_KINDS, among_convex_shapes, anything, random_convex
from mjnav.formats import world_files
from mjnav.geometry.nearest import distance_to_convex, nearest_point, pack_convexes
from mjnav.geometry.vector import Vec
from mjnav.mjcf.model.convexes import world_file_xml
from mjnav.planning.routes import distances_to_surfaces
from mjnav.setup.prepare import prepare
from tests.helpers import PLANTS, trip

ROOM = """<mujoco>
  <default><default class="wall"><geom type="box" size="4 0.05 1.25"/></default></default>
  <asset><mesh name="rock" vertex="0 0 0  1 0 0  0 1 0  1 1 0  0.5 0.4 1.4"/></asset>
  <worldbody>
    <light pos="0 0 3"/>
    <geom name="floor" type="plane" size="5 5 1"/>
    <geom name="ceiling" type="plane" size="5 5 1" pos="0 0 2.5" zaxis="0 0 -1"/>
    <geom name="north" class="wall" pos="0 3 1.25"/>
    <geom name="south" class="wall" pos="0 -3 1.25"/>
    <body euler="0 0 90">
      <geom name="west" class="wall" pos="0 4 1.25"/><geom name="east" class="wall" pos="0 -4 1.25"/>
    </body>
    <geom name="partition" type="box" size="0.05 2 1.25" pos="-1 -1 1.25"/>
    <geom type="mesh" mesh="rock" pos="-3.8 1.8 0" euler="10 0 20"/>
    <geom name="rug" type="box" size="1 1 0.01" contype="0" conaffinity="0"/>
    <body pos="3 2.5 0.2"><freejoint/><geom name="ball" size="0.2"/></body>
  </worldbody>
  <include file="furniture.xml"/>
</mujoco>"""
FURNITURE = """<mujoco><worldbody>
  <geom name="pillar" type="cylinder" size="0.3 1.25" pos="1 1.5 1.25"/>
  <geom name="pipe" type="capsule" size="0.1" fromto="1 -3 0.2 1.5 -1 2"/>
  <geom name="egg" type="ellipsoid" size="0.5 0.3 0.4" pos="3.2 2 0.5" euler="20 30 40"/>
  <geom name="log" type="cylinder" size="0.2 0.5" pos="0 -2 0.4" euler="60 20 0"/>
</worldbody></mujoco>"""


@pytest.fixture
def room(tmp_path):
    (tmp_path / "furniture.xml").write_text(FURNITURE)
    (tmp_path / "room.xml").write_text(ROOM)
    return tmp_path / "room.xml"


def by_mujoco(path, points):
    """The distance from each point to the file's nearest fixed geom that collides."""
    spec = mujoco.MjSpec.from_file(str(path))
    spec.worldbody.add_body(mocap=True).add_geom(name="probe", size=[1e-3, 0, 0])
    model = spec.compile()
    model.opt.ccd_tolerance = 1e-9
    model.opt.ccd_iterations = 200
    data = mujoco.MjData(model)
    probe = model.geom("probe").id
    geoms = [g for g in range(model.ngeom) if model.geom(g).name not in ("probe", "rug", "ball")]
    distances = []
    for data.mocap_pos[0] in points:
        mujoco.mj_kinematics(model, data)
        distances.append(min(mujoco.mj_geomDistance(model, data, probe, geom, 20, None) for geom in geoms) + 1e-3)
    return np.array(distances)


@pytest.mark.parametrize("kind", [*SOLID_KINDS, "plane"])
@pytest.mark.parametrize("seed", range(3))
def test_distance_is_mujocos_and_the_foot_slides_as_finite_differences_say(kind, seed, tmp_path):
    random = np.random.default_rng(seed)
    shape = random_convex(random, kind, random.normal(size=3), "shape")
    (tmp_path / "one.xml").write_text(world_file_xml([shape]))
    points = shape.position + random.normal(0, 1, (150, 3))
    shapes = pack_convexes((shape,))
    ours = np.array([distance_to_convex(shapes, 0, Vec(*point)) for point in points])
    theirs = by_mujoco(tmp_path / "one.xml", points)
    np.testing.assert_allclose(ours[theirs > 0.01], theirs[theirs > 0.01], atol=2e-5)
    assert (ours[theirs < 0] < 0).all()

    for point, velocity in zip(points, random.normal(size=points.shape), strict=True):
        before, now, after = (
            nearest_point(shapes, 0, Vec(*point + h * velocity), Vec(*velocity)) for h in (-1e-6, 0, 1e-6)
        )
        np.testing.assert_allclose(np.subtract(after.point, before.point) / 2e-6, now.velocity, atol=1e-6)


@pytest.mark.parametrize("kind", SOLID_KINDS)
@pytest.mark.parametrize("seed", range(4))
def test_in_2d_a_shape_counts_by_its_outline_from_above(kind, seed):
    random = np.random.default_rng(seed)
    shape = random_convex(random, kind, (0.3, -0.2, 5), "shape")
    directions = random.normal(size=(4000, 3))
    angles = np.linspace(0, 2 * np.pi, 4000)
    level = np.column_stack([np.cos(angles), np.sin(angles), 0 * angles]) @ shape.axes.T
    directions = np.vstack([directions / np.linalg.norm(directions, axis=1)[:, None], level])
    outline = shapely.multipoints(shape._farthest(directions)[:, :2]).convex_hull
    points = random.normal(0, 1.5, (200, 2))
    flat = pack_convexes((shape.from_above(),))
    ours = np.array([distance_to_convex(flat, 0, Vec(*point, 0.0)) for point in points])
    np.testing.assert_allclose(ours.clip(0), shapely.distance(outline, shapely.points(points)), atol=3e-4)


def test_a_file_is_read_where_mujoco_puts_it(room):
    world = prepare(mjnav.load(room, start=(-3, -2, 1), goal=(-2, -2, 1))).world
    points = np.random.default_rng(0).uniform((-4, -3, 0), (4, 3, 2.5), (400, 3))
    theirs = by_mujoco(room, points)
    np.testing.assert_allclose(distances_to_surfaces(world, points)[theirs > 0.01], theirs[theirs > 0.01], atol=1e-4)


def test_what_is_not_used_is_listed(room):
    said = " ".join(mjnav.check(mjnav.load(room, start=(-3, -2), goal=(-2, -2))).warnings)
    assert all(word in said for word in ('"ball"', '"rug"', "left out: ceiling"))


@pytest.mark.parametrize("dimension", [2, 3])
def test_both_plants_cross_a_room_within_their_guarantee(room, dimension):
    room.write_text(ROOM.replace("<freejoint/>", ""))  # a solid that is not checked voids the guarantee
    comparison = mjnav.compare(mjnav.load(room, start=(-3, -2, 1)[:dimension], goal=(3, -2, 1)[:dimension]))
    assert comparison.max_position_gap < 1e-5
    for rollout in (comparison.mujoco, comparison.analytic):
        assert rollout.verdict == "reached" and rollout.min_clearance > rollout.certificate.margins.obstacles > 0
        assert rollout.min_clearance_against.startswith('geom "') and not rollout.lyapunov_rise


@pytest.mark.parametrize("plant", PLANTS)
@pytest.mark.parametrize(("seed", "dimension"), [(1, 2), (2, 3), (3, 2), (4, 3)])
@pytest.mark.slow
def test_v_never_rises_while_a_robot_slides_along_faces_and_edges(plant, seed, dimension):
    scenario = among_convex_shapes(np.random.default_rng(seed), dimension, 0.3)
    rollout = mjnav.run(scenario.updated({"duration": 15, "controller.mass_estimate": 1}), plant)
    assert rollout.certificate.margins.obstacles < rollout.min_clearance < 0.2
    assert np.diff(rollout.lyapunov).max() < 1e-6


def test_a_collision_names_the_geom_and_is_found_between_steps(room):
    scenario = trip((-3, -1), (3, -1), {"velocity": (100, 0)}, world_file=room, hardware={"rate": 1}, duration=0.05)
    rollout = mjnav.run(scenario, controller=lambda _: (0, 0))
    assert rollout.verdict == "collided" and 'geom "partition"' in rollout.reason
    assert rollout.min_clearance_time == pytest.approx((2 - 0.05 - 0.1) / 100)


@pytest.mark.slow
def test_the_quadrotor_crosses_a_room_with_only_a_speed_and_is_reported_and_filmed(cli, room):
    trip = "--start=-3,-2,1", "--goal=3,-2,1", "--set", "robots.vehicle={}"
    assert cli("run", room, *trip, "--out=out", "--video", "--size=320x180", "--speed=20").status == 0
    saved = mjnav.read("out")
    clearances = by_mujoco(room, saved.position[::10, 0]) - saved.scenario.robots[0].radius
    np.testing.assert_allclose(saved.clearance[::10, 0], clearances, atol=1e-4)
    assert "12 shapes" in Path("out/report.html").read_text() and Path("out/rollout.mp4").stat().st_size > 1000


@pytest.mark.parametrize("dimension", [2, 3])
@pytest.mark.parametrize("contacts", [False, True])
@pytest.mark.full_export
@pytest.mark.slow
def test_a_saved_run_repeats_without_the_file_and_its_scene_steps_in_mujoco(room, tmp_path, dimension, contacts):
    ends = {"start": (-3, -2, 1)[:dimension], "goal": (-3.3, 1.2, 1)[:dimension]}
    rollout = mjnav.run(mjnav.load(room, {"duration": 3, "simulation.contacts": contacts}, **ends))
    mjnav.save(rollout, tmp_path / "run")
    room.unlink()
    assert mjnav.read(tmp_path / "run").scenario == rollout.scenario == pickle.loads(pickle.dumps(rollout.scenario))
    for name in ("scenario.toml", "scene.xml"):
        again = mjnav.run(mjnav.load(tmp_path / "run" / name))
        np.testing.assert_allclose(again.position, rollout.position, atol=1e-6)
        np.testing.assert_allclose(again.clearance, rollout.clearance, atol=1e-5)
    model = mujoco.MjModel.from_xml_path(str(tmp_path / "run" / "scene.xml"))
    data = mujoco.MjData(model)
    mujoco.mj_resetDataKeyframe(model, data, 0)
    mujoco.mj_step(model, data, round(3 / model.opt.timestep))
    np.testing.assert_allclose(data.body("robot0").xpos[:dimension], rollout.position[-1, 0], atol=1e-3)


def test_a_collar_keeps_clear_of_a_wall_beside_its_star(room):
    star = {"kind": "star", "center": (-2.2, -1), "radius": 0.5}
    (collar,) = prepare(trip((-3.5, -2), (-3.5, 0), world_file=room, obstacles=[star])).law.shapes.collars
    assert collar["mapped"] and collar["reach"] < 2.2 - 1.05 - 0.1


def test_a_slab_under_everything_is_a_floor_and_a_low_crate_is_not(tmp_path):
    (tmp_path / "w.xml").write_text("""<mujoco><worldbody>
      <geom name="slab" type="box" size="5 5 0.05"/><geom name="crate" type="box" size="0.5 0.5 0.02" pos="0 0 0.07"/>
    </worldbody></mujoco>""")
    assert [shape.name for shape in trip(world_file=tmp_path / "w.xml").convexes] == ["crate"]


def model(name, geometry, pose="0 0 0 0 0 0", static="true", link=""):
    collision = f"<collision name='c'><geometry>{geometry}</geometry></collision>"
    parts = f"<static>{static}</static><pose>{pose}</pose><link name='l'>{link}{collision}</link>"
    return f"<model name='{name}'>{parts}</model>"


def gazebo(tmp_path, *parts):
    (tmp_path / "yard.world").write_text(f"<sdf version='1.9'><world name='w'>{''.join(parts)}</world></sdf>")
    return tmp_path / "yard.world"


BOX = "<box><size>2 1 4</size></box>"
POST = "<cylinder><radius>0.5</radius><length>2</length></cylinder>"


def test_a_gazebo_world_is_posed_as_gazebo_poses_it(tmp_path):
    nested = (
        f"<model name='shed'><static>1</static><pose>0 9 0 0 0 0</pose>{model('bin', POST, '1 0 0 0 0 0', 0)}</model>"
    )
    path = gazebo(
        tmp_path,
        model("ground", "<plane><normal>0 0 1</normal></plane>"),
        model("crate", BOX, f"5 0 0 {np.pi / 2} 0 {np.pi / 2}", link="<pose>1 0 0 0 0 0</pose>"),
        model("moved", POST, "9 9 1 0 0 0"),
        model("cart", BOX, "0 -9 0 0 0 0", static="false"),
        nested,
        "<state><model name='moved'><pose>-3 0 1 0 0 0</pose></model></state><light/>",
    )
    scenario = trip((0, 0, 1), (0, 1, 1), world_file=path)
    bounds = {shape.name: shape.bounds for shape in scenario.convexes}
    assert list(bounds) == ["ground", "crate", "moved", "cart", "shed/bin"]
    np.testing.assert_allclose(bounds["crate"], [[3, 0, -0.5], [7, 2, 0.5]], atol=1e-12)
    np.testing.assert_allclose(bounds["moved"], [[-3.5, -0.5, 0], [-2.5, 0.5, 2]])
    np.testing.assert_allclose(bounds["shed/bin"].mean(axis=0), [1, 9, 0])
    said = " ".join(mjnav.check(scenario).warnings)
    assert "obstacles where they stand: cart" in said


@pytest.mark.parametrize(
    ("part", "message"),
    [
        ("<include><uri>model://cafe_table</uri></include>", "cannot be found: model://cafe_table"),
        (
            model("statue", "<mesh><uri>file://a.dae</uri></mesh>"),
            r"cannot be found: file://a.dae",
        ),
        (model("post", POST, "1 2 nan 0 0 0"), "post.*<pose>: write 6 finite numbers"),
        (model("post", POST, link="<pose relative_to='other'/>"), 'post.*relative to "other"'),
        (model("post", "<sphere><radius>0</radius></sphere>"), "post.*no volume"),
        (model("post", POST) + "<state><model name='post'><scale>2 2 2</scale></model></state>", "post.*scales it"),
        ("<model", "not valid XML"),
        ("", "no fixed shape"),
    ],
)
def test_what_cannot_be_resolved_is_refused_by_name(tmp_path, part, message):
    with pytest.raises(mjnav.InputError, match=f"yard.world: .*{message}"):
        trip(world_file=gazebo(tmp_path, part))


@pytest.mark.parametrize(
    ("geom", "message"),
    [
        ('<geom name="hill" type="hfield" hfield="h"/>', "hill.*cannot measure clearance to this hfield"),
        ('<geom name="ramp" type="plane" size="1 1 1" euler="10 0 0"/>', "ramp.*sloping plane"),
        ('<geom name="hair" type="cylinder" size="1e-9 1" euler="90 0 0"/>', "hair.*too thin"),
        ('<geom name="drum" type="cylinder" size="1e11 1" euler="90 0 0"/>', "w.xml.*drum.*over 1,000,000 m"),
        ('<geom size="1"/>' * 4, "4 geoms, and the limit is 3"),
    ],
)
def test_mjcf_that_cannot_be_used_is_refused_by_name(tmp_path, monkeypatch, geom, message):
    monkeypatch.setattr(world_files, "MAX_SHAPES", 3)
    asset = '<asset><hfield name="h" nrow="2" ncol="2" size="1 1 1 1"/></asset>'
    (tmp_path / "w.xml").write_text(f"<mujoco>{asset}<worldbody>{geom}</worldbody></mujoco>")
    with pytest.raises(mjnav.InputError, match=message):
        mjnav.check(trip(world_file=tmp_path / "w.xml"))


@pytest.mark.parametrize("seed", [17, 465])
@pytest.mark.slow
def test_the_ode_keeps_a_trapped_robot_in_the_plane(seed):
    rollout = mjnav.run(anything(seed)[1], "analytic")
    path = rollout.position[:, 0]
    assert rollout.verdict != "reached"
    assert distances_to_surfaces(prepare(rollout.scenario).world, path).min() > rollout.scenario.robots[0].radius
