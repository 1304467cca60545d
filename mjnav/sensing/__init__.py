"""The sense stage of a tick: the only way from the true state and world to what a robot knows.

A new sensor is a subclass of `Sensor`, and a call of `register`.
"""

from mjnav.sensing.keys import register
from mjnav.sensing.sensor import Sensor, SensorInput
from mjnav.support.randomness import Noise

__all__ = ["Noise", "Sensor", "SensorInput", "register"]
