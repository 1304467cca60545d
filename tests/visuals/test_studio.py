"""The studio style: its sky and shadows, buildings and their cutaway, smooth walls, hidden paths and the crane."""

import dataclasses
import shutil

import numpy as np
import pytest
import shapely
from PIL import Image

import mjnav
from mjnav.formats.mesh_files import TexturedMesh
from mjnav.geometry.occupancy import OccupancyMap
from mjnav.scenario.toml_file import fingerprint
from mjnav.support.gl import opengl
from mjnav.visuals.video import VideoOptions, write_video
from mjnav.visuals.video.animation import Animation
from mjnav.visuals.video.banners import caption_at
from mjnav.visuals.video.building import _split
from mjnav.visuals.video.camera import camera_for
from mjnav.visuals.video.display import DisplayModel
from mjnav.visuals.video.marks import Marks
from mjnav.visuals.video.occlusion import visible_parts
from mjnav.visuals.video.renderer import SceneRenderer
from mjnav.visuals.video.studio import sun_direction
from mjnav.visuals.video.theme import DARK, STUDIO
from mjnav.visuals.video.timing import timing_of
from mjnav.visuals.video.walls import wall_meshes
from tests.visuals.test_video import orange, scenario

SIZE = (400, 300)
POSTER = "mtllib poster.mtl\nusemtl a\nv -1 0 0\nv 1 0 0\nv 1 0 1\nv -1 0 1\n"
POSTER += "vt 0 0\nvt 1 0\nvt 1 1\nvt 0 1\nf 1/1 2/2 3/3 4/4\n"


def studio(result, camera):
    animation = Animation(result, VideoOptions(camera=camera, style="studio"))
    return animation, camera_for(camera, animation, timing_of(animation), SIZE)


def drawn(animation, views, *times):
    """The picture and the depth buffer after the last of the times, without marks."""
    with opengl():
        renderer = SceneRenderer(DisplayModel(animation, views(times[0])), views(times[0]), 0.5)
        for time in times:
            renderer.draw(time, views(time))
        renderer.close()
    return np.asarray(renderer.picture, int)[..., :3], renderer.depth


def color_at(picture, view, point):
    x, y = view.pixels(point).astype(int)
    return picture[-1 - y, x]


def box(name, pose, size, visual=""):
    geometry = f"<geometry><box><size>{size}</size></box></geometry>"
    link = f'<link name="link"><collision name="c">{geometry}</collision>{visual}</link>'
    return f'<model name="{name}"><static>true</static><pose>{pose} 0 0 0</pose>{link}</model>'


def run_in(folder, *models, **keys):
    world = f'<sdf version="1.9"><world name="w"><include><uri>model://ground_plane</uri></include>{"".join(models)}'
    (folder / "room.world").write_text(world + "</world></sdf>")
    robots = [{"start": (-2, 0), "goal": (2, 0), "radius": 0.2, "height": 0.4}]
    settings = {"duration": 8, "controller": {"cruise_speed": 1}}
    return mjnav.run(mjnav.Scenario(world_file=folder / "room.world", robots=robots, **settings, **keys))


@pytest.fixture(scope="module")
def flight():
    return mjnav.run(mjnav.Scenario(robots=[{"start": (-2, 0, 1), "goal": (2, 0, 2), "radius": 0.2}], duration=30))


@pytest.fixture
def gallery(tmp_path):
    """A wall with a poster, red above and green below, whose texture is where Gazebo keeps it."""
    (tmp_path / "meshes").mkdir()
    (tmp_path / "materials" / "textures").mkdir(parents=True)
    (tmp_path / "meshes" / "poster.obj").write_text(POSTER)
    (tmp_path / "meshes" / "poster.mtl").write_text("newmtl a\nmap_Kd poster.png\n")
    texture = Image.new("RGB", (16, 16), "lime")
    texture.paste("red", (0, 0, 16, 8))
    texture.save(tmp_path / "materials" / "textures" / "poster.png")
    mesh = "<geometry><mesh><uri>meshes/poster.obj</uri></mesh></geometry>"
    visual = f'<visual name="v"><pose>0 0 -0.5 0 0 0</pose>{mesh}</visual>'
    return run_in(tmp_path, box("wall", "0 1 0.5", "2 0.02 1", visual))


def test_the_default_style_follows_the_camera(flight):
    themes = [Animation(flight, VideoOptions(camera=camera)).theme for camera in ("auto", "chase", "top")]
    assert themes == [STUDIO, STUDIO, DARK]


def test_there_is_a_sky_and_the_shadow_falls_along_the_suns_rays(flight):
    animation, views = studio(flight, "overview")
    view = views(0)
    picture, _ = drawn(animation, views, 3, 8)
    assert (picture[0, :, 2] > picture[0, :, 0] + 40).all()
    sun = sun_direction(view)
    places = [animation.primary.at(time)[0] for time in (8, 3)]
    now, earlier = (
        color_at(picture, view, each - (each[2] - animation.floor_height) / sun[2] * sun) for each in places
    )
    assert now.sum() < 0.85 * earlier.sum()
    assert (np.abs(picture - drawn(animation, views, 8)[0]).max(axis=2) > 24).sum() < 10


def test_a_line_between_two_far_points_is_hidden_only_behind_the_robot(flight):
    animation, views = studio(flight, "overview")
    view = views(0)
    _, depth = drawn(animation, views, 5)
    place = animation.primary.at(5)[0]
    width = 2 * animation.radii[0] * view.magnification(place)
    for factor, expected in ((1.1, width), (0.9, 0)):
        line = view.eye + factor * (place - view.eye) + np.outer([-1000, 1000], view.axes[0])
        visible, hidden = visible_parts(line, view, depth)
        assert np.nanmax(visible[:, 0]) - np.nanmin(visible[:, 0]) >= SIZE[0]
        assert 2 * np.isfinite(hidden[:, 0]).sum() == pytest.approx(expected, abs=5)


@pytest.mark.blank_plots
@pytest.mark.slow
def test_a_saved_run_shows_its_worlds_texture_upright(gallery, tmp_path):
    mjnav.save(gallery, tmp_path / "run")
    animation, views = studio(mjnav.read(tmp_path / "run"), "overview")
    picture, _ = drawn(animation, views, 0)
    upper, lower = (
        color_at(picture, views(0), point) for point in animation.to_display([(0.4, 1, 0.8), (0.4, 1, 0.2)])
    )
    assert upper[0] > 2 * upper[1] and lower[1] > 2 * lower[0]


@pytest.mark.parametrize(
    ("change", "message"), [("mesh", "cannot be read"), ("pose", "changed"), ("all", "room.world")]
)
@pytest.mark.slow
def test_a_world_whose_files_changed_is_drawn_as_it_was_run(gallery, tmp_path, change, message):
    world = tmp_path / "room.world"
    if change == "mesh":
        shutil.rmtree(tmp_path / "meshes")
    elif change == "pose":
        world.write_text(world.read_text().replace("0 1 0.5", "0 2 0.5"))
    else:
        world.unlink()
    (said,) = write_video(gallery, tmp_path / "a.png", VideoOptions(SIZE, camera="overview"))
    assert message in said and "collision shapes" in said
    boxes = studio(gallery, "overview")[0].building.boxes
    assert [*boxes[:, 0].min(axis=0)[:2], *boxes[:, 1].max(axis=0)] == pytest.approx([-1, 0.99, 1, 1.01, 1], abs=1e-6)


def test_a_link_with_only_a_visual_is_drawn_in_its_colour(tmp_path):
    shape = "<geometry><box><size>1 1 1</size></box></geometry><material><diffuse>0 1 0 1</diffuse></material>"
    link = f'<link name="l"><visual name="v">{shape}</visual></link>'
    plant = f'<model name="plant"><pose>0 -2 0.5 0 0 0</pose>{link}</model>'
    building = studio(run_in(tmp_path, box("wall", "0 1 0.5", "1 0.1 1"), plant), "overview")[0].building
    assert [part.color for block in building.blocks for part in block] == [(0, 1, 0, 1), None]


def test_where_a_world_lies_does_not_change_its_fingerprint(gallery):
    contents = dataclasses.replace(gallery.scenario.world_file, origin=None)
    assert fingerprint(gallery.scenario.model_copy(update={"world_file": contents})) == fingerprint(gallery.scenario)


@pytest.mark.slow
def test_walls_and_the_roof_never_hide_the_robot_or_hold_the_camera(tmp_path):
    walls = [box(f"wall{y}", f"0 {y} 1.25", "12 2 2.5") for y in (-1.6, 1.6)]
    rollout = run_in(tmp_path, *walls, box("roof", "0 0 2.6", "12 6 0.2"), box("table", "0 0 0.7", "1 1 0.05"))
    animation, views = studio(rollout, "chase")
    times = np.linspace(0, timing_of(animation).end, 300)
    _, y, z = animation.to_world(np.array([views(time).eye for time in times])).T
    assert not ((np.abs(y) > 0.6) & (np.abs(y) < 2.6) & (z < 2.5)).any()
    assert np.abs(np.diff([y, z])).max() < 0.05
    assert any(low[2] == pytest.approx(0.675) for low, _ in animation.building.boxes)
    under_table = float(np.interp(0, rollout.position[:200, 0, 0], rollout.time[:200]))
    for camera in ("chase", "overview", "top"):
        animation, views = studio(rollout, camera)
        center = animation.primary.at(under_table)[0] + [0, 0, animation.radii[0]]
        assert orange(color_at(drawn(animation, views, under_table)[0], views(under_table), center)), camera


def test_cutting_triangles_keeps_their_area_and_their_texture():
    triangles = np.random.default_rng(0).normal(size=(200, 3, 3))
    (below,), (above,) = _split([TexturedMesh(triangles, None, b"png", 2 * triangles[..., :2])], 2, 0.3)

    def area_vector(corners):
        return np.cross(corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0]).sum(axis=0)

    assert area_vector(below.triangles) + area_vector(above.triangles) == pytest.approx(area_vector(triangles))
    assert (below.triangles[..., 2].max(), above.triangles[..., 2].min()) == pytest.approx((0.3, 0.3))
    assert above.uv == pytest.approx(2 * above.triangles[..., :2])


def test_a_round_column_on_a_map_is_round_and_a_square_one_stays_square():
    y, x = (np.mgrid[:120, :160] + 0.5) * 0.05 - np.array([3, 4])[:, None, None]
    blocked = (np.hypot(x + 1, y - 1.5) < 0.4) | ((np.abs(x - 1) < 0.3) & (np.abs(y - 1.5) < 0.3))
    rollout = mjnav.run(scenario(obstacles=[], duration=0.1))
    mapped = rollout.scenario.model_copy(update={"map_file": OccupancyMap(blocked, 0.05, (-4.0, -3.0, 0.0))})
    animation, _ = studio(dataclasses.replace(rollout, scenario=mapped), "overview")
    mesh, _ = wall_meshes(animation, animation.walls)
    tops = animation.to_world(mesh.vertices[mesh.normals[:, 2] == 1])[:, :2].reshape(-1, 3, 2)
    walls = shapely.union_all(shapely.polygons(tops), grid_size=1e-5)
    column, square = (walls & shapely.Point(x, 1.5).buffer(0.6) for x in (-1, 1))
    assert column.length == pytest.approx(2 * np.pi * 0.4, rel=0.03)  # Its staircase is 27% longer.
    assert (square.length, square.area) == pytest.approx((2.4, 0.36), rel=1e-3)


def test_the_shape_that_was_hit_is_outlined_though_its_visual_is_smaller(tmp_path):
    post = '<visual name="v"><geometry><box><size>0.02 0.02 1</size></box></geometry></visual>'
    world = run_in(tmp_path, box("shelf", "0 0.4 0.5", "1 1 1", post), box("far", "0 -3 0.5", "1 1 1")).scenario
    crash = mjnav.run(world, controller=lambda measurement: np.array([2.0, 0.0]))
    animation, views = studio(crash, "chase")
    time = crash.min_clearance_time
    _, outline = [mark for mark in Marks(animation, time, views(time), 1.0) if mark.color == STUDIO.bad]
    hit = shapely.MultiPoint(animation.to_world(outline.points[np.isfinite(outline.points[:, 0]), :])[:, :2])
    assert hit.bounds == pytest.approx((-0.5, -0.1, 0.5, 0.9), abs=0.01)
    assert caption_at(animation, timing_of(animation), time) == f"Collision at {time:.4g} s"
    assert not caption_at(animation, timing_of(animation), time - 0.01)
