"""A body from outside the package, in one file: a frictionless sled whose fan always pushes it forward."""

from typing import Literal, NamedTuple

import numpy as np

from mjnav import bodies
from mjnav.bodies.body import Channel, Drive, Footprint
from mjnav.jit import by_reference, compiled

MJCF = """<mujoco><option timestep="0.004"/>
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
    actuation.is_saturated[0] = 0.0


@bodies.register
class Sled(bodies.GroundVehicle):
    noun = "sled"
    drive_memory = 0
    kind: Literal["sled"] = "sled"
    thrust: float = 2.0

    def drive(self, gravity):
        return Drive(blow, Fan(self.thrust))

    @property
    def footprint(self):
        return Footprint(np.array([[0.2, 0.1], [-0.2, 0.1], [-0.2, -0.1], [0.2, -0.1]]), 0.05)

    @property
    def grip(self):
        return 0.0

    @property
    def channels(self):
        return (Channel("fan_force", lambda readings: readings.actuator_force, "Fan force", "force", "N", "fan"),)
