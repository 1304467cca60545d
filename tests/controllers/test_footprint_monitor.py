"""Wheeled robots with little room. Clearance is checked with shapely, from the rover's published size."""

import numpy as np
import pytest
import shapely
import shapely.affinity

import mjnav
from benchmarks.manoeuvres import beside_a_wall, head_on, in_a_corridor
from mjnav.bodies.body import Footprint
from mjnav.controllers.footprint_monitor import sampled_outline
from mjnav.geometry.convex import Convex
from mjnav.jit.closures import NO_CLOSURE
from mjnav.setup.prepare import Setup
from mjnav.world.world_files import WorldFileContents
from tests.helpers import ROOT

ROVER = shapely.box(-0.254, -0.215, 0.254, 0.215)
SAMPLED = {"rate": 50, "delay": 0.02, "position_noise": 0.002}


def fault(name, overrides=None):
    return mjnav.load(ROOT / "tests" / "faults" / f"{name}.toml", overrides)


def footprints(rollout, robot=0):
    poses = zip(rollout.position[:, robot], rollout.heading[:, robot], strict=True)
    return [shapely.affinity.translate(shapely.affinity.rotate(ROVER, yaw, (0, 0), True), *at) for at, yaw in poses]


def was_overruled(rollout):
    return any("footprint monitor overruled" in warning for warning in rollout.warnings)


def parked(heading_deg, wall_y, goal, **keys):
    """A rover at the origin, and a wall whose face is at `wall_y`."""
    wall = WorldFileContents.of([Convex("wall", "box", (0, wall_y + 0.05, 0.5), size=(6, 0.05, 0.5))])
    robot = {"start": (0, 0), "goal": goal, "heading_deg": heading_deg, "vehicle": {"kind": "wheeled"}}
    return mjnav.Scenario(robots=[robot], world_file=wall, controller={"cruise_speed": 0.5}, dwell=0.5, **keys)


@pytest.mark.parametrize(("start", "heading"), [((0.275, 0.321), -101.8), ((0.326, 0.322), 71.0)])
def test_a_rover_with_a_lidar_pivots_out_of_a_corner(start, heading):
    walls = [[(-0.1, -0.1), (2, -0.1), (2, 0), (-0.1, 0)], [(-0.1, 0), (0, 0), (0, 2), (-0.1, 2)]]
    robot = {"start": start, "goal": (1.5, 1), "heading_deg": heading, "route": "auto", "vehicle": {"kind": "wheeled"}}
    obstacles = [{"kind": "polygon", "vertices": vertices} for vertices in walls]
    keys = {"lidar": {}, "hardware": {"rate": 50}, "controller": {"cruise_speed": 0.8}, "dwell": 0, "duration": 12}
    assert mjnav.run(mjnav.Scenario(robots=[robot], obstacles=obstacles, **keys)).verdict == "reached"


@pytest.mark.parametrize("hardware", [{}, SAMPLED])
@pytest.mark.slow
def test_a_rover_reverses_out_of_an_alley(hardware):
    rollout = mjnav.run(fault("alley", {"hardware": hardware}))
    assert rollout.verdict == "reached" and was_overruled(rollout)
    walls = shapely.box(0, -0.6, 3.3, 0.6) - shapely.box(0, -0.29, 3, 0.29)
    assert shapely.distance(footprints(rollout), walls).min() > 0.01
    is_inside = rollout.position[:, 0, 0] > 0.3
    assert np.cos(rollout.heading[is_inside, 0]).min() > 0.9  # It still faces the dead end.


@pytest.mark.parametrize("hardware", [{}, SAMPLED])
@pytest.mark.parametrize(
    ("heading_deg", "wall_y", "goal"), [(0, 0.215 + 0.05, (-3, -0.5)), (90, 0.254 + 0.05, (0.5, -3))]
)
def test_a_rover_parked_5_cm_from_a_wall_gets_to_a_goal_behind_it(heading_deg, wall_y, goal, hardware):
    rollout = mjnav.run(parked(heading_deg, wall_y, goal, hardware=hardware))
    assert rollout.verdict == "reached"
    assert shapely.total_bounds(footprints(rollout))[3] < wall_y


def test_two_rovers_pass_in_the_open_with_ordinary_forces():
    rollout = mjnav.run(fault("headon"))
    assert rollout.verdict == "reached" and rollout.peak_force < 18.4 * 9.81
    assert shapely.distance(footprints(rollout, 0), footprints(rollout, 1)).min() > 0.1


def test_two_rovers_in_a_corridor_pass_or_stall():
    rollout = mjnav.run(fault("corridor", {"duration": 30}))
    assert rollout.verdict in ("reached", "stalled")
    first, second = footprints(rollout, 0), footprints(rollout, 1)
    assert shapely.distance(first, second).min() > 0
    assert np.abs(shapely.total_bounds(first + second)[1::2]).max() < 1


@pytest.mark.parametrize(("scenario_of", "seed"), [(beside_a_wall, 1), (beside_a_wall, 2), (head_on, 8)])
@pytest.mark.slow
def test_a_slice_of_the_benchmark(scenario_of, seed):
    assert mjnav.run(scenario_of(seed)).verdict == "reached"


def test_a_rover_does_not_advance_into_room_that_another_needs_for_its_turn():
    rollout = mjnav.run(in_a_corridor(34).updated({"duration": 5}))
    assert rollout.verdict != "collided"
    assert shapely.distance(footprints(rollout, 0), footprints(rollout, 1)).min() > 0.005


@pytest.mark.parametrize("command", [mjnav.Twist(0, 2), np.array([-50.0, -10.0])])
def test_a_users_controller_is_not_protected_and_is_told_why_it_collided(command):
    rollout = mjnav.run(fault("alley"), controller=lambda _: command)
    assert rollout.verdict == "collided" and not was_overruled(rollout)
    assert "no room to turn" in rollout.advice and "dead time" not in rollout.advice


def test_a_run_with_room_is_exactly_as_it_is_without_the_monitor(monkeypatch):
    scenario = mjnav.load("rover")
    monitored = mjnav.run(scenario)
    monkeypatch.setattr(Setup, "footprint_monitor", lambda _: NO_CLOSURE)
    np.testing.assert_array_equal(monitored.position, mjnav.run(scenario).position)
    assert not was_overruled(monitored)
    assert mjnav.run(fault("alley")).verdict == "collided"


@pytest.mark.parametrize("semi_axes", [(0.3, 0.3), (1.0, 0.2), (0.5, 0.01)])
def test_a_curved_footprint_is_sampled_at_few_points_and_never_shrunk(semi_axes):
    angles = np.linspace(0, 2 * np.pi, 400, endpoint=False)
    footprint = Footprint(semi_axes * np.column_stack([np.cos(angles), np.sin(angles)]), top=0.1)
    ring = sampled_outline(footprint)
    exact = shapely.Polygon(footprint.corners)
    assert len(ring.coords) < 50
    assert shapely.Polygon(ring).buffer(1e-12).covers(exact)
    assert exact.buffer(0.03 * footprint.reach).covers(ring)
