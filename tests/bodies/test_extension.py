"""Everything outside `bodies/` follows from what a body declares, whatever its class."""

import re
from typing import Literal, NamedTuple

import numpy as np
import pytest

import mjnav
from mjnav import bodies
from mjnav.bodies.body import Channel, Drive, Footprint
from mjnav.jit import by_reference, compiled

SLED = """<mujoco><option timestep="0.004"/>
  <worldbody><body pos="0 0 0.05"><freejoint/><site name="middle"/>
    <geom type="box" size="0.2 0.1 0.05" mass="2" condim="1" priority="1"/>
  </body></worldbody>
  <actuator><motor site="middle" gear="1 0 0"/></actuator>
</mujoco>"""


@by_reference
class Fan(NamedTuple):
    thrust: float


@compiled
def blow(fan, force, motion, actuation):
    actuation.controls[0] = fan.thrust
    actuation.memory_rate[0] = actuation.memory_rate[1] = actuation.is_saturated[0] = 0.0


class Sled(bodies.GroundVehicle):
    noun = "sled"
    kind: Literal["sled"] = "sled"

    def drive(self, gravity):
        return Drive(blow, Fan(2.0))

    @property
    def footprint(self):
        return Footprint(np.array([[0.2, 0.1], [-0.2, 0.1], [-0.2, -0.1], [0.2, -0.1]]), 0.05)

    @property
    def grip(self):
        return 0.0

    @property
    def channels(self):
        return (Channel("fan_force", lambda readings: readings.actuator_force, "Fan force", "force", "N", "fan"),)


@pytest.fixture
def sled_run(tmp_path, monkeypatch):
    monkeypatch.setattr(bodies, "VEHICLES", dict(bodies.VEHICLES))
    bodies.register(Sled)
    (tmp_path / "sled.xml").write_text(SLED)
    vehicle = {"kind": "sled", "model": tmp_path / "sled.xml"}
    robot = {"start": (0, 0), "goal": (3, 0), "heading_deg": 90, "vehicle": vehicle}
    return mjnav.run(mjnav.Scenario(robots=[robot], obstacles=[{"center": (0, 1), "radius": 0.3}], duration=2))


def test_a_ground_vehicle_gets_a_floor_a_heading_and_its_footprint(sled_run):
    assert sled_run.verdict == "collided"
    assert sled_run.position[-1, 0] == pytest.approx([0, 0.5], abs=1e-3)
    assert sled_run.time[-1] == pytest.approx(1.0, abs=0.01)  # 0.5 m at 1 m/s^2


def test_a_report_shows_a_bodys_own_channels_and_nothing_of_the_bundled_bodies(sled_run, tmp_path):
    mjnav.save(sled_run, tmp_path / "run", csv=True)
    report = (tmp_path / "run" / "report.html").read_text()
    text = re.sub(r"<style.*?</style>|<[^>]*>", " ", report, flags=re.DOTALL).lower()
    assert "fan force" in text and "footprint" in text
    assert not re.search(r"rotor|thrust|wheel slip|wheel speeds|bounding sphere", text)
    columns = (tmp_path / "run" / "log.csv").read_text().partition("\n")[0]
    assert "robot0_fan_force_0" in columns and not re.search("rotor|wheel", columns)
