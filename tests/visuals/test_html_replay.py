"""The HTML replay: what its scene holds, and that it plays in a browser with no network."""

import math
import sys
from contextlib import closing
from pathlib import Path
from unittest import mock

import mujoco
import numpy as np
import pytest
import shapely
import trimesh
from scipy.ndimage import binary_erosion
from scipy.spatial.transform import Rotation

import mjnav
from mjnav.visuals.html_replay.meshes import batches_of
from mjnav.visuals.html_replay.scene import ReplayScene
from mjnav.visuals.video import write_video
from mjnav.visuals.video.animation import Animation
from mjnav.visuals.video.camera import camera_for
from mjnav.visuals.video.options import VideoOptions
from mjnav.visuals.video.timing import timing_of
from tests.browser import CHROMIUM, Browser
from tests.helpers import ROOT

viser = pytest.importorskip("viser")


def trip(start=(-2.0, 0.0), goal=(2.0, 0.0), robot=(), **keys):
    robots = [{"start": start, "goal": goal, "radius": 0.3} | dict(robot)]
    keys = {"duration": 0.2, "controller": {"cruise_speed": 2.0}} | keys
    return mjnav.run(mjnav.Scenario(robots=robots, **keys))


@pytest.fixture(scope="module")
def crossing():
    return trip(duration=3.0, name="<b>hall</b>", obstacles=[{"center": [0.0, 1.5], "radius": 0.4}])


class Drawn:
    """The triangles that a replay hands to viser, in metres."""

    def __init__(self, result, style="studio"):
        self._animation = animation = Animation(result, VideoOptions(style=style))
        self._handles = []
        self._viser = mock.Mock()
        self._viser.add_batched_meshes_simple.side_effect = self._add_batch
        view = camera_for("overview", animation, timing_of(animation), (640, 360))(0.0)
        self._scene = ReplayScene(self._viser, animation, view, follows=False, has_labels=True)

    def _add_batch(self, name, vertices, faces, quaternions, positions, batched_scales, **_):
        handle = mock.Mock(batched_wxyzs=quaternions, batched_positions=positions, batched_scales=batched_scales)
        self._handles.append((name, np.asarray(vertices)[faces], handle))
        return handle

    def triangles(self, kind, time=0.0):
        """Return (count, 3, 3), for "obstacles" or for "robots and movers"."""
        self._scene.show(time, with_beams=True)
        meshes = [call.args for call in self._viser.add_mesh_simple.call_args_list]
        parts = [vertices[faces] for name, vertices, faces in meshes if kind in name]
        for name, unit, handle in self._handles:
            poses = zip(handle.batched_positions, handle.batched_wxyzs, handle.batched_scales, strict=True)
            for position, quaternion, scale in poses:
                if kind in name and scale.any():
                    parts.append(
                        unit * scale @ Rotation.from_quat(quaternion, scalar_first=True).as_matrix().T + position
                    )
        return self._animation.to_world(np.concatenate(parts))

    def from_above(self, kind, time=0.0):
        """Return the area that the triangles cover."""
        faces = shapely.polygons(self.triangles(kind, time)[..., :2])
        return shapely.union_all(faces[shapely.area(faces) > 1e-9], grid_size=1e-6)


@pytest.mark.parametrize(
    ("geom", "volume", "extents"),
    [
        ('type="sphere" size="0.5"', math.pi / 6, (1, 1, 1)),
        ('type="ellipsoid" size="1 2 3"', 8 * math.pi, (2, 4, 6)),
        ('type="cylinder" size="1 2"', 4 * math.pi, (2, 2, 4)),
        ('type="capsule" size="0.5 2"', math.pi + math.pi / 6, (1, 1, 5)),
        ('type="box" size="1 2 3"', 48, (2, 4, 6)),
    ],
)
def test_each_type_of_geom_has_its_true_size(geom, volume, extents):
    model = mujoco.MjModel.from_xml_string(f"<mujoco><worldbody><geom {geom}/></worldbody></mujoco>")
    data = mujoco.MjData(model)
    mujoco.mj_kinematics(model, data)
    (batch,) = batches_of(model, [0])
    mesh = trimesh.Trimesh(batch.vertices * batch.placement(model, data)[2], batch.faces)
    assert mesh.volume == pytest.approx(volume, rel=0.03) and mesh.extents == pytest.approx(extents, rel=0.02)


@pytest.mark.slow
def test_every_planar_shape_is_drawn_where_it_is():
    obstacles = [
        {"center": [0.0, 2.0], "radius": 0.5},
        {"kind": "ellipsoid", "center": [-3.0, 3.0], "semi_axes": [0.8, 0.3], "angle_deg": 90},
        {"kind": "polygon", "vertices": [[2.0, 2.0], [3.0, 2.0], [3.0, 3.0]]},
        {"kind": "star", "center": [0.0, -3.0], "radius": 0.6},
    ]
    parts = sorted(Drawn(trip(obstacles=obstacles)).from_above("obstacles").geoms, key=lambda part: part.centroid.y)
    star, disc, triangle, ellipse = parts
    assert (star.centroid.x, star.centroid.y) == pytest.approx((0, -3), abs=0.01)
    assert disc.bounds == pytest.approx((-0.5, 1.5, 0.5, 2.5), abs=0.01)
    assert triangle.symmetric_difference(shapely.Polygon(obstacles[2]["vertices"])).area < 1e-3
    assert ellipse.bounds == pytest.approx((-3.3, 2.2, -2.7, 3.8), abs=0.01)


@pytest.mark.slow
@pytest.mark.parametrize("style", ["studio", "dark"])
@pytest.mark.parametrize("dimension", [2, 3])
def test_a_world_file_is_drawn(tmp_path, dimension, style):
    world = tmp_path / "room.xml"
    world.write_text('<mujoco><worldbody><geom type="box" pos="0 2 1" size="1 0.5 1"/></worldbody></mujoco>')
    rollout = trip((-2.0, 0.0, 1.0)[:dimension], (2.0, 0.0, 1.0)[:dimension], world_file=str(world))
    assert Drawn(rollout, style).from_above("obstacles").bounds == pytest.approx((-1, 1.5, 1, 2.5), abs=1e-3)


@pytest.mark.slow
def test_a_maps_walls_are_as_far_from_the_robot_as_the_log_says():
    keys = {"robots.start": [1, 1], "robots.goal": [6, 9.2], "robots.radius": 0.2, "duration": 2}
    rollout = mjnav.run(mjnav.load(ROOT / "examples" / "office.yaml", keys))
    walls = Drawn(rollout).from_above("obstacles")
    distances = shapely.distance(walls, shapely.points(rollout.position[::20, 0]))
    assert distances - 0.2 == pytest.approx(rollout.clearance[::20, 0], abs=0.05)


@pytest.mark.slow
def test_the_robot_and_a_mover_are_where_the_run_has_them():
    rollout = trip(duration=1.0, obstacles=[{"center": [0.0, 2.0], "radius": 0.5, "velocity": [1.0, 0.0]}])
    drawn = Drawn(rollout)
    for sample in (0, 100):
        robot, mover = sorted(drawn.from_above("robots and movers", sample / 100).geoms, key=lambda part: part.area)
        x, y = rollout.position[sample, 0]
        assert robot.bounds == pytest.approx((x - 0.3, y - 0.3, x + 0.3, y + 0.3), abs=0.01)
        assert mover.bounds == pytest.approx((sample / 100 - 0.5, 1.5, sample / 100 + 0.5, 2.5), abs=0.01)


@pytest.mark.slow
def test_vehicles_are_drawn_with_their_own_parts():
    rover = trip(robot={"vehicle": {"kind": "wheeled"}, "heading_deg": 90})
    length, width = np.ptp(rover.vehicle.footprint.corners, axis=0)
    corners = Drawn(rover).triangles("robots and movers").reshape(-1, 3)
    assert np.ptp(corners[:, :2], axis=0) == pytest.approx((width, length), abs=0.02)
    quadrotor = trip((-2.0, 0.0, 1.0), (2.0, 0.0, 1.0), robot={"vehicle": {"kind": "multirotor"}})
    corners = Drawn(quadrotor).triangles("robots and movers").reshape(-1, 3)
    reach = np.linalg.norm(corners - (-2, 0, 1), axis=1).max()
    assert reach == pytest.approx(quadrotor.vehicle.model.radius, rel=0.1)


@pytest.mark.slow
def test_the_command_writes_one_page_and_listens_on_loopback_only(cli, crossing, monkeypatch):
    server = mock.Mock(side_effect=viser.ViserServer)
    monkeypatch.setattr(viser, "ViserServer", server)
    monkeypatch.setattr("mjnav.cli.media._open_runs", lambda folder: crossing)
    result = cli("render", "run", "--out", "replay.html")
    assert (result.status, result.out.split()) == (0, ["replay", "replay.html"])
    assert server.call_args.kwargs["host"] == "127.0.0.1"
    page = Path("replay.html").read_text(encoding="utf-8")
    assert "<title>&lt;b&gt;hall&lt;/b&gt;</title>" in page and "<b>hall" not in page
    assert "--overwrite" in cli("render", "run", "--out", "replay.html").err


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"split": True}, "no `split`"),
        ({"size": (640, 360)}, "no `size`"),
        ({"at": 1}, "a still"),
        ({"to": 9}, "0 to 3"),
    ],
)
def test_options_that_do_not_apply_are_refused(crossing, tmp_path, options, message):
    with pytest.raises(mjnav.InputError, match=message):
        mjnav.render(crossing, tmp_path / "replay.html", **options)


@pytest.mark.slow
def test_a_long_replay_has_fewer_frames_and_says_so(crossing, tmp_path, monkeypatch):
    monkeypatch.setattr("mjnav.visuals.html_replay.writing._MAX_FRAMES", 40)
    frames = []
    options = VideoOptions(from_=1, to=3)
    (message,) = write_video(crossing, tmp_path / "replay.html", options, lambda done, total: frames.append(done))
    assert len(frames) == 39 and "20 frames a second" in message
    assert "It covers 1 to 3 s of the run" in (tmp_path / "replay.html").read_text(encoding="utf-8")


def test_without_viser_the_error_names_the_extra(crossing, tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "viser", None)
    with pytest.raises(mjnav.SetupError, match=r"pip install '\.\[replay\]'"):
        mjnav.render(crossing, tmp_path / "replay.html")
    assert not list(tmp_path.iterdir())


def robot_in(picture):
    """Return the centre (x, y) of the first robot's orange disc, in pixels. Its path is too thin to count."""
    red, green, blue = np.moveaxis(picture.astype(int), 2, 0)
    is_orange = (red > green + 25) & (green > blue + 25)
    rows, columns = np.nonzero(binary_erosion(is_orange, iterations=4))
    return (columns.mean(), rows.mean()) if len(rows) else None


@pytest.mark.slow
@pytest.mark.skipif(not CHROMIUM, reason="Chromium is not installed")
def test_the_replay_plays_in_a_browser_with_no_network(crossing, tmp_path):
    page = tmp_path / "replay.html"
    mjnav.render(crossing, page, camera="top", hud="none")
    width, height = 400, 300
    with closing(Browser(tmp_path / "profile", (width, height))) as browser:

        def clock():
            return float(browser.value_of("document.querySelector('input[inputmode]')?.value") or 0)

        def robot_once(condition):
            return browser.wait_for(lambda: (place := robot_in(browser.picture())) and condition(*place) and place)

        browser.call("Page.navigate", url=page.as_uri())
        browser.wait_for(lambda: clock() > 0)  # It plays by itself.
        browser.value_of("document.head.insertAdjacentHTML('beforeend', '<style>[role=alert] {display: none}</style>')")
        track = browser.value_of("document.querySelector('.mantine-Slider-track').getBoundingClientRect().toJSON()")
        middle = track["y"] + track["height"] / 2

        browser.drag((track["left"] + 9, middle), (0, middle))
        browser.wait_for(lambda: clock() == 0)
        start = robot_once(lambda x, y: x < 0.35 * width)
        browser.drag((track["right"] - 4, middle), (track["right"] - 4, middle))
        end = robot_once(lambda x, y: x > 0.65 * width)
        assert clock() > crossing.arrival_times[0] - 0.1 and end[1] == pytest.approx(start[1], abs=5)

        browser.drag((width / 2, 30), (width / 2 + 12, 30))  # Orbiting turns the world about the vertical.
        robot_once(lambda x, y: abs(y - end[1]) > 20)
        assert [url for url in browser.requests if not url.startswith(("data:", "blob:"))] == [page.as_uri()]
        assert browser.errors == []


def test_red_rays_surround_a_collision():
    scenario = trip(obstacles=[{"center": [0.0, 0.0], "radius": 0.5}]).scenario.updated({"duration": 5})
    drawn = Drawn(mjnav.run(scenario, controller=lambda measurement: np.array([2.0, 0.0])))
    (rays,) = [call.args[1] for call in drawn._viser.add_line_segments.call_args_list if "collisions" in call.args[0]]
    assert drawn._animation.to_world(rays).mean(axis=(0, 1))[:2] == pytest.approx([-0.8, 0], abs=1e-3)
