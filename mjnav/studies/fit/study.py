"""Fit a robot to the first part of a log, and test the fit on the rest."""

import dataclasses
import hashlib
import math
from collections.abc import Callable, Sequence
from typing import Literal

import numpy as np

from mjnav.errors import InputError
from mjnav.formats.logs import RobotLog
from mjnav.jit import Array
from mjnav.results.json_files import Record
from mjnav.scenario.flags import Settings
from mjnav.setup.prepare import prepare
from mjnav.studies.driver import Runner, Study
from mjnav.studies.fit.body import LAG, FittedBody
from mjnav.studies.fit.estimation import Estimate, fit_engine, fit_kinematics
from mjnav.studies.fit.folder import FIT
from mjnav.studies.fit.inputs import (
    FitScene,
    alone_on_a_floor,
    messages_about,
    poses_to_fit,
    refuse_unfittable_scene,
    split_time,
)
from mjnav.studies.fit.ranges import shortest_lag
from mjnav.studies.fit.recording import HORIZON, SETTLING_TIME, Recording, Windows, control_rate
from mjnav.studies.fit.regression import Values
from mjnav.studies.fit.result import TEST_HORIZONS, FittedRobot, FittedValue, PredictionError
from mjnav.studies.fit.spheres import FittedSphere
from mjnav.studies.fit.wheels import FittedWheels
from mjnav.studies.trial import TracedOutcome, Trial
from mjnav.support.messages import note
from mjnav.support.numbers import rounded_down, rounded_up
from mjnav.support.problems import errors_in

_FIT_HORIZONS = np.array([0.25, 0.5, 1.0, HORIZON])
"""The times (s) after the start of a window at which errors count. Short ones show timing, and long ones gains."""
_MAX_FIT_WINDOWS = 2000
_MAX_TEST_WINDOWS = 20_000
_SPREAD_EXAMPLES = 12
_CONSECUTIVE_EXAMPLES = 15
"""The plots show this many windows from all over the tested part, and this many in a row."""
_LONGEST_FIT = 600.0
"""At most this much of a log is fitted (s), since each of about a hundred replays simulates all of it."""
_DIGITS = 4

_Part = Literal["fitted", "whole"]


class FitStudy(Study[FittedRobot]):
    """The fit of one robot to one log. Each of its rollouts is a replay of the log's commands."""

    kind = FIT

    def __init__(self, scene: FitScene, log: RobotLog, until: float | None) -> None:
        self._scene = scene
        self._log = log
        self.scenario = scenario = scene.scenario
        refuse_unfittable_scene(scenario)
        self._shortest_lag = shortest_lag(scenario)
        body_type = FittedWheels if scenario.body.takes_twists else FittedSphere
        self.warnings = tuple(messages_about(scenario, log))
        with errors_in(log.name):
            self._whole = Recording.of(log, poses_to_fit(scenario, log))
            self._until = self._shortened(split_time(log, until))
            fitted = self._whole.until(self._until)
            fit_windows = fitted.windows(_FIT_HORIZONS, needs_commands=body_type.needs_commands)
            test_windows = self._whole.windows(
                TEST_HORIZONS, after=self._until, needs_commands=body_type.needs_commands
            )
            self._refuse_too_little(fit_windows, test_windows)
            self._test_windows = test_windows.at_most(_MAX_TEST_WINDOWS)
            self._body: FittedBody = body_type(scenario, fitted, fit_windows.at_most(_MAX_FIT_WINDOWS))
        self._alone = alone_on_a_floor(scenario, self._whole.rate)

    def _shortened(self, until: float) -> float:
        """Return the end of the fitted part (s), moved earlier if that part would be too long."""
        latest = float(np.interp(_LONGEST_FIT, self._whole.times, self._whole.log_times))
        if until <= latest + HORIZON:
            return until
        self.warnings += (note(f"At most {_LONGEST_FIT:g} s of poses are fitted, so the fit ends at {latest:.6g} s."),)
        return latest

    def _refuse_too_little(self, fit_windows: Windows, test_windows: Windows) -> None:
        needed = f"{SETTLING_TIME + 2 * HORIZON:g} s of commanded motion without a gap"
        if len(fit_windows.starts) * self._whole.interval < HORIZON:
            raise InputError(
                f"up to {self._until:.6g} s it has too little to fit, which takes {needed}: "
                "raise --until, or record a longer log"
            )
        if not len(test_windows.starts):
            raise InputError(
                f"after {self._until:.6g} s it has no {HORIZON:g} s of commanded motion to test the fit on: "
                "lower --until, or record a longer log"
            )

    def options(self) -> Record:
        arrays = self._whole.commands, self._whole.times, self._whole.poses
        return {"log": hashlib.sha256(b"".join(each.tobytes() for each in arrays)).hexdigest(), "--until": self._until}

    def run(self, runner: Runner) -> FittedRobot:
        body = self._body
        replays = _Replays(runner, self._trial)

        def replay(sets: Sequence[Values]) -> list[Array | None]:
            return replays.poses("fitted", [self._settings(values) for values in sets])

        kinematic = fit_kinematics(body)
        starts = body.engine_starts(kinematic, replay)
        replays.require("fitted", self._settings(starts[0]))
        values, ranges = self._rounded(fit_engine(body, replay, starts))

        settings = self._settings(values)
        before, _ = replays.poses("whole", [{}, settings])
        after = replays.require("whole", settings)
        errors = {
            "after": self._test_errors(after, values),
            "kinematics": self._test_errors(body.kinematics(self._whole, kinematic), kinematic),
            "before": self._test_errors(before, {}),
        }
        noises = body.measured_noise(after[: len(body.recording.times)])
        for unknown, value, half_width in noises:
            values[unknown.key] = settings[unknown.key] = _significant(value)
            ranges[unknown.key] = _outward(max(value - half_width, 0.0), value + half_width)
        keys = [
            FittedValue(key, unit, body.scene_values[key], values.get(key), ranges.get(key), manoeuvre)
            for key, unit, *_, manoeuvre in [*body.unknowns, *(unknown for unknown, *_ in noises)]
            if key in body.scene_values
        ]
        messages = replays.warnings
        if self.scenario.body.takes_twists:
            if not self.scenario.needs_twists:
                messages.append(note('The fitted robot has drive = "wheel_speeds", since no real one has "tracking".'))
        elif not self.scenario.hardware.rate:
            rate = settings["hardware.rate"] = control_rate(self._log)
            messages.append(note(f"hardware.rate is set to the log's {rate:g} Hz. Give it if your controller differs."))
        offset = {each.key: values.get(each.key, 0.0) for each in body.unknowns if each.key not in body.scene_values}
        return self._result(keys, settings, offset, errors, messages)

    def _settings(self, values: Values) -> Settings:
        """Return the keys that a replay with these values sets."""
        if values.get(LAG, math.inf) < self._shortest_lag:
            values = values | {LAG: 0.0}
        return self._body.settings(values)

    def _rounded(self, estimate: Estimate) -> Estimate:
        """Return the estimate as it is saved, so that the test is of exactly the saved scenario."""
        values = {key: _significant(value) for key, value in estimate.values.items()}
        settings = self._settings(values)
        values = {key: settings.get(key, value) for key, value in values.items()}
        ranges = {key: _outward(min(low, values[key]), high) for key, (low, high) in estimate.ranges.items()}
        return Estimate(values, ranges)

    def _trial(self, part: _Part, settings: Settings) -> Trial:
        recording = self._whole if part == "whole" else self._body.recording
        overrides = settings | {"duration": recording.duration}
        return Trial(self._alone, overrides, "mujoco", None, open_loop=recording.open_loop)

    def _test_errors(self, simulated: Array | None, values: Values) -> Array:
        """Return the errors (windows, horizons, columns) on the part that was not fitted. They are NaN on a failure."""
        if simulated is None:
            simulated = np.full_like(self._whole.poses, np.nan)
        return self._body.errors(self._whole, self._test_windows, simulated, values)

    def _result(
        self, keys: list[FittedValue], settings: Settings, offset: Values, errors: dict[str, Array], warnings: list[str]
    ) -> FittedRobot:
        windows = self._test_windows
        dimension = self.scenario.dimension
        recorded = self._body.motion(self._whole.poses, windows)
        spread, consecutive = _example_windows(self._whole, windows)
        chosen = np.concatenate([spread, consecutive])
        examples = {name: (recorded + each)[chosen] for name, each in errors.items()}
        examples |= {"recorded": recorded[chosen], "time": self._whole.log_times[windows.ends[chosen]]}
        examples["is_consecutive"] = np.arange(len(chosen)) >= len(spread)
        scenario = self._scene.fitted(settings)
        return FittedRobot(
            scenario=scenario,
            keys=keys,
            settings=settings,
            sensor_offset=offset,
            before=PredictionError.of(errors["before"], dimension),
            after=PredictionError.of(errors["after"], dimension),
            kinematics=PredictionError.of(errors["kinematics"], dimension),
            travel=PredictionError.of(recorded, dimension).position_error or 0.0,
            log=self._log.name,
            until=self._until,
            fitted_seconds=self._body.recording.duration,
            tested_seconds=self._whole.duration - self._body.recording.duration,
            examples=examples,
            warnings=tuple(dict.fromkeys([*self.warnings, *warnings, *prepare(scenario).warnings])),
        )


@dataclasses.dataclass
class _Replays:
    """Runs each replay once, and keeps its poses as an array."""

    runner: Runner
    trial_of: Callable[[_Part, Settings], Trial]
    _poses: dict[str, Array] = dataclasses.field(default_factory=dict)
    _failures: dict[str, str] = dataclasses.field(default_factory=dict)

    def poses(self, part: _Part, sets: Sequence[Settings]) -> list[Array | None]:
        """Return the poses under each set of keys, or None for a replay that failed."""
        keys = [_key_of(part, settings) for settings in sets]
        settings_of = dict(zip(keys, sets, strict=True))
        new = [key for key in settings_of if key not in self._poses and key not in self._failures]
        outcomes = self.runner.outcomes(new, lambda key: self.trial_of(part, settings_of[key])) if new else []
        for key, outcome in zip(new, outcomes, strict=True):
            if isinstance(outcome, TracedOutcome):
                self._poses[key] = np.array(outcome.trace).T
            else:
                self._failures[key] = outcome.reason
        return [self._poses.get(key) for key in keys]

    def require(self, part: _Part, settings: Settings) -> Array:
        """Return the poses under one set of keys, or raise `InputError` if that replay fails."""
        (poses,) = self.poses(part, [settings])
        if poses is None:
            reason = self._failures[_key_of(part, settings)]
            raise InputError(f"the robot cannot be simulated under the log's commands. {reason}")
        return poses

    @property
    def warnings(self) -> list[str]:
        """A warning if any replay failed."""
        if not self._failures:
            return []
        total = len(self._poses) + len(self._failures)
        first = next(iter(self._failures.values()))
        return [f"{len(self._failures)} of {total} replays failed, so the ranges may be too narrow. The first: {first}"]


def _key_of(part: _Part, settings: Settings) -> str:
    return f"{part}: {sorted(settings.items())}"


def _example_windows(recording: Recording, windows: Windows) -> tuple[Array, Array]:
    """Return the indices of evenly spread windows, and of consecutive ones in the longest stretch. None overlap."""
    apart = [0]
    for index, start in enumerate(windows.starts):
        if start >= windows.ends[apart[-1], -1]:
            apart.append(index)
    indices = np.array(apart)
    spread = np.unique(np.linspace(0, len(indices) - 1, _SPREAD_EXAMPLES).round().astype(int))
    breaks = np.flatnonzero(np.diff(recording.log_times[windows.starts[indices]]) > 1.5 * HORIZON)
    return indices[spread], max(np.split(indices, breaks + 1), key=len)[:_CONSECUTIVE_EXAMPLES]


def _significant(value: float) -> float:
    return float(f"{value:.{_DIGITS}g}")


def _outward(low: float, high: float) -> tuple[float, float]:
    """Return a range with its ends rounded outward. A range that is not above zero is only the sensor's offset."""
    if low > 0:
        low = rounded_down(low, _DIGITS)
    return low, rounded_up(high, _DIGITS) if high > 0 else high
