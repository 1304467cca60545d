"""A Gazebo mesh is concave. Clearance to it is never overstated, and is within 5 mm."""

import shutil

import numpy as np
import pytest
import trimesh
from scipy.spatial.transform import Rotation

import mjnav
from mjnav.geometry.convex import Convex
from mjnav.planning.routes import distances_to_surfaces
from mjnav.world import pieces
from mjnav.world.clearance import build_world
from tests.formats import sdf_parts as sdf
from tests.helpers import trip
from tests.world.buildings import block, contents, distances_in_band, distances_in_space, level_sheet, sheet, table

GROUND = Convex("ground", "plane", (0.0, 0.0, 0.0))
AUTO = {"route": "auto", "height": 0.3}
CRUISE = {"cruise_speed": 1.0}


def tilted(triangles, seed):
    return triangles @ Rotation.random(random_state=seed).as_matrix() + [0.1, -0.2, 0.3]


def soup():
    generator = np.random.default_rng(1)
    triangles = generator.uniform(-1, 1, (25, 1, 3)) + generator.normal(0, 0.25, (25, 3, 3))
    needle = [[0, 0, 0.1], [1, 1, 0.4], [0.5, 0.5, 0.25]]
    return np.concatenate([triangles, [needle, [[-1, 1, 0.2]] * 3]])


def dented_cube():
    """Closed, and convex but for a dent of 2 cm in one face."""
    cube = trimesh.creation.box().subdivide().subdivide()
    vertices = np.array(cube.vertices)
    vertices[np.abs(vertices - [0.5, 0, 0.25]).max(axis=1) < 1e-9, 0] -= 0.02
    return vertices[cube.faces]


MESHES = {
    "table": table,
    "tilted table": lambda: tilted(table(), 2),
    "ring": lambda: tilted(np.array(trimesh.creation.torus(0.8, 0.2, 12, 6).triangles), 3),
    "open box": lambda: tilted(block([-0.7] * 3, [0.7] * 3)[2:], 4),
    "dented cube": dented_cube,
    "ball": lambda: np.array(trimesh.creation.icosphere(2, 0.7).triangles),
    "soup": soup,
}


def measured(scenario, points):
    return distances_to_surfaces(build_world((0, 0, 0), 100, [0.1], scenario.sources), points)


def points_around(triangles, count):
    """Points on the triangles, and others a few centimetres and decimetres off them."""
    generator = np.random.default_rng(0)
    chosen = triangles[generator.integers(len(triangles), size=count)]
    on_surface = np.sum(chosen * generator.dirichlet([0.3] * 3, count)[..., None], axis=1)
    return on_surface + generator.normal(size=(count, 3)) * generator.choice([0, 0.02, 0.3], (count, 1))


def assert_just_below(found, exact):
    assert (found <= exact + 1e-9).all()
    assert (exact - found)[found > 0].max() < 0.005
    assert (found > 0).mean() > 0.15


@pytest.mark.parametrize("name", MESHES)
def test_clearance_in_3d_is_the_distance_to_the_triangles(name):
    triangles = MESHES[name]()
    points = points_around(triangles, 250)
    found = measured(trip((5, 0, 0), (6, 0, 0), world_file=contents(mesh=triangles)), points)
    exact = distances_in_space(triangles, points)
    assert_just_below(found, exact)
    if name in ("ring", "open box", "dented cube", "soup"):  # Nothing but their surfaces is solid.
        assert (exact - found).max() < 0.005


@pytest.mark.parametrize("height", [0.3, 0.72])
@pytest.mark.parametrize("name", MESHES)
def test_clearance_in_2d_is_the_distance_to_what_lies_below_the_robots_top(name, height):
    triangles = MESHES[name]()
    points = points_around(triangles, 400)[:, :2]
    scenario = trip((5, 0), (6, 0), {"height": height}, world_file=contents(GROUND, mesh=triangles))
    assert_just_below(measured(scenario, points), distances_in_band(triangles, points, 0.001, height))


def test_pieces_do_not_multiply_with_the_triangles():
    room = trimesh.creation.annulus(2, 2.2, 1, sections=4)
    for ends in [((0, 0), (1, 0)), ((0, 0, 0), (1, 0, 0))]:
        meshes = room, room.subdivide().subdivide()
        coarse, fine = (trip(*ends, world_file=contents(GROUND, room=np.array(each.triangles))) for each in meshes)
        assert len(fine.convexes) == len(coarse.convexes)


@pytest.mark.parametrize("ends", [((-2, 0), (2, 0.5)), ((-2, 0, 1), (2, 0.5, 1))])
def test_a_closed_mesh_around_the_whole_trip_is_a_room(ends):
    building = np.concatenate([block([-3, -2, 0], [3, 2, 2.5]), block([-0.2, -0.2, 0], [0.2, 0.6, 2.5])])
    scenario = trip(*ends, AUTO, world_file=contents(building=building), controller=CRUISE)
    rollout = mjnav.run(scenario)
    assert rollout.verdict == "reached" and rollout.min_clearance_against == 'geom "building"'
    path = rollout.position[:, 0]
    exact = distances_in_space(building, path[::5]) if len(ends[0]) == 3 else distances_in_band(building, path, 0.1, 1)
    assert 0 <= exact.min() - 0.1 - rollout.min_clearance < 0.006


@pytest.mark.parametrize("ends", [((4, 0), (0.8, 0)), ((4, 0, 0.1), (0.8, 0, 0.1))])
@pytest.mark.parametrize("shape", [trimesh.creation.box([3, 3, 3]), trimesh.creation.annulus(0.2, 1.5, 2, sections=8)])
def test_a_goal_inside_a_closed_mesh_is_refused(ends, shape):
    scenario = trip(*ends, {"height": 0.3}, world_file=contents(GROUND, tank=np.array(shape.triangles)))
    scenario = scenario.updated({"robots.radius": 0.05})
    with pytest.raises(mjnav.InputError, match=r'robots\.0\.goal: the robot is inside geom "tank"'):
        mjnav.check(scenario)


@pytest.mark.parametrize("dimension", [2, 3])
@pytest.mark.slow
def test_a_point_robot_cannot_pass_through_a_wall_of_no_thickness(dimension):
    wall = sheet([0, -2, -1], [0, 2, -1], [0, 2, 1], [0, -2, 1])
    robot = {"radius": 0, "velocity": (20, 0, 0)[:dimension]}
    ends = (-1, 0.1, 0)[:dimension], (3, 0, 0)[:dimension]
    hardware = {"force_limit": 1.0}
    rollout = mjnav.run(trip(*ends, robot, world_file=contents(wall=wall), hardware=hardware, gravity=[0] * dimension))
    assert rollout.verdict == "collided" and 'hit geom "wall"' in rollout.reason


FLOORS = {
    "slab": ([], block([-5, -5, -0.09], [5, 5, 0.034]), 0.034),
    "slab on the ground": ([GROUND], block([-5, -5, 0], [5, 5, 0.2]), 0.2),
    "sheet": ([], level_sheet(5, 0.0), 0.0),
    "sheet wound downwards": ([GROUND], level_sheet(5, 0.02)[:, ::-1], 0.02),
    "upper storey": ([], block([-5, -5, 3], [5, 5, 3.2]), 3.2),
    "block": ([], block([-5, -5, -4], [5, 5, 0]), 0.0),
}


@pytest.mark.parametrize("is_one_mesh", [False, True])
@pytest.mark.parametrize("floor", FLOORS)
def test_heights_are_measured_from_a_floor_that_is_a_mesh(floor, is_one_mesh):
    ground, triangles, level = FLOORS[floor]
    rest = [table(level), block([3, 3, level], [4, 4, level + 0.01]), block([-5, -5, level + 2], [5, 5, level + 2.1])]
    meshes = {"all": np.concatenate([triangles, *rest])}
    if not is_one_mesh:
        meshes = dict(zip(["floor", "table", "rug", "roof"], [triangles, *rest], strict=True))
    probes = np.array([[0, 0], [3.5, 2.9]])
    for height, at_the_table in [(0.69, np.hypot(0.45, 0.95)), (0.71, 0)]:
        scenario = trip((-2, 0), (2, 0), {"height": height}, world_file=contents(*ground, **meshes))
        assert measured(scenario, probes).clip(0) == pytest.approx([at_the_table, 0.1], abs=0.005)


@pytest.mark.parametrize("ground", [[], [GROUND]])
@pytest.mark.parametrize(
    "furniture",
    [
        np.concatenate([block([-3, -3, 0.15], [3, 3, 0.2]), block([2.9, 2.9, 0], [3, 3, 0.15])]),  # a low table
        block([-2.5, -0.5, 0], [-1.5, 0.5, 0.04]),  # a pallet under the start alone
    ],
)
def test_furniture_at_the_start_is_not_the_floor(ground, furniture):
    world = contents(*ground, floor=level_sheet(5, 0.0), furniture=furniture)
    with pytest.raises(mjnav.InputError, match='start: the robot is inside geom "furniture"'):
        mjnav.check(trip((-2, 0), (2, 0), {"height": 0.3}, world_file=world))


def test_a_low_obstacle_beside_a_raised_floor_is_kept():
    world = contents(GROUND, deck=block([-3, -1, 0], [3, 1, 0.2]), kerb=block([0, 2, 0], [1, 2.2, 0.1]))
    scenario = trip((-2, 0), (2, 0), {"height": 0.3}, world_file=world)
    assert set(map(pieces.whole_name, scenario.convexes)) == {"kerb"}
    assert any("its edges are not obstacles" in warning for warning in mjnav.check(scenario).warnings)


def test_too_many_flat_faces_are_refused_in_3d_only(monkeypatch):
    monkeypatch.setattr(pieces, "MAX_FLAT_FACES", 20)
    world = contents(shards=soup())
    assert trip((5, 0), (6, 0), world_file=world).convexes
    with pytest.raises(mjnav.InputError, match=r'27 flat faces, and in 3D the limit is 20: simplify "shards"'):
        mjnav.check(trip((5, 0, 0), (6, 0, 0), world_file=world))


@pytest.mark.slow
def test_a_saved_run_repeats_without_the_worlds_folders(tmp_path):
    meshes = {"floor": block([-3, -3, -0.1], [3, 3, 0.03]), "table": table(0.03)}
    for name, triangles in meshes.items():
        stl = trimesh.Trimesh(**trimesh.triangles.to_kwargs(triangles)).export(file_type="stl")
        sdf.write(tmp_path / "package" / "worlds" / f"{name}.stl", stl)
    path = sdf.write_world(
        tmp_path / "package", *(sdf.model(n, sdf.link(geometry=sdf.mesh(f"{n}.stl"))) for n in meshes)
    )
    scenario = trip((-2, 0), (2, 0.7), AUTO, world_file=path, controller=CRUISE)
    shutil.rmtree(tmp_path / "package")
    rollout = mjnav.run(scenario)
    mjnav.save(rollout, tmp_path / "here")
    shutil.move(tmp_path / "here", tmp_path / "there")
    again = mjnav.load(tmp_path / "there" / "scenario.toml")
    assert again.world_file == scenario.world_file
    assert np.array_equal(mjnav.run(again).position, rollout.position)
    exported = mjnav.run(mjnav.load(tmp_path / "there" / "scene.xml"))
    assert exported.min_clearance == pytest.approx(rollout.min_clearance, abs=1e-6)
    assert exported.min_clearance_against == 'geom "table"'
    (tmp_path / "there" / "scenario.world.npy").write_bytes(b"damaged")
    with pytest.raises(mjnav.InputError, match=r"scenario\.world\.npy, which is missing or damaged"):
        mjnav.load(tmp_path / "there" / "scenario.toml")
