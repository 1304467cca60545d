"""Watching a plant run: the log, the margins and the totals, a batch of steps at a time."""

import math
from collections.abc import Iterable

import numpy as np

from mjnav.jit import table
from mjnav.law.control import COMMAND
from mjnav.rollout.closest import CLOSEST, find_closest
from mjnav.rollout.log import (
    LEG_RECORD,
    TOTALS,
    Log,
    Probe,
    add_totals,
    empty_log,
    go_to,
    write_sample,
    write_samples,
)
from mjnav.rollout.segments import ControllerError, NumericalError, Segments, initial_plant_state
from mjnav.scenario.setup import Setup
from mjnav.world.clearance import clearance


class Recorder:
    def __init__(self, setup: Setup, stop_at_collision: bool) -> None:
        scenario, state = setup.scenario, initial_plant_state(setup)
        self.setup = setup
        self.time = 0.0
        self.leg = setup.initial_leg
        self.steps = 0
        self.failure: NumericalError | ControllerError | None = None
        self.totals = table(TOTALS, 1)[0]
        self.legs = table(LEG_RECORD, len(setup.law.legs))
        self.closest = table(CLOSEST, 1)[0]
        (gap, against), robot = min((clearance(setup.world, state, robot), robot) for robot in range(len(state)))
        self.closest["clearance"], self.closest["robot"], self.closest["against"] = gap, robot, against

        self.closest_pair = table(CLOSEST, 1, clearance=np.inf)[0]
        self.first_touch = self.closest if stop_at_collision else table(CLOSEST, 1, clearance=np.inf)[0]

        self._stop_at_collision = stop_at_collision
        self._probe = Probe(
            law=setup.law._replace(as_of=np.zeros(1)),
            world=setup.world,
            truth=setup.truth,
            is_sampled=scenario.hardware.rate is not None,
            force_limit=scenario.hardware.force_limit or math.inf,
            state=state,
            commands=table(COMMAND, len(state)),
        )
        times = np.arange(math.ceil(scenario.duration / setup.log_interval) + 1) * setup.log_interval
        rotors = len(setup.vehicle.model.rotors) if setup.vehicle else 0
        digits = 9 - math.floor(math.log10(setup.log_interval))  # so that 0.07 is not 0.07000000000000001
        self._log = empty_log(times.round(digits), len(state), scenario.dimension, rotors)
        self._samples = 0

    def record(self, batches: Iterable[Segments]) -> Log:
        """Follow a plant until it ends, fails or collides."""
        try:
            for segments in batches:
                if len(segments.start) and not self._take(segments):
                    break
        except (NumericalError, ControllerError) as error:
            self.failure = error
        self._log.time[self._samples] = self.time
        write_sample(self._probe, self.leg, self._log, self._samples)
        log = Log(*(array[: self._samples + 1] for array in self._log))
        if self._stop_at_collision and self.closest["clearance"] <= 0:
            log.clearance[-1, self.closest["robot"]] = 0.0
            for gaps in (log.clearance[-1], log.robot_clearance[-1]):
                np.maximum(gaps, 0.0, out=gaps)
        log.attitude[:] /= np.linalg.norm(log.attitude, axis=2, keepdims=True)
        # The search is exact only to its tolerance, so a sample may beat it.
        self.closest["clearance"] = min(self.closest["clearance"], log.clearance.min())
        self.closest_pair["clearance"] = min(self.closest_pair["clearance"], log.robot_clearance.min())
        self.totals["peak_force"] = max(self.totals["peak_force"], np.linalg.norm(log.force, axis=2).max())
        return log

    def _take(self, segments: Segments) -> bool:
        """Returns whether the run goes on."""
        probe = self._probe
        collision = find_closest(self.setup.world, segments, self._stop_at_collision, self.closest)
        if self.closest["clearance"] <= 0 < self.first_touch["clearance"]:  # bouncing on, past the first contact
            find_closest(self.setup.world, segments, True, self.first_touch)
        self.time = min(collision, float(segments.end[-1]))
        self._samples = write_samples(probe, segments, self.time, self._log, self._samples)
        add_totals(probe, segments, self.time, self.totals, self.legs)

        last = int(np.searchsorted(segments.end, self.time))
        start, end = segments.start[last], segments.end[last]
        go_to(probe, segments, last, (self.time - start) / (end - start))
        if len(probe.state) > 1:
            only_robots = self.setup.world._replace(radius=math.inf, tree=self.setup.world.tree[:0])
            if whole_steps := last + (collision == math.inf):
                find_closest(only_robots, segments.first(whole_steps), False, self.closest_pair)
        self.steps, self.leg = self.steps + last + 1, int(segments.leg[last])
        return collision == math.inf
