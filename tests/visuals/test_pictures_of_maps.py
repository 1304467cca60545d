"""Maps and routes in the report and the video."""

from dataclasses import replace

import numpy as np
import pytest
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure

import mjnav
from mjnav.geometry.occupancy import OccupancyMap
from mjnav.support.numbers import floored
from mjnav.visuals.maps import MapWalls
from mjnav.visuals.page import embedded
from mjnav.visuals.plots import labelled
from mjnav.visuals.plots.plane import draw_walls
from mjnav.visuals.plots.scenery import model_scenery
from mjnav.visuals.video import VideoOptions
from mjnav.visuals.video.animation import Animation
from mjnav.visuals.video.camera import camera_for
from mjnav.visuals.video.marks import Marks
from mjnav.visuals.video.readings import metres
from mjnav.visuals.video.theme import DARK
from mjnav.visuals.video.timing import timing_of
from mjnav.visuals.video.walls import wall_meshes
from mjnav.visuals.video.writing import still
from tests.visuals.test_report import axes_of, lines_of, text_of
from tests.visuals.test_video import bodies, where

pytestmark = pytest.mark.filterwarnings("error")

ROOM = np.zeros((40, 60), bool)
ROOM[:25, 28:32] = True
MAP = OccupancyMap(np.pad(ROOM, 100, constant_values=True), 0.1, (3.0, -2.0, 0.5))
FREE = [[10, 30], [50, 20], [26, 3], [34, 3]]
BLOCKED = [[30, 3], [30, 20], [-1, 20], [30, 41]]


def place(*cells):
    return MAP.to_world(np.array(cells) + 100.0)


def crossing(**keys):
    start, goal = place([8, 8], [52, 8]).tolist()
    robots = [{"start": start, "goal": goal, "radius": 0.2, "route": "auto"}]
    return mjnav.run(mjnav.Scenario(map_file=MAP, robots=robots, controller={"k1": 1, "k2": 0.05}, duration=15, **keys))


@pytest.fixture(scope="module")
def rollout():
    return crossing()


def test_the_report_draws_a_rotated_map_where_it_is_and_frames_its_rooms(rollout):
    axes = axes_of("path", rollout)
    canvas = FigureCanvasAgg(axes.get_figure(root=True))
    canvas.draw()
    x, y = axes.transData.transform(place(*FREE, *BLOCKED)).astype(int).T
    assert (np.asarray(canvas.buffer_rgba())[-1 - y, x, 0] == 255).tolist() == [True] * 4 + [False] * 4
    assert np.ptp(axes.get_xlim()) < 8
    assert lines_of(axes)["waypoint"].get_xydata() == pytest.approx(np.array(rollout.scenario.robots[0].route))


def test_the_report_is_brief_about_a_route_and_gives_its_weakest_leg(rollout):
    text = text_of(rollout)
    legs = rollout.certificate.legs
    assert "map_file 260\u00d7240 cells, 0.1 m" in text
    assert f"route {len(rollout.scenario.robots[0].route)} waypoints" in text
    assert "only the first leg's is known beforehand" in text and "V is redefined at each waypoint" in text
    assert floored(min(leg.margins.obstacles for leg in legs)) in text.split("The weakest")[1].split("The last")[0]


def test_the_discs_over_a_map_are_not_drawn_as_obstacles():
    star = {"kind": "star", "center": place([12, 30])[0].tolist(), "radius": 0.25}
    rollout = crossing(obstacles=[star])
    scenery = model_scenery(labelled([("", rollout)])[0])
    assert len(scenery.radii) + len(scenery.shapes) == 1
    assert "The map's walls are drawn as they really are" in text_of(rollout)


def test_the_video_has_walls_where_the_map_does_and_shows_the_route(rollout):
    animation = Animation(rollout)
    [(picture, view)] = bodies(rollout, "top", [0])
    x, y = view.pixels(animation.to_display(place(*FREE, *BLOCKED[:2]))).astype(int).T
    assert where(picture, DARK.obstacle)[-1 - y, x].tolist() == [False] * 4 + [True] * 2
    corners = view.pixels(animation.to_display(MAP.free_corners)) / view.size
    assert corners.min() > 0 and corners.max() < 1 and np.ptp(corners, axis=0).max() > 0.8
    assert where(picture, DARK.obstacle).mean() < 0.15
    assert where(still(rollout, 0, VideoOptions()), DARK.route)[:, 300:].sum() > 100


def test_a_speckled_map_of_four_million_cells_stays_small(rollout):
    blocked = np.random.default_rng(0).random((2000, 2000)) < 0.01
    occupancy = OccupancyMap(blocked, 0.005, (*(rollout.position[:, 0].mean(axis=0) - 5), 0.0))
    speckled = replace(rollout, scenario=rollout.scenario.model_copy(update={"map_file": occupancy}))
    figure = Figure((4.9, 4.7))
    axes = figure.add_subplot(xlim=(0, 10), ylim=(0, 10))
    draw_walls(axes, MapWalls(replace(occupancy, origin=(0.0, 0.0, 0.0))), np.array([5, 5]), 5)
    assert 20_000 < len(embedded(figure)) < 500_000
    assert sum(len(mesh.faces) for mesh in wall_meshes(Animation(speckled), MapWalls(occupancy))) < 200_000


def test_the_video_rounds_clearances_down():
    assert [metres(value, 5) for value in (0.0979, 0.3, 0.000199)] == ["0.097 m", "0.300 m", "1.9e-04 m"]


def test_a_route_in_space_is_drawn():
    robots = [{"start": (-2, 0, 0), "goal": (2, 0, 0), "route": [(0, 0, 3)]}]
    rollout = mjnav.run(mjnav.Scenario(robots=robots, controller={"mass_estimate": 1}, duration=0.1))
    axes = axes_of("path", rollout)
    assert np.transpose(lines_of(axes)["route"].get_data_3d()).tolist() == [[-2, 0, 0], [0, 0, 3], [2, 0, 0]]
    animation = Animation(rollout)
    [(_, view)] = bodies(rollout, "overview", [0])
    assert axes.get_zlim()[1] > 3 and 0 < view.pixels(animation.waypoints)[0, 1] < view.size[1]


def test_a_wall_thinner_than_a_pixel_shows_in_a_video(tmp_path):
    sheet = '<geom type="box" pos="0 0.8 0.5" size="1 1e-5 0.5"/>'
    (tmp_path / "sheet.xml").write_text(f"<mujoco><worldbody>{sheet}</worldbody></mujoco>")
    rollout = mjnav.run(mjnav.load(tmp_path / "sheet.xml", start=(-1.5, 0), goal=(1.5, 0)))
    animation = Animation(rollout)
    view = camera_for("top", animation, timing_of(animation), (480, 360))(0.0)
    (wall,) = (mark for mark in Marks(animation, 0.0, view, 1.0) if mark.color == DARK.obstacle)
    corners = (wall.points * animation.scale + animation.origin)[:-1]
    assert np.ptp(corners[:, 0]) == pytest.approx(2) and corners[:, 1] == pytest.approx(0.8, abs=1e-3)
