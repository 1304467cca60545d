"""The recorder, which turns a plant's batches of steps into a log, minimum clearances and totals."""

import math
from collections.abc import Iterable

import numpy as np

from mjnav.errors import UserCodeError
from mjnav.jit import Array, table
from mjnav.law.control import COMMAND
from mjnav.law.tables import without_scans
from mjnav.rollout.bounces import BlowUpDetector
from mjnav.rollout.closest import CLOSEST
from mjnav.rollout.dwell import Dwell, TrueArrivals
from mjnav.rollout.gauges import gauge_of
from mjnav.rollout.log import (
    LEG_RECORD,
    TOTALS,
    Log,
    Readout,
    add_totals,
    empty_log,
    load_state,
    write_sample,
    write_samples,
)
from mjnav.rollout.segments import NoWayError, NumericalError, Segments, initial_plant_state
from mjnav.rollout.settling import Settling
from mjnav.scenario.events import intervals
from mjnav.setup.prepare import Setup


class Recorder:
    """Accumulates what is measured of one run.

    Attributes:
        current_setup: The setup with the values that the events so far have set.
        legs: A `LEG_RECORD` for each leg, since the last event.
        legs_by_interval: The same for each interval between events so far. The last is `legs`.
        time: How far (s) the run has been recorded.
        closest: The closest approach to anything, as a row of `CLOSEST`.
        closest_pair: The closest approach between two robots.
        first_touch: The closest approach up to the first collision, which is that collision if there is one.
        failure: The error that ended the run, if any did.
    """

    def __init__(self, setup: Setup, stop_at_collision: bool) -> None:
        scenario = setup.scenario
        state = initial_plant_state(setup)
        self.setup = self.current_setup = setup
        self.time = 0.0
        self.leg = setup.initial_leg
        self.steps = 0
        self.failure: NumericalError | UserCodeError | None = None
        self.found_no_way = False
        self.totals = table(TOTALS, 1)[0]
        self.legs = table(LEG_RECORD, len(setup.law.legs))
        self.legs_by_interval = [self.legs]
        self._earlier_leg_starts = np.full(len(self.legs), np.inf)
        self._earlier_leg_starts[self.leg] = 0.0
        self._upcoming = intervals(scenario)[1:]
        self.dwell = Dwell(setup)
        self.true_arrivals = TrueArrivals(setup) if scenario.may_be_mislocated else None
        self.settling = Settling(setup)
        self._gauge = gauge_of(setup)
        self._between_robots = gauge_of(setup, only_robots=True) if len(state) > 1 else None
        self.closest = self._gauge.closest_in(state, 0.0)
        self.closest_pair = table(CLOSEST, 1, clearance=np.inf)[0]

        self.until_collision: Recorder | None = None if stop_at_collision else Recorder(setup, stop_at_collision=True)
        """Records the same run up to its first collision. Only that part can be trusted if the bounces blow up."""
        self.first_touch: np.void = (self.until_collision or self).closest

        self._stop_at_collision = stop_at_collision
        self._blow_up = BlowUpDetector(scenario)
        law = without_scans(setup.law)._replace(as_of=np.zeros(1), clock=np.zeros(1))
        self._readout = Readout(
            law=law,
            controller=setup.compiled_controller(law),
            world=setup.world,
            truth=setup.truth,
            has_forces=scenario.hardware.rate is not None or setup.body.stepping.evaluates_once,
            has_continuous_forces=setup.body.stepping.evaluates_once,
            force_limit=scenario.hardware.force_limit or math.inf,
            plant_columns=state.shape[1] - setup.controller_states,
            state=state,
            commands=table(COMMAND, len(state)),
        )
        self._samples = 0
        self._log = self._empty_log(self._rows_until(scenario.duration if scenario.dwell is None else 0.0))

    @property
    def has_collided(self) -> bool:
        return bool(self.first_touch["clearance"] <= 0)

    @property
    def leg_starts(self) -> Array:
        """When each leg first began (s), since the goal last changed. It is infinite for one that has not."""
        return np.minimum(self._earlier_leg_starts, np.where(self.legs["begun"], self.legs["time"], np.inf))

    def record(self, batches: Iterable[Segments]) -> Log:
        """Record batches until they end, the plant fails, a robot collides or the dwell is over. Return the log."""
        try:
            for segments in batches:
                if len(segments.start) and not self._record_batch(segments):
                    break
        except (NumericalError, UserCodeError) as error:
            self.failure = error
        except NoWayError:
            self.found_no_way = True
        return self.finish()

    def finish(self) -> Log:
        """Add a last row at `self.time`, and return the finished log."""
        self._log.time[self._samples] = self.time
        write_sample(self._readout, self.leg, self._log, self._samples)
        self.setup.python_calls.raise_any_interruption()
        log = Log(*(array[: self._samples + 1] for array in self._log))
        self._gauge.finish(log)
        if self._stop_at_collision and self.has_collided:
            log.clearance[-1, self.closest["robot"]] = 0.0
            for clearances in (log.clearance[-1], log.robot_clearance[-1]):
                np.maximum(clearances, 0.0, out=clearances)
        log.attitude[:] /= np.linalg.norm(log.attitude, axis=2, keepdims=True)
        # The search is exact only to its tolerance, so a logged clearance may be smaller.
        self.closest["clearance"] = min(self.closest["clearance"], log.clearance.min())
        self.closest_pair["clearance"] = min(self.closest_pair["clearance"], log.robot_clearance.min())
        self.totals["peak_force"] = max(self.totals["peak_force"], np.linalg.norm(log.force, axis=2).max())
        return log

    def _record_batch(self, batch: Segments) -> bool:
        """Record one batch, and return whether the run continues."""
        self._pass_events(until=batch.start[0])
        segments = self.dwell.watch(batch)
        if len(segments.start):
            if self.until_collision:
                self._check_for_blow_up(segments, self.until_collision)
            if self._measure(segments) < math.inf:
                return False
        if self.dwell.is_over:  # A sampled controller would only switch to the final leg at its next tick.
            self.leg = len(self.legs) - 1
        return not self.dwell.is_over

    def _pass_events(self, until: float) -> None:
        """Take on the values of each event up to a time (s). A plant ends a batch at every event."""
        while self._upcoming and self._upcoming[0].start <= until:
            scenario = self._upcoming.pop(0).scenario
            has_new_goal = scenario.robots[0].goal != self.current_setup.scenario.robots[0].goal
            self.current_setup = setup = self.setup.with_values_of(scenario)
            self._earlier_leg_starts = self.leg_starts
            if has_new_goal:
                self._earlier_leg_starts[:] = np.inf
                self.true_arrivals = self.true_arrivals and TrueArrivals(setup)
            self.legs = table(LEG_RECORD, len(self.legs))
            self.legs_by_interval.append(self.legs)
            self.settling.apply_event(setup)
            if not self._upcoming:
                self.dwell = Dwell(setup)
            force_limit = scenario.hardware.force_limit or math.inf
            self._readout = self._readout._replace(truth=setup.truth, force_limit=force_limit)
            if self.until_collision and not self.has_collided:
                self.until_collision._pass_events(until)

    def _check_for_blow_up(self, segments: Segments, until_collision: "Recorder") -> None:
        """Feed `until_collision` up to the first collision. After that, raise `NumericalError` on a blow-up."""
        if not self.has_collided:
            before = segments.until(until_collision._measure(segments))
            if len(before.start):
                self._blow_up.before_collision(before)
        if self.has_collided:
            self._blow_up.after_collision(segments)

    def _measure(self, segments: Segments) -> float:
        """Update the clearances, log and totals. Return the time of a collision that ends the run, or infinity."""
        readout = self._readout
        collision = self._gauge.find_closest(segments, self._stop_at_collision, self.closest)
        self.time = min(collision, float(segments.end[-1]))
        self._make_room_in_log()
        self._samples = write_samples(readout, segments, self.time, self._log, self._samples)
        add_totals(readout, segments, self.time, self.totals, self.legs)
        self.settling.watch(segments)
        if self.true_arrivals:
            self.true_arrivals.watch(segments)

        last = int(np.searchsorted(segments.end, self.time))
        start, end = segments.start[last], segments.end[last]
        load_state(readout, segments, last, (self.time - start) / (end - start))
        whole_steps = last + 1 if collision == math.inf else last
        if self._between_robots and whole_steps:
            self._between_robots.find_closest(segments.first(whole_steps), False, self.closest_pair)
        self.steps += last + 1
        self.leg = int(segments.leg[last])
        return collision

    def _rows_until(self, time: float) -> int:
        return math.ceil(time / self.setup.log_interval) + 1

    def _empty_log(self, rows: int) -> Log:
        setup = self.setup
        digits = 9 - math.floor(math.log10(setup.log_interval))  # so that 0.07 is not 0.07000000000000001
        times = (np.arange(rows) * setup.log_interval).round(digits)
        return empty_log(times, self._readout.state.shape, setup.scenario.dimension, setup.controller_states)

    def _make_room_in_log(self) -> None:
        """Grow the log if it is full. With a dwell the duration is only a limit, so the log starts small."""
        duration = self.setup.scenario.duration
        if len(self._log.time) >= self._rows_until(min(self.time, duration)):
            return
        longer = self._empty_log(self._rows_until(min(2 * self.time, duration)))
        for old, new in zip(self._log, longer, strict=True):
            new[: self._samples] = old[: self._samples]
        self._log = longer
