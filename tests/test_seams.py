"""A body, a source of obstacles or a controller is one class and one registration, even from outside the package."""

import itertools
import re
from dataclasses import dataclass
from typing import Literal, NamedTuple

import imageio.v3 as iio
import numpy as np
import pytest

import mjnav
from mjnav import bodies
from mjnav.bodies.body import Channel, Drive
from mjnav.bodies.wheeled import Wheeled
from mjnav.controllers import kinds
from mjnav.formats.track_files import parse_recording
from mjnav.geometry.convex import Convex
from mjnav.geometry.occupancy import OccupancyMap
from mjnav.geometry.rotation import inverse, rotate
from mjnav.geometry.vector import store
from mjnav.jit import by_reference, compiled
from mjnav.law.fleet import target
from mjnav.law.tables import position, velocity
from mjnav.scenario.combinations import REFUSED
from mjnav.world import sources
from mjnav.world.source import Source
from mjnav.world.world_files import WorldFileContents
from tests.helpers import PLANTS, python, trip

CUBE = """
<mujoco>
  <worldbody><body><freejoint/><geom type="box" size="0.05 0.05 0.05" mass="2"/><site name="middle"/></body></worldbody>
  <actuator>
    <motor site="middle" gear="1 0 0"/><motor site="middle" gear="0 1 0"/><motor site="middle" gear="0 0 1"/>
  </actuator>
</mujoco>"""


@by_reference
class Jets(NamedTuple):
    efficiency: float


@compiled
def fire(jets, wanted, motion, actuation):
    store(jets.efficiency * rotate(inverse(motion.attitude), wanted), actuation.controls)
    actuation.is_saturated[0] = 0.0


class Cube(bodies.Vehicle):
    noun = "cube"
    kind: Literal["cube"] = "cube"
    efficiency: float = 1.0

    def drive(self, gravity):
        return Drive(fire, Jets(self.efficiency))

    @property
    def channels(self):
        return (Channel("jet_force", lambda readings: readings.actuator_force, "Jet forces", "force", "N", "jet"),)


@pytest.mark.slow
def test_a_body_from_outside_is_run_saved_read_and_filmed(tmp_path, monkeypatch):
    monkeypatch.setitem(bodies.VEHICLES, "cube", None)  # so that the registration is undone afterwards
    bodies.register(Cube)
    (tmp_path / "cube.xml").write_text(CUBE)
    scenario = trip(
        (-2, 0.1, 0),
        (2, 0, 1),
        {"vehicle": {"kind": "cube", "model": tmp_path / "cube.xml"}},
        obstacles=[{"center": (0, 0, 0.5), "radius": 0.4}],
        controller={"mass_estimate": 2.0},
    )
    comparison = mjnav.compare(scenario)
    rollout = comparison.mujoco
    assert rollout.verdict == "reached" and rollout.certificate.margins is None
    assert comparison.max_position_gap < 1e-4  # jets through the centre of mass make it the paper's robot
    np.testing.assert_allclose(rollout.channels["jet_force"][-1, 0], [0, 0, 2 * 9.81], atol=0.01)

    mjnav.save(rollout, tmp_path / "run", csv=True)
    assert "robot0_jet_force_2" in (tmp_path / "run" / "log.csv").read_text()
    assert "Jet forces" in (tmp_path / "run" / "report.html").read_text()
    saved = mjnav.read(tmp_path / "run")
    np.testing.assert_array_equal(saved.channels["jet_force"], rollout.channels["jet_force"])
    for name in ("scenario.toml", "scene.xml"):
        np.testing.assert_allclose(mjnav.run(mjnav.load(tmp_path / "run" / name)).position, saved.position, atol=1e-9)

    mjnav.render(saved, tmp_path / "cube.mp4", size=(320, 180), speed=20)
    frames = iio.imread(tmp_path / "cube.mp4", plugin="FFMPEG")
    assert np.abs(frames[0].astype(int) - frames[-1]).max() > 100


@compiled
def spring(law, leg, state, commands):
    for robot in range(len(state)):
        store(target(law, leg, robot) - position(state, robot) - 2.0 * velocity(state, robot), commands[robot].force)


@pytest.mark.parametrize("plant", PLANTS)
def test_a_compiled_controller_from_outside_runs_with_no_rate_and_no_guarantee(plant, monkeypatch):
    monkeypatch.setitem(kinds.KINDS, "spring", kinds.ControllerKind(evaluate=spring))
    rollout = mjnav.run(trip((1, 0), (0, 0), duration=8), plant, "spring")
    assert rollout.scenario.hardware.rate is None and rollout.certificate.margins is None
    np.testing.assert_allclose(rollout.position[:, 0, 0], (1 + rollout.time) * np.exp(-rollout.time), atol=1e-5)


@dataclass(frozen=True)
class Trap(Source):
    """It is true, but no robot is told of it."""

    key = "trap"
    noun = "trap"

    @classmethod
    def of(cls, keys):
        return cls()

    @property
    def shapes(self):
        return (mjnav.Sphere(center=(0, 0), radius=0.5),)

    def name_of(self, number):
        return "the trap"

    def as_known(self):
        return None


def test_a_source_that_the_robot_does_not_know_is_hit_and_not_blamed_on_the_numbers(monkeypatch):
    monkeypatch.setattr(sources, "SOURCES", [*sources.SOURCES, Trap])
    rollout = mjnav.run(trip((-4, 0), (4, 0)))
    assert rollout.verdict == "collided" and "hit the trap" in rollout.reason
    assert rollout.position[-1, 0] == pytest.approx([-0.6, 0], abs=1e-6)
    assert "does not cover the obstacles of a trap" in str(rollout.certificate)


TWO_WHEELER = Wheeled(model="diffdrive")
BODIES = {
    "disc": (2, 1, {}),
    "ball": (3, 1, {}),
    "fleet": (2, 2, {}),
    "multirotor": (3, 1, {"vehicle": {}}),
    "planar multirotor": (2, 1, {"vehicle": {}}),
    "multirotors": (3, 2, {"vehicle": {}}),
    "wheeled": (2, 1, {"vehicle": TWO_WHEELER}),
    "spatial wheeled": (3, 1, {"vehicle": TWO_WHEELER}),
    "wheeled fleet": (2, 2, {"vehicle": TWO_WHEELER}),
}
SOURCES = {
    "sphere": lambda n: {"obstacles": [{"center": (0, 2, 0)[:n], "radius": 0.5}]},
    "star": lambda n: {"obstacles": [{"kind": "ellipsoid", "center": (0, 2, 0)[:n], "semi_axes": (1, 0.5, 0.5)[:n]}]},
    "world file": lambda n: {
        "world_file": WorldFileContents.of([Convex("crate", "box", (0, 2, 0), size=(1, 0.5, 0.5))])
    },
    "map": lambda n: {"map_file": OccupancyMap(np.zeros((8, 8), bool), 1.0, (-4.0, -4.0, 0.0))},
    "mover": lambda n: {"obstacles": [{"center": (0, 3, 0)[:n], "radius": 0.5, "velocity": (1, 0, 0)[:n]}]},
    "tracks": lambda n: {"tracks": {"file": parse_recording("t,id,x,y\n0,1,0,3\n2,1,2,3")}},
}


def is_expected_to_run(body, source):
    dimension, count, keys = BODIES[body]
    suits_vehicle = not keys or dimension == (2 if "wheeled" in body else 3)
    return suits_vehicle and (source, dimension) not in (("map", 3), ("tracks", 3)) and (source, count) != ("star", 2)


def test_the_crossing_holds_every_kind():
    assert {key for source in SOURCES.values() for key in source(2)} == {kind.key for kind in sources.SOURCES}
    assert set(bodies.VEHICLES) <= set(BODIES)


@pytest.mark.parametrize(("body", "source", "controller"), list(itertools.product(BODIES, SOURCES, kinds.KINDS)))
@pytest.mark.slow
def test_every_combination_runs_or_is_refused_from_the_one_table(body, source, controller):
    dimension, count, keys = BODIES[body]
    robots = [{"start": (-1, -2 * i, 0)[:dimension], "goal": (1, -2 * i, 0)[:dimension]} | keys for i in range(count)]
    settings = {"name": controller, "k1": 0.5, "mass_estimate": 1.2}
    document = {"duration": 1, "robots": robots, "controller": settings} | SOURCES[source](dimension)
    if is_expected_to_run(body, source):
        rollout = mjnav.run(mjnav.Scenario(**document))
        assert rollout.verdict == "timeout" and rollout.goal_distance[-1, 0] < 1.5
        return
    reasons = "|".join(re.escape(why).replace(r"\{\}", r"[\w ]+") for why in REFUSED.values())
    with pytest.raises(mjnav.InputError, match=rf"^[\w.]+: ({reasons})$"):
        mjnav.Scenario(**document)


def test_the_law_on_a_robot_needs_no_mujoco():
    script = """
import sys, mjnav
law = mjnav.AdaptiveLaw(mjnav.Scenario(robots=[{"start": (0, 0), "goal": (1, 0)}]))
print(law.step((0, 0), (0, 0), 0.01)[0] > 0, "mujoco" in sys.modules)
"""
    assert python("-c", script).stdout == "True False\n"
