"""A run's sensors together: when each is read, what it remembers, and the log of its readings."""

import math
import zlib
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from mjnav.errors import InputError, MjnavError
from mjnav.jit import Array
from mjnav.sensing.sensor import Sensor, SensorInput
from mjnav.support.tracebacks import users_traceback


class SensorSuite:
    """The state of all the sensors during one run. It can be deep-copied."""

    def __init__(self, sensors: Sequence[Sensor]) -> None:
        self.sensors = tuple(sensors)
        self.readings: dict[str, Array] = {}
        """Each sensor's latest reading, by key. Readings are read-only, since several ticks may share one."""
        self._memories: dict[str, dict[str, Any]] = {sensor.key: {} for sensor in sensors}
        self._last_samples: dict[str, int] = {}
        self._history: dict[str, list[tuple[float, Array]]] = {}

    def read(self, tick: int, time: float, seed: int, input_for: Callable[..., SensorInput]) -> dict[str, Array]:
        """Read each sensor that is due, and return the new readings.

        A sensor with a rate of its own is due on the first tick of each of its periods. `input_for(memory, seed)`
        completes what it is given.
        """
        new_readings = {}
        for sensor in self.sensors:
            sample = math.floor(time * sensor.sample_rate + 1e-9) if sensor.sample_rate else tick
            if sample == self._last_samples.get(sensor.key):
                continue
            self._last_samples[sensor.key] = sample
            stream = sensor.noise_stream or zlib.crc32(sensor.key.encode())
            reading = self._measure(sensor, input_for(memory=self._memories[sensor.key], seed=(seed, sample, stream)))
            if reading is None:
                continue
            new_readings[sensor.key] = reading
            if sensor.is_logged:
                self._history.setdefault(sensor.key, []).append((time, reading))
        if new_readings:
            self.readings = self.readings | new_readings
        return new_readings

    def read_again(self) -> None:
        """Make every sensor due, because a robot has been moved since it was last read."""
        self._last_samples.clear()

    def channels(self, times: Array) -> dict[str, Array]:
        """Return the reading that each logged sensor held at each of `times`. It is NaN before the first."""
        channels = {}
        for key, history in self._history.items():
            sample_times = np.array([time for time, _ in history])
            readings = [reading for _, reading in history]
            padded = np.stack([np.full_like(readings[0], np.nan), *readings])
            channels[f"{key}_reading"] = padded[np.searchsorted(sample_times, times + 1e-9)]
        return channels

    def _measure(self, sensor: Sensor, tick: SensorInput) -> Array | None:
        """Call one sensor, and check what it did."""
        where = f"{sensor.table_name}: at {tick.time:g} s"
        try:
            answer = sensor.measure(tick)
            reading = None if answer is None else np.array(answer, float)
        except MjnavError:
            raise
        except Exception as error:
            raise InputError(f"{where} its measure() failed:\n{users_traceback(error)}") from None
        if not all(np.isfinite(measured).all() for measured in (tick.position, tick.velocity, tick.heading)):
            raise InputError(f"{where} it made the measured position, velocity or heading NaN or infinite")
        if reading is None:
            return None
        robots = len(tick.position)
        if reading.ndim not in (1, 2) or len(reading) != robots:
            raise InputError(
                f"{where} it returned the shape {reading.shape}: return ({robots},) or ({robots}, columns)"
            )
        expected = self.readings.get(sensor.key, reading).shape
        if reading.shape != expected:
            raise InputError(f"{where} it returned the shape {reading.shape}, after {expected}: keep to one shape")
        reading.flags.writeable = False
        return reading
