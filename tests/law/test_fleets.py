"""The leader-follower protocol."""

import numpy as np
import pytest

import mjnav
from mjnav.geometry.grid import empty_grid, find_neighbours, refill
from mjnav.scenario.generate import generate
from mjnav.setup.prepare import prepare
from tests.helpers import PLANTS, case, commands


def fleet(*trips, **keys):
    robots = [{"start": start, "goal": goal, "radius": 0.3} for start, goal in trips]
    return mjnav.Scenario(**{"robots": robots, "controller": {"k1": 0.2, "mass_estimate": 1}, "duration": 60} | keys)


@pytest.mark.parametrize("dimension", [2, 3])
def test_the_grid_finds_every_neighbour_once(dimension):
    points = np.random.default_rng(0).uniform(-9, 9, (300, 3)) * (np.arange(3) < dimension)
    grid = empty_grid(len(points), 1.5, dimension)
    refill(grid, points)
    for index, point in enumerate(points):
        found = grid.found[: find_neighbours(grid, index)].tolist()
        near = set(np.flatnonzero(np.linalg.norm(points - point, axis=1) < 1.5)) - {index}
        assert near <= set(found) and len(found) == len(set(found)) < 60


@pytest.mark.parametrize("leg", [0, 1, 2, 3])
def test_a_robot_beyond_sensing_range_changes_no_other_force(leg):
    """The shells here reach further than the robots sense, so that only the sensing can be the cause."""
    setup = prepare(case("crossing", controller__tau=25.0, fleet__sensing_radius=4.0, obstacles=[]))
    state = setup.initial_state
    state[:, :2] = [0, 0], [0, 3], [4.01, -0.1]
    before = commands(setup, state, leg)["force"]
    state[2, :5] = 2, -3.8, 0, 7, -3
    np.testing.assert_array_equal(commands(setup, state, leg)["force"][:2], before[:2])
    if leg in (0, 3):
        state[2, :2] = 3.9, 0
        assert np.any(commands(setup, state, leg)["force"][0] != before[0])


def test_a_robots_force_uses_no_other_robots_estimates():
    setup = prepare(case("crossing"))
    state = setup.initial_state
    state[:, :2] = [0, 0], [0.7, 0], [0, 0.7]
    before = commands(setup, state)["force"]
    state[1:, 6:] = 9
    np.testing.assert_array_equal(commands(setup, state)["force"][0], before[0])


@pytest.mark.parametrize("plant", PLANTS)
@pytest.mark.slow
def test_hand_over_is_at_the_instant_of_arrival(plant):
    rollout = mjnav.run(case("crossing", duration=31, simulation__log_interval=1e-3), plant)
    arrival = rollout.arrival_times[0]
    assert np.interp(arrival, rollout.time, rollout.goal_distance[:, 0]) == pytest.approx(0.1, abs=1e-7)
    np.testing.assert_array_equal(rollout.leader, rollout.time >= arrival)
    assert (rollout.verdict, rollout.arrival_times[1:]) == ("timeout", (None, None))
    gap = np.linalg.norm(rollout.position[:, 0, None] - rollout.position[:, 1:], axis=2) - [0.55, 0.6]
    np.testing.assert_allclose(rollout.robot_clearance[:, 0], gap.min(axis=1), atol=1e-12)
    sparse = mjnav.run(rollout.scenario.updated({"simulation.log_interval": 31}), plant)
    assert sparse.min_robot_clearance == pytest.approx(rollout.robot_clearance.min(), abs=1e-5)


def test_only_the_leader_arrives_and_one_already_there_does_so_at_once():
    rollout = mjnav.run(fleet([(-8, 0), (8, 0)], [(0, 6), (0, 6)]))
    assert rollout.verdict == "reached"
    assert rollout.arrival_times[0] == rollout.arrival_times[1] > 5


@pytest.mark.slow
def test_v_falls_within_each_leg_and_the_certificate_starts_anew():
    rollout = mjnav.run(case("crossing"), "analytic")
    assert np.diff(rollout.lyapunov)[np.diff(rollout.leader) == 0].max() < 1e-8
    assert [leg.time for leg in rollout.certificate.legs] == [0, *rollout.arrival_times]
    assert rollout.robot_clearance.min() > rollout.certificate.margins.robots


def test_a_parked_robots_push_is_counted_in_the_certificate():
    """It moves regardless of the leader, so V at the hand-over alone would not be a bound."""
    rollout = mjnav.run(case("parked_drift"))
    during = rollout.leader == 1
    assert rollout.certificate.legs[1].lyapunov >= rollout.lyapunov[during].max()


@pytest.mark.parametrize(("seed", "robots", "dimension"), [(0, 2, 2), (1, 6, 2), (2, 4, 3)])
def test_generated_fleets_are_feasible_and_arrive(seed, robots, dimension):
    rollout = mjnav.run(generate(seed=seed, robots=robots, dimension=dimension, obstacles=8, robot_radius=0.3))
    assert (rollout.verdict, rollout.warnings) == ("reached", ())


def test_fleet_settings_are_derived():
    rollout = mjnav.run(case("crossing", fleet={}, controller__tau=None))
    assert (rollout.verdict, rollout.warnings) == ("reached", ())
    assert rollout.scenario.fleet.sensing_radius > rollout.scenario.fleet.spacing > 0


@pytest.mark.parametrize(
    "trips",
    [
        [[(-4, 0), (4, 0.1)], [(4, 0), (-4, 0.3)]],
        [[(-4, 0), (4, 0)], [(0, 3), (-3, -4)], [(0.9, 3), (3, -4)]],
    ],
    ids=["swapping places", "followers side by side"],
)
def test_a_crowded_fleet_runs_safely_with_a_warning(trips):
    rollout = mjnav.run(fleet(*trips, fleet={"spacing": 0.5}))
    assert rollout.verdict == "reached"
    assert any("convergence guarantee" in warning for warning in rollout.warnings)


def test_short_sight_voids_the_guarantee():
    assert "sense" in mjnav.check(case("crossing", fleet__sensing_radius=2.0)).certificate.void_because[0]


@pytest.mark.parametrize("end", ["start", "goal"])
def test_overlapping_ends_name_both_robots(end):
    with pytest.raises(mjnav.InputError, match=rf"robots.1.{end}: robot 1 overlaps robot 2"):
        case("crossing", **{f"robots__1__{end}": [3, 3], f"robots__2__{end}": [3.1, 3]})


def test_a_fleet_among_stars_is_refused_by_name():
    with pytest.raises(mjnav.InputError, match=r"obstacles\.0: a fleet among non-spherical"):
        case("crossing", obstacles__0={"kind": "star", "center": [4, 4], "radius": 1})
