"""Vehicles in the report and the video."""

import re
from dataclasses import replace

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

import mjnav
from mjnav.scenario.bundled import scene_path
from mjnav.support.numbers import ceiled
from mjnav.visuals.plots import labelled, plot_all
from mjnav.visuals.video import VideoOptions
from mjnav.visuals.video.animation import Animation
from mjnav.visuals.video.camera import camera_for
from mjnav.visuals.video.readings import extra_readings
from mjnav.visuals.video.timing import timing_of
from mjnav.visuals.video.writing import still
from tests.visuals.test_report import axes_of, lines_of, text_of
from tests.visuals.test_video import bodies, where

pytestmark = pytest.mark.filterwarnings("error")


def flight(**vehicle):
    robots = [{"start": (-3, 0, 0), "goal": (3, 0, 0), "vehicle": vehicle}]
    return mjnav.Scenario(robots=robots, controller={"k1": 0.2, "mass_estimate": 1.2}, duration=2)


def held(rollout, *angles):
    """At its start throughout, turning from level to a roll, pitch and yaw."""
    attitude = np.tile(
        Rotation.from_euler("xyz", angles, degrees=True).as_quat(scalar_first=True), (len(rollout.time), 1, 1)
    )
    attitude[0] = 1, 0, 0, 0
    return replace(rollout, attitude=attitude, position=0 * rollout.position + rollout.position[0])


@pytest.fixture(scope="module")
def comparison():
    return mjnav.compare(flight())


def test_the_report_shows_attitude_thrusts_and_saturation(comparison):
    rollout = comparison.mujoco
    lines = lines_of(axes_of("attitude", held(rollout, 10, -20, 40)))
    ends = [lines[name].get_ydata()[-1] for name in ("roll", "pitch", "yaw", "tilt", "limit, 30°")]
    assert ends == pytest.approx([10, -20, 40, 22.27, 30], abs=0.01)
    (rotors,) = [plot.figure.axes[0] for plot in plot_all(labelled([("", rollout)])) if plot.title == "Rotor thrusts"]
    assert max(lines_of(rotors)["rotor 2"].get_ydata()) == rollout.rotor_thrust[:, 0, 2].max()
    assert [line.get_ydata()[0] for line in rotors.lines if line.get_label() == "limits"] == [0, 9]
    text = text_of(rollout)
    assert rollout.saturated_time > 0 and f"saturated {ceiled(rollout.saturated_time)} s" in text
    assert "measured from the vehicle's bounding sphere" in text and "guaranteed none" in text
    assert "model 4 rotors, 1.2 kg" in text


def test_a_comparison_leads_with_the_cost_rounded_up(comparison):
    flown = replace(comparison.mujoco, min_clearance=0.1)
    ideal = replace(comparison.analytic, min_clearance=0.22301)
    text = text_of(mjnav.Comparison(flown, ideal))
    assert (
        text.index("vehicle's cost 0.124 m")
        < text.index("compared with the paper's point mass")
        < text.index("Each run")
    )


def test_a_point_mass_run_is_not_labelled_as_the_vehicle(comparison):
    text = text_of(comparison.analytic)
    assert "point mass plant" in text and "Rotor thrusts" not in text
    assert Animation(comparison.analytic).primary.vehicle is None


@pytest.mark.parametrize("camera", ["follow", "top"])
def test_a_mesh_part_is_drawn_with_the_true_attitude(tmp_path, camera):
    mast = '<asset><mesh name="m" vertex=".06 0 .5 -.06 .06 .5 -.06 -.06 .5 0 0 .6"/></asset><worldbody>'
    geom = '<freejoint/><geom type="mesh" mesh="m" mass="0.001" rgba="0 1 0 1"/>'
    model = scene_path("vehicles/quadrotor").read_text().replace("<worldbody>", mast).replace("<freejoint/>", geom)
    (tmp_path / "mast.xml").write_text(model)
    rollout = held(mjnav.run(flight(model=tmp_path / "mast.xml")), 0, 35, 0)
    animation = Animation(rollout)
    picture, view = bodies(rollout, camera, [0, 1])[-1]
    rows, columns = np.nonzero(where(picture, "#00dd00", 100))
    tip = animation.starts[0] + 0.52 / animation.scale * np.array([np.sin(np.radians(35)), 0, np.cos(np.radians(35))])
    assert [columns.mean(), view.size[1] - rows.mean()] == pytest.approx(view.pixels(tip), abs=3)
    assert extra_readings(animation, 1) == {"tilt": "35.0°"}


def test_a_mark_on_a_wheel_is_drawn_where_rolling_takes_it(tmp_path):
    mark = '<geom class="trim" size="0.008" pos="0.025 -0.04 0" rgba="0 1 0 1"/>'
    model = scene_path("vehicles/diffdrive").read_text()
    model = model.replace('<geom name="right"/>', '<geom name="right"/>' + mark)
    (tmp_path / "marked.xml").write_text(model)
    vehicle = {"kind": "wheeled", "model": tmp_path / "marked.xml"}
    robots = [{"start": (0, 0), "goal": (1, 0), "vehicle": vehicle}]
    scenario = mjnav.Scenario(robots=robots, duration=2.5, hardware={"rate": 50})
    rollout = mjnav.run(scenario, controller=lambda _: mjnav.Twist(0.1, 0))
    animation = Animation(rollout)
    times = [0.0, 0.6, 1.2, 1.8]  # about a quarter of a turn apart
    for time, (picture, view) in zip(times, bodies(rollout, "chase", times, size=(960, 720)), strict=True):
        x = np.interp(time, rollout.time, rollout.position[:, 0, 0])
        angle = x / 0.035
        axle = animation.to_display([(x, -0.1215)])[0] + np.array([0, 0, 0.035]) / animation.scale
        expected = axle + 0.025 / animation.scale * np.array([np.cos(angle), 0, -np.sin(angle)])
        red, green, blue = np.moveaxis(picture[..., :3].astype(int), -1, 0)
        rows, columns = np.nonzero(green > 2 * np.maximum(red, blue) + 40)
        assert [columns.mean(), view.size[1] - rows.mean()] == pytest.approx(view.pixels(expected), abs=3)
        assert np.linalg.norm(view.pixels(expected) - view.pixels(axle)) > 12


def test_the_default_camera_stays_close_to_a_vehicle(comparison):
    animation = Animation(comparison)
    camera = camera_for("auto", animation, timing_of(animation), (980, 720))
    for time in (0, 1, 2):
        place = animation.primary.at(time)[0]
        view = camera(time)
        assert animation.radii[0] * view.magnification(place) > 80
        assert np.abs(view.pixels(place) / view.size - 0.5).max() < 0.3


def test_a_diverged_log_is_shown_without_nan_or_infinity(comparison):
    log = {name: values[:5].copy() for name, values in comparison.mujoco.arrays.items()}
    for name in log.keys() - {"time", "leader"}:
        log[name][-1] = np.nan
    failed = replace(comparison.mujoco, verdict=mjnav.Verdict.DIVERGED, **log)
    assert not re.search(r"\b(nan|inf)\b", text_of(failed))
    assert extra_readings(Animation(failed), failed.time[-1]) == {"tilt": "unknown"}
    assert still(failed, failed.time[-1], VideoOptions((320, 180))).size == (320, 180)
