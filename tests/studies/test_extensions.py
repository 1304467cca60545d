"""A registered controller reaches a study's workers, although they cannot import the module that defines it."""

import math
import sys
import threading
from types import ModuleType

import pytest

import mjnav
from mjnav.controllers import kinds
from tests.helpers import trip

pytestmark = pytest.mark.slow

SPRING = """
from mjnav.controllers import kinds
from mjnav.geometry.vector import store
from mjnav.jit import compiled
from mjnav.law.fleet import target
from mjnav.law.tables import position, velocity


@compiled
def spring(law, leg, state, commands):
    for robot in range(len(state)):
        store(target(law, leg, robot) - position(state, robot) - 2.0 * velocity(state, robot), commands[robot].force)


kinds.register("spring", kinds.ControllerKind(evaluate=spring))
"""
DURATIONS = [1, 2]


@pytest.fixture
def spring(monkeypatch):
    """Register the controller from a module that exists only in memory, as a notebook's cells do."""
    module = ModuleType("my_spring")
    monkeypatch.setitem(sys.modules, "my_spring", module)
    monkeypatch.setitem(kinds.KINDS, "spring", None)  # This undoes the registration afterwards.
    exec(SPRING, vars(module))


def assert_is_critically_damped(**workers):
    """A unit mass that starts 1 m from its goal is then (1 + t) exp(-t) away from it."""
    swept = mjnav.sweep(trip((1, 0), (0, 0)), {"duration": DURATIONS}, controller="spring", **workers)
    assert [row["verdict"] for row in swept.rows] == ["timeout", "timeout"], swept.rows[0]["reason"]
    expected = [(1 + time) * math.exp(-time) for time in DURATIONS]
    assert [row["goal_error"] for row in swept.rows] == pytest.approx(expected, abs=1e-5)


@pytest.mark.fresh_workers
def test_a_registered_controller_runs_in_a_sweep_with_two_jobs(spring, tmp_path):
    assert_is_critically_damped(jobs=2, out=tmp_path)
    assert mjnav.read(tmp_path).plan.scenario.controller.name == "spring"


def test_a_registered_controller_runs_on_a_dask_cluster(spring, tmp_path):
    distributed = pytest.importorskip("distributed")
    settings = {"host": "127.0.0.1", "scheduler_kwargs": {"dashboard": False, "dashboard_address": "127.0.0.1:0"}}
    with distributed.LocalCluster(
        n_workers=1, threads_per_worker=1, dashboard_address=None, local_directory=tmp_path, **settings
    ) as cluster:
        assert_is_critically_damped(scheduler=cluster.scheduler_address)


def test_a_registered_controller_runs_in_falsify(spring):
    """On its straight line to the goal, the robot of radius 0.1 m passes 0.5 m from the centre of a disc of 0.2 m."""
    scenario = trip((2, 0), (0, 0), obstacles=[{"center": (1, 0.5), "radius": 0.2}], duration=20)
    result = mjnav.falsify(scenario, {"robots.mass": (0.8, 1)}, controller="spring", budget=2, jobs=1)
    assert [case.outcome.min_clearance for case in result.cases] == pytest.approx([0.2, 0.2], abs=1e-5)


def test_an_extension_that_cannot_be_sent_is_refused_by_name(monkeypatch):
    lock = threading.Lock()
    monkeypatch.setitem(kinds.KINDS, "locked", kinds.ControllerKind(tables=lambda law, settings: lock))
    with pytest.raises(mjnav.InputError, match="registered as locked cannot be sent to a worker"):
        mjnav.sweep(trip(), starts=1)
