import dataclasses
import math
import os
import subprocess
import sys

import imageio_ffmpeg
import numpy as np
import pytest
from PIL import ImageColor

import mjnav
from mjnav.results.folder import write_rollout
from mjnav.support.gl import opengl
from mjnav.visuals.palette import robot_color
from mjnav.visuals.video import VideoOptions, render, write_video
from mjnav.visuals.video.animation import Animation
from mjnav.visuals.video.camera import camera_for
from mjnav.visuals.video.display import DisplayModel
from mjnav.visuals.video.marks import Label, Marks
from mjnav.visuals.video.options import FRAME_RATE
from mjnav.visuals.video.readings import extra_readings
from mjnav.visuals.video.renderer import SceneRenderer
from mjnav.visuals.video.theme import DARK
from mjnav.visuals.video.timing import timing_of
from mjnav.visuals.video.writing import still

VERDICT_FRAMES = 45
SMALL = (320, 180)
CAMERAS = ("top", "overview", "follow")
TRIP = {"start": (-3, -0.5), "goal": (3, 0.5), "radius": 0.2}
linux_only = pytest.mark.skipif(sys.platform != "linux", reason="EGL is Linux's")


def scenario(**keys):
    obstacles = [{"center": (0, 0.3), "radius": 0.8}]
    return mjnav.Scenario(**{"duration": 200, "robots": [TRIP], "obstacles": obstacles, **keys})


@pytest.fixture(scope="module")
def planar():
    return mjnav.run(scenario())


@pytest.fixture(scope="module")
def spatial():
    return mjnav.run(mjnav.load("spheres3d"))


@pytest.fixture(scope="module")
def saved(planar, tmp_path_factory):
    folder = tmp_path_factory.mktemp("video") / "run"
    write_rollout(folder, planar, scene_xml="")
    return folder


def decode(path):
    reader = imageio_ffmpeg.read_frames(str(path))
    meta = next(reader)
    return meta, [np.frombuffer(frame, np.uint8).reshape(*meta["size"][::-1], 3) for frame in reader]


def where(picture, color, tolerance=40):
    return np.abs(np.asarray(picture, int)[..., :3] - ImageColor.getrgb(color)).max(axis=-1) <= tolerance


def orange(picture):
    """Robot 0's hue, however it is lit."""
    red, green, blue = np.moveaxis(np.asarray(picture, int)[..., :3], -1, 0)
    return (red > 110) & (red > 1.3 * green) & (green > 1.3 * blue)


def bodies(rollout, camera, times, size=(480, 360)):
    """MuJoCo's picture at each time, without marks, and the view."""
    animation = Animation(rollout)
    views = camera_for(camera, animation, timing_of(animation), size)
    with opengl():
        renderer = SceneRenderer(DisplayModel(animation, views(times[0])), views(times[0]), 0.5)
        pictures = []
        for time in times:
            renderer.draw(time, views(time))
            pictures.append((np.array(renderer.picture), views(time)))
        renderer.close()
    return pictures


def python(*arguments, **environment):
    inherited = {k: v for k, v in os.environ.items() if k not in ("DISPLAY", "WAYLAND_DISPLAY", "MUJOCO_GL")}
    command = [sys.executable, *map(str, arguments)]
    return subprocess.run(command, env=inherited | environment, capture_output=True, text=True, timeout=120)


def test_the_file_is_h264_of_the_exact_size_and_covers_the_run(planar, tmp_path):
    path = tmp_path / "new" / "clip.mp4"
    calls = []
    write_video(planar, path, VideoOptions((322, 182), speed=200), lambda *counts: calls.append(counts))
    meta, frames = decode(path)
    assert (meta["size"], meta["codec"], meta["fps"]) == ((322, 182), "h264", FRAME_RATE)
    assert meta["pix_fmt"].startswith("yuv420p")
    assert len(frames) == FRAME_RATE + 1 + VERDICT_FRAMES
    assert calls == [(done + 1, len(frames)) for done in range(len(frames))]
    assert path.read_bytes().index(b"moov") < path.read_bytes().index(b"mdat")
    assert orange(frames[FRAME_RATE]).sum() > orange(frames[0]).sum() > 0
    assert where(frames[-1], DARK.good, 70).sum() > where(frames[FRAME_RATE], DARK.good, 70).sum()
    assert list(path.parent.iterdir()) == [path]


def test_by_default_the_trip_fills_a_short_clip(planar):
    timing = timing_of(Animation(planar))
    assert planar.arrival_times[0] < timing.end < 1.1 * planar.arrival_times[0]
    assert 10 <= (len(timing.instants()) + VERDICT_FRAMES) / FRAME_RATE <= 15


def test_a_stalled_clip_ends_with_the_motion():
    robots = [{"start": (-3, 0), "goal": (3, 0)}]
    obstacles = [{"center": (0, 0), "radius": 1}]
    rollout = mjnav.run(scenario(robots=robots, obstacles=obstacles))
    assert rollout.verdict == "stalled"
    assert 2 < timing_of(Animation(rollout)).end < 20


@pytest.mark.parametrize("camera", CAMERAS)
@pytest.mark.slow
def test_the_robot_is_seen_among_200_spheres(spatial, camera):
    animation = Animation(spatial)
    times = np.linspace(0, 30, 16)
    for time, (picture, view) in zip(times, bodies(spatial, camera, times), strict=True):
        x, y = view.pixels(animation.primary.at(time)[0]).astype(int)
        assert orange(picture)[view.size[1] - 1 - y, x], time


def test_the_body_is_drawn_at_its_true_size(planar):
    animation = Animation(planar)
    [(picture, view)] = bodies(planar, "top", [0])
    radius = animation.radii[0] * view.magnification(view.lookat)
    assert math.sqrt(orange(picture).sum() / math.pi) == pytest.approx(radius, abs=0.5)


@pytest.mark.parametrize(
    ("shape", "area"),
    [
        ({"kind": "star", "center": (0, 0), "radius": 1, "depth": 0.3}, math.pi * (1 + 0.3**2 / 2)),
        ({"kind": "ellipsoid", "center": (0, 0), "semi_axes": (1.2, 0.5), "angle_deg": 30}, math.pi * 0.6),
        ({"kind": "polygon", "vertices": [(-1, -1), (1, -1), (1, 0), (0, 0), (0, 1), (-1, 1)]}, 3),
    ],
)
def test_concave_shapes_are_not_drawn_as_their_convex_hulls(planar, shape, area):
    obstacles = mjnav.Scenario(robots=[TRIP], obstacles=[shape]).obstacles
    rollout = dataclasses.replace(planar, scenario=planar.scenario.model_copy(update={"obstacles": obstacles}))
    [(picture, view)] = bodies(rollout, "top", [0])
    pixel = Animation(rollout).scale / view.magnification(view.lookat)
    assert where(picture[60:300, 120:360], DARK.obstacle, 55).sum() * pixel**2 == pytest.approx(area, rel=0.03)


@pytest.mark.parametrize("camera", ["top", "overview"])
@pytest.mark.slow
def test_redrawing_only_what_changed_gives_the_whole_picture(spatial, camera):
    patched = bodies(spatial, camera, np.linspace(0, 12, 25))[-1][0]
    fresh = bodies(spatial, camera, [12])[0][0]
    assert (np.abs(patched.astype(int) - fresh).max(axis=2) > 24).sum() < 10


@pytest.mark.parametrize(("factor", "offset"), [(0.01, 0), (100, 0), (1, 1e6)])
def test_the_picture_does_not_depend_on_the_size_or_place_of_the_world(planar, factor, offset):
    def moved(point):
        return tuple(factor * np.array(point) + offset)

    other = scenario(
        robots=[{"start": moved(TRIP["start"]), "goal": moved(TRIP["goal"]), "radius": 0.2 * factor}],
        obstacles=[{"center": moved((0, 0.3)), "radius": 0.8 * factor}],
        workspace_center=moved(planar.scenario.workspace_center),
        workspace_radius=planar.scenario.workspace_radius * factor,
        goal_tolerance=0.1 * factor,
    )
    rollout = dataclasses.replace(planar, scenario=other, position=factor * planar.position + offset)
    [(expected, _)] = bodies(planar, "top", [9])
    [(picture, _)] = bodies(rollout, "top", [9])
    assert (np.abs(picture.astype(int) - expected).max(axis=2) > 40).sum() < 10


@pytest.mark.parametrize("camera", CAMERAS)
def test_a_point_robot_in_an_empty_world_is_marked(camera):
    rollout = mjnav.run(scenario(robots=[TRIP | {"radius": 0}], obstacles=[], duration=1))
    assert orange(still(rollout, 0, VideoOptions((640, 360), camera=camera)))[:, 150:].sum() > 5


def test_thousands_of_obstacles_are_all_drawn(planar):
    centers = np.stack(np.meshgrid(np.linspace(-2, 2, 60), np.linspace(-1.5, 1.5, 50)), axis=-1).reshape(-1, 2)
    obstacles = tuple(mjnav.Sphere(center=tuple(center), radius=0.025) for center in centers)
    rollout = dataclasses.replace(planar, scenario=planar.scenario.model_copy(update={"obstacles": obstacles}))
    [(picture, view)] = bodies(rollout, "top", [0], (960, 720))
    x, y = view.pixels(Animation(rollout).obstacle_centers).astype(int).T
    assert where(picture, DARK.obstacle)[719 - y, x].all()


@pytest.mark.parametrize("samples", [1, 3])
def test_a_run_that_diverged_at_once_has_a_video(planar, tmp_path, samples):
    log = {name: values[:samples].copy() for name, values in planar.arrays.items()}
    log["position"][1:2] = 1e200
    log["position"][2:] = np.nan
    log["clearance"][1:] = np.nan
    render(dataclasses.replace(planar, verdict=mjnav.Verdict.DIVERGED, **log), tmp_path / "clip.mp4", size=SMALL)
    frames = decode(tmp_path / "clip.mp4")[1]
    assert VERDICT_FRAMES < len(frames) < VERDICT_FRAMES + FRAME_RATE
    assert orange(frames[-1]).any()


def test_a_collision_is_marked_once_it_has_happened(planar):
    rollout = dataclasses.replace(planar, verdict=mjnav.Verdict.COLLIDED, min_clearance=0.0, min_clearance_time=5.0)
    before, after = (where(still(rollout, time, VideoOptions()), DARK.bad, 20)[:, 300:].sum() for time in (4.9, 5))
    assert (before, after > 50) == (0, True)


def test_the_minimum_so_far_ends_at_the_runs_minimum_clearance(planar):
    least = Animation(planar).primary.min_clearance_so_far
    assert (np.diff(least) <= 0).all()
    assert (least[0], least[-1]) == (planar.clearance[0, 0], planar.min_clearance)


def test_a_comparison_shows_the_analytic_robot_and_the_gap(planar):
    comparison = mjnav.Comparison(planar, dataclasses.replace(planar, position=planar.position + np.array([0, 0.5])))
    assert extra_readings(Animation(comparison), 10) == {"plant gap": "500 mm", "max so far": "500 mm"}
    ghost = [where(still(result, 10, VideoOptions()), DARK.ghost, 25)[:, 300:].sum() for result in (planar, comparison)]
    assert ghost[1] > ghost[0] + 50


def test_a_fleet_shows_each_robot_and_the_leader():
    robots = [{"start": (-9, 4 * row), "goal": (6 * row, 4 * row), "radius": 0.3} for row in (-1, 0, 1)]
    rollout = mjnav.run(scenario(robots=robots, obstacles=[], duration=300))
    animation = Animation(rollout)
    time = rollout.arrival_times[0] + 1
    picture = still(rollout, time, VideoOptions())
    assert all(where(picture, robot_color(robot))[:, 300:].sum() > 100 for robot in range(3))
    assert extra_readings(animation, time) == {"leader": "robot 1", "arrived": "1 of 3"}
    view = camera_for("top", animation, timing_of(animation), SMALL)(time)
    assert "1 leads" in [mark.text for mark in Marks(animation, time, view, 1) if isinstance(mark, Label)]


def test_a_robot_that_overshoots_has_arrived_only_while_it_is_there():
    robots = [{"start": (0, 0), "goal": (1, 0), "velocity": (1, 0)}]
    rollout = mjnav.run(mjnav.Scenario(robots=robots, duration=2), controller=lambda _: (0, 0))
    animation = Animation(rollout)
    view = camera_for("top", animation, timing_of(animation), SMALL)(0)
    for time, label in ((0.5, "goal"), (1, "arrived"), (2, "goal")):
        assert label in [mark.text for mark in Marks(animation, time, view, 1) if isinstance(mark, Label)]


@pytest.mark.parametrize("size", [(64, 64), (180, 320), (1000, 64), (64, 1000)])
def test_any_shape_of_frame_is_filled(planar, size):
    assert still(planar, 5, VideoOptions(size)).size == size


def test_twenty_robots_have_their_own_colours():
    assert len({robot_color(index) for index in range(20)}) == 20
    assert robot_color(20) == robot_color(0) == "#f2731a"


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"size": (641, 360)}, "even"),
        ({"size": (2, 2)}, "from 64"),
        ({"size": (100_000, 720)}, "to 4096"),
        ({"size": "720p"}, "whole pixels"),
        ({"speed": 0}, "positive"),
        ({"speed": math.nan}, "positive"),
        ({"speed": math.inf}, "positive"),
        ({"speed": "fast"}, "positive"),
        ({"speed": 0.01}, "hours"),
        ({"camera": "side"}, "overview"),
    ],
)
def test_bad_options_are_refused(planar, tmp_path, options, message):
    with pytest.raises(mjnav.InputError, match=message):
        render(planar, tmp_path / "clip.mp4", **options)
    assert not list(tmp_path.iterdir())


def test_bad_paths_and_results_are_refused(planar, tmp_path):
    (tmp_path / "old.mp4").write_text("old")
    for name, message in (
        ("clip.avi", r"\.mp4 .* \.gif .* \.png"),
        ("old.mp4", "exists"),
        ("old.mp4/clip.mp4", "cannot be written"),
    ):
        with pytest.raises(mjnav.InputError, match=message):
            render(planar, tmp_path / name, size=SMALL)
    with pytest.raises(mjnav.InputError, match="Scenario cannot be shown"):
        render(planar.scenario, tmp_path / "clip.mp4")


def test_an_interrupted_video_leaves_the_old_file(planar, tmp_path):
    def interrupt(done, total):
        if done == 5:
            raise KeyboardInterrupt

    (path := tmp_path / "clip.mp4").write_text("old")
    with pytest.raises(KeyboardInterrupt):
        write_video(planar, path, VideoOptions(SMALL), interrupt)
    assert (list(tmp_path.iterdir()), path.read_text()) == ([path], "old")


RENDER = """
import os, sys, mjnav
from mjnav.visuals.video import render
environment = dict(os.environ)
render(mjnav.read(sys.argv[1]), sys.argv[2], size=(320, 180), speed=2000)
assert environment == dict(os.environ)
"""


@linux_only
@pytest.mark.parametrize("first", ["mujoco", "dm_control.mujoco"])
@pytest.mark.slow
def test_no_display_or_variable_is_needed(saved, tmp_path, first):
    if first != "mujoco":
        pytest.importorskip("dm_control")
    done = python("-c", f"import {first}{RENDER}", saved, tmp_path / "clip.mp4")
    assert (done.returncode, "Traceback" in done.stderr) == (0, False), done.stderr
    assert orange(decode(tmp_path / "clip.mp4")[1][-1]).any()


@linux_only
@pytest.mark.slow
def test_dm_control_still_renders_afterwards(saved, tmp_path):
    pytest.importorskip("dm_control")
    before = "from dm_control import suite; physics = suite.load('cartpole', 'swingup').physics; old = physics.render()"
    script = f"{before}{RENDER}assert (physics.render() == old).all()"
    done = python("-c", script, saved, tmp_path / "clip.mp4", MUJOCO_GL="egl")
    assert (done.returncode, "Traceback" in done.stderr) == (0, False), done.stderr


@linux_only
@pytest.mark.parametrize(
    ("environment", "message"),
    [
        # With no EGL driver, and PyOpenGL held to EGL so that an installed OSMesa cannot step in.
        ({"__EGL_VENDOR_LIBRARY_FILENAMES": "none.json", "PYOPENGL_PLATFORM": "egl"}, "libegl1 libopengl0"),
        ({"MUJOCO_GL": "glfw"}, "no display"),
        ({"MUJOCO_GL": "disable"}, "unset MUJOCO_GL"),
        ({"MUJOCO_GL": "vulkan"}, "egl, osmesa, glfw"),
        ({"IMAGEIO_FFMPEG_EXE": "no-such-ffmpeg"}, "needs FFmpeg"),
    ],
)
@pytest.mark.slow
def test_a_missing_dependency_is_named_without_a_traceback(saved, tmp_path, environment, message):
    done = python("-m", "mjnav", "render", saved, "--out", tmp_path / "clip.mp4", "--size", "320x180", **environment)
    assert (done.returncode, len(done.stderr.splitlines())) == (2, 1), done.stderr
    assert message in done.stderr
    assert not list(tmp_path.iterdir())


@linux_only
@pytest.mark.slow
def test_osmesa_works_or_is_refused_without_a_traceback(saved, tmp_path):
    arguments = ("render", saved, "--out", tmp_path / "clip.mp4", "--size", "320x180", "--speed", 2000)
    done = python("-m", "mjnav", *arguments, MUJOCO_GL="osmesa")
    assert "Traceback" not in done.stderr
    assert (tmp_path / "clip.mp4").exists() or "libosmesa6" in done.stderr
