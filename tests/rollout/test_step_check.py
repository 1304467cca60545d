"""A collision is blamed on a fixed step only where a better run shows that there is none."""

import dataclasses
import itertools

import numpy as np
import pytest

import mjnav
from mjnav.plants import running
from mjnav.setup.prepare import prepare
from tests.helpers import trip

POST = {"center": (0, 0), "radius": 0.3}
ROVER = {"vehicle": {"kind": "wheeled", "model": "diffdrive"}}


def before_a_post(robot=None, **keys):
    return trip(
        (-1, 0), (1, 0), robot or {}, obstacles=[POST], duration=3, workspace_radius=30, hardware={"rate": 20}, **keys
    )


class DrivesThenStops:
    """It has no `reset`, so a second run with the same object would stand still."""

    def __init__(self, command):
        self.command = command
        self.ticks = 0

    def control(self, measurement):
        self.ticks += 1
        return self.command if self.ticks <= 60 else np.zeros(2)


@pytest.mark.parametrize(
    ("scenario", "command"),
    [
        (before_a_post(ROVER), mjnav.Twist(0.4, 0)),
        (before_a_post(simulation={"timestep": 0.01}), np.array([0.5, 0])),
    ],
    ids=["wheels", "sphere"],
)
def test_each_run_gets_its_own_copy_of_a_controller(scenario, command):
    controller = DrivesThenStops(command)
    rollout = mjnav.run(scenario, controller=controller)
    assert rollout.verdict == "collided" and "step" not in rollout.reason
    assert not any("repeat" in warning for warning in rollout.warnings)
    assert 0 < controller.ticks <= 60  # The user's own object drove the first run, and only that.


@pytest.mark.parametrize("colliding_run", [0, 1])
@pytest.mark.parametrize("robot", [ROVER, {}], ids=["wheels", "sphere"])
def test_a_controller_that_does_not_repeat_is_named_and_its_collision_stands(robot, colliding_run):
    runs = itertools.count()
    state = {}

    def erratic(measurement):
        if measurement.time == 0:
            state["run"] = next(runs)
        return np.array([5.0 if state["run"] == colliding_run else -0.01 * state["run"], 0.0])

    rollout = mjnav.run(before_a_post(robot, simulation={"timestep": 0.004}), controller=erratic)
    assert rollout.verdict == "collided" and rollout.min_clearance <= 0
    assert any("erratic does not repeat" in warning for warning in rollout.warnings)


@pytest.mark.parametrize(("offset", "clearance"), [(0.45, 0.05), (0.55, 0.2)])
def test_a_check_with_under_half_the_clearance_becomes_the_result(offset, clearance, monkeypatch):
    """The robot passes the post with 0.2 m to spare, but the post stands nearer in the check."""
    scenario = before_a_post(simulation={"timestep": 0.004}).updated({"obstacles.0.center": (0, 0.6)})
    nearer = prepare(scenario.updated({"obstacles.0.center": (0, offset), "simulation.timestep": None}))
    monkeypatch.setattr(running, "with_finer_steps", lambda setup: nearer)
    monkeypatch.setattr("mjnav.rollout.step_check._agree", lambda *runs: False)
    rollout = mjnav.run(scenario, controller=lambda measurement: np.array([1.0, 0.0]))
    assert rollout.min_clearance == pytest.approx(clearance, abs=1e-6)
    assert ("This is the run with error control" in rollout.reason) == (offset == 0.45)


def test_a_random_controller_that_uses_the_tasks_seed_repeats():
    class Wandering:
        def reset(self, task):
            self.random = np.random.default_rng(task.seed)

        def control(self, measurement):
            return self.random.normal(size=2)

    scenario = before_a_post(simulation={"timestep": 0.01})
    first, again, other = (
        mjnav.run(scenario.updated({"hardware.seed": seed}), controller=Wandering) for seed in (1, 1, 2)
    )
    assert np.array_equal(first.position, again.position) and not np.array_equal(first.position[:9], other.position[:9])
    assert not any("hardware.seed" in warning or "does not repeat" in warning for warning in first.warnings)


@pytest.mark.parametrize(
    ("robot", "is_blocked_in_check", "verdict", "words"),
    [
        (ROVER, True, "collided", "This is the run with half the step"),
        (ROVER, False, "collided", "neither step is exact"),
        ({}, True, "collided", "This is the run with error control"),
        ({}, False, "diverged", "The fixed step made a collision"),
    ],
)
def test_a_collision_in_only_one_of_the_two_runs(robot, is_blocked_in_check, verdict, words, monkeypatch):
    """The two runs are made to differ by giving only one of them the post, which the controller ignores."""
    blocked = before_a_post(robot, simulation={"timestep": 0.004})
    clear = blocked.updated({"obstacles": []})
    scenario, checked = (clear, blocked) if is_blocked_in_check else (blocked, clear)
    with_finer_steps = running.with_finer_steps
    steps = []

    def other_world(setup):
        finer = with_finer_steps(dataclasses.replace(prepare(checked), scenario=setup.scenario))
        steps.append(finer.scenario.simulation.timestep)
        return dataclasses.replace(finer, scenario=finer.scenario.model_copy(update={"obstacles": checked.obstacles}))

    monkeypatch.setattr(running, "with_finer_steps", other_world)
    rollout = mjnav.run(scenario, controller=lambda measurement: np.array([5.0, 0.0]))
    assert steps == [0.002 if robot else None]
    assert rollout.verdict == verdict and words in rollout.reason
    assert rollout.scenario.simulation.timestep == 0.004
