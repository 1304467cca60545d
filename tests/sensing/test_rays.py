"""A lidar's beams against closed forms and MuJoCo's own rays, as a controller is given them."""

import math

import mujoco
import numpy as np
import pytest
from scipy.optimize import brentq

import mjnav
from mjnav.formats.track_files import parse_recording
from mjnav.geometry.occupancy import OccupancyMap

ALL_ROUND = {"beams": 360, "fov_deg": 360}


class Listener:
    def reset(self, task):
        self.task, self.heard = task, []

    def control(self, measurement):
        self.heard.append(measurement)
        return np.zeros(2)


def listen(robot=None, others=(), plant="mujoco", **keys):
    robots = [{"start": (0, 0), "goal": (0, -0.5)} | (robot or {}), *others]
    scenario = mjnav.Scenario(**{"robots": robots, "lidar": ALL_ROUND, "duration": 0.01} | keys)
    mjnav.run(scenario, plant, listener := Listener())
    return listener


def to_disc(angles, center, radius):
    along = np.cos(angles) * center[0] + np.sin(angles) * center[1]
    squared = radius**2 - np.dot(center, center) + along**2
    return np.where((squared >= 0) & (along > 0), along - np.sqrt(np.abs(squared)), np.inf)


@pytest.mark.parametrize(
    ("lidar", "degrees"),
    [({"beams": 3}, [-135, 0, 135]), ({"beams": 4, "fov_deg": 360}, [-180, -90, 0, 90]), ({"beams": 1}, [0])],
)
def test_beams_run_anticlockwise_from_the_rightmost(lidar, degrees):
    assert np.degrees(listen(lidar=lidar).task.scan_angles) == pytest.approx(degrees)


@pytest.mark.parametrize("plant", ["mujoco", "analytic"])
def test_near_discs_hide_far_ones_and_the_range_ends_a_beam(plant):
    discs = [((2, 1), 0.5), ((5, 2), 1.5), ((-10.6, 0), 1.0)]
    heard = listen(plant=plant, obstacles=[{"center": center, "radius": radius} for center, radius in discs])
    expected = np.min([to_disc(heard.task.scan_angles, *disc) for disc in discs], axis=0)
    assert np.any(np.isfinite(expected) & (expected > 10))
    np.testing.assert_allclose(heard.heard[0].scan, np.where(expected <= 10, expected, np.inf), atol=1e-9)


def test_a_star_is_met_on_its_true_boundary():
    heard = listen(obstacles=[{"kind": "star", "center": (3, 1), "radius": 1.5, "depth": 0.5, "angle_deg": 20}])

    def gap(distance, angle):
        x, y = distance * np.cos(angle) - 3, distance * np.sin(angle) - 1
        return np.hypot(x, y) - 1.5 * (1 + 0.5 * np.cos(5 * (np.arctan2(y, x) - math.radians(20))))

    steps = np.linspace(0, 10, 20_001)
    for angle, distance in zip(heard.task.scan_angles, heard.heard[0].scan, strict=True):
        inside = np.flatnonzero(gap(steps, angle) < 0)
        expected = brentq(gap, steps[inside[0] - 1], steps[inside[0]], (angle,)) if len(inside) else np.inf
        assert distance == pytest.approx(expected, abs=1e-7)
    assert np.isfinite(heard.heard[0].scan).sum() > 60


def engine_rays(geoms, angles, assets=""):
    model = mujoco.MjModel.from_xml_string(f"<mujoco>{assets}<worldbody>{geoms}</worldbody></mujoco>")
    mujoco.mj_forward(model, data := mujoco.MjData(model))
    directions = np.column_stack([np.cos(angles), np.sin(angles), 0 * angles])
    found = np.array([mujoco.mj_ray(model, data, np.zeros(3), each, None, 1, -1, None) for each in directions])
    return np.where((found < 0) | (found > 10), np.inf, found)


def test_a_world_file_matches_mj_ray(tmp_path):
    assets = '<asset><mesh name="wedge" vertex="0 0 -1  1 0 -1  0 2 -1  0 0 1  1 0 1  0 2 1"/></asset>'
    geoms = """
        <geom type="box" pos="3 0.3 0" size="0.4 0.7 1" euler="0 0 25"/>
        <geom type="cylinder" pos="2 2 0" size="0.5 1"/>
        <geom type="sphere" pos="0 3 0" size="0.6"/>
        <geom type="capsule" fromto="-3 1 0 -2 2.5 0" size="0.3"/>
        <geom type="ellipsoid" pos="-3 -1 0" size="0.9 0.4 0.5" euler="0 0 40"/>
        <geom type="mesh" mesh="wedge" pos="1 -4.1 0"/>
        <geom type="plane" pos="6 0 0" zaxis="-1 0.2 0" size="0 0 1"/>"""
    (tmp_path / "w.xml").write_text(f"<mujoco>{assets}<worldbody>{geoms}</worldbody></mujoco>")
    heard = listen(world_file=tmp_path / "w.xml")
    np.testing.assert_allclose(heard.heard[0].scan, engine_rays(geoms, heard.task.scan_angles, assets), atol=1e-6)


def test_listed_shapes_match_mj_ray():
    shapes = [
        {"kind": "ellipsoid", "center": (3, 1), "semi_axes": (1.2, 0.5), "angle_deg": 70},
        {"kind": "polygon", "vertices": [(-4, -1), (-2, -1), (-2, 1.5), (-4, 1.5)]},
    ]
    geoms = '<geom type="ellipsoid" pos="3 1 0" size="1.2 .5 1" euler="0 0 70"/>'
    geoms += '<geom type="box" pos="-3 .25 0" size="1 1.25 1"/>'
    heard = listen(obstacles=shapes)
    np.testing.assert_allclose(heard.heard[0].scan, engine_rays(geoms, heard.task.scan_angles), atol=1e-9)


def test_no_beam_slips_through_the_corner_of_a_map():
    heard = listen(map_file=OccupancyMap(np.zeros((8, 8), bool), 0.5, (-2.0, -2.0, 0.0)))
    angles = heard.task.scan_angles
    np.testing.assert_allclose(heard.heard[0].scan, 2 / np.maximum(abs(np.cos(angles)), abs(np.sin(angles))))


def test_a_given_wall_returns_beams_and_a_derived_one_is_out_of_range():
    assert listen(workspace_radius=4).heard[0].scan == pytest.approx(4)
    assert np.isinf(listen().heard[0].scan).all()


@pytest.mark.parametrize(
    "keys",
    [
        {"obstacles": [{"center": (3, -1), "radius": 0.25, "velocity": (0, 2)}]},
        {"tracks": {"file": parse_recording("t,id,x,y\n0,1,3,-1\n2,1,3,3")}},
    ],
)
def test_a_mover_is_scanned_where_it_was_at_the_lidars_rate(keys):
    heard = listen(duration=1, hardware={"rate": 50}, lidar=ALL_ROUND | {"rate": 5}, **keys)
    assert len(heard.heard) == 50
    for tick, measurement in enumerate(heard.heard):
        expected = to_disc(heard.task.scan_angles, (3, -1 + 2 * (tick // 10) / 5), 0.25)
        np.testing.assert_allclose(measurement.scan, expected, atol=1e-9)
        assert len(measurement.obstacles) == 0 and not measurement.surfaces(5).velocity.any()


def test_another_robot_returns_beams():
    heard = listen(others=[{"start": (2, 1), "goal": (4, 4), "radius": 0.3}])
    np.testing.assert_allclose(heard.heard[0].scan, to_disc(heard.task.scan_angles, (2, 1), 0.3), atol=1e-9)


def test_wheels_turn_the_lidar_and_another_rover_shows_its_footprint():
    rover = {"vehicle": {"kind": "wheeled"}}
    other = rover | {"start": (0, 3), "goal": (4, 4), "heading_deg": 0}
    heard = listen(rover | {"heading_deg": 90}, [other], lidar={"beams": 3, "fov_deg": 180})
    assert heard.heard[0].scan == pytest.approx([np.inf, 3 - 0.43 / 2, np.inf], abs=2e-3)


def test_noise_has_its_size_and_follows_the_seed():
    def errors(seed):
        lidar = {"beams": 5000, "noise": 0.02}
        heard = listen(workspace_radius=4, lidar=lidar, hardware={"seed": seed, "rate": 10}, duration=0.2).heard
        return np.array([each.scan - 4 for each in heard])

    first = errors(1)
    assert first.std() == pytest.approx(0.02, rel=0.03) and abs(first.mean()) < 1e-3
    assert abs(np.corrcoef(*first)[0, 1]) < 0.05
    assert np.array_equal(first, errors(1)) and not np.array_equal(first, errors(2))


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"robots": [{"start": (0, 0, 0), "goal": (1, 0, 0)}]}, "lidar: a lidar scans a plane"),
        ({"lidar": {"beams": 10**6}}, "lidar.beams: 1,000,000 is past the limit of 10,000"),
        ({"lidar": {"beams": 0}}, "lidar.beams: "),
        ({"lidar": {"fov_deg": 400}}, "lidar.fov_deg: "),
        ({"lidar": {"fov": 90}}, "Did you mean fov_deg"),
    ],
)
def test_bad_keys_are_refused_by_name(keys, message):
    with pytest.raises(mjnav.InputError, match=message):
        listen(**keys)
