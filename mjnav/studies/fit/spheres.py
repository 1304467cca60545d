"""Fitting a force-driven sphere: its mass and drag, the delay, the lag, the force limit, and the position's noise."""

import math

import numpy as np

from mjnav.errors import InputError
from mjnav.jit import Array
from mjnav.scenario.flags import Settings, value_of
from mjnav.scenario.model import Scenario
from mjnav.studies.fit.body import DELAY, LAG, TIMING, FittedBody, Replay, followed
from mjnav.studies.fit.recording import Recording, Windows
from mjnav.studies.fit.regression import Unknown, Values

DRAG_KIND = "robots.drag.kind"
_MASS = "robots.mass"
_FORCE_LIMIT = "hardware.force_limit"
_NOISE = Unknown("hardware.position_noise", "m", 0.0, math.inf, spread=1.0)
_LEAD_IN = 1.0
"""The position and the velocity at the start of a window are estimated from this much of the log before it (s)."""
_DECAY_RATES = 1e-4, 20.0
"""The bounds on drag divided by mass (1/s)."""
_PUSHES = "push with forces of several sizes, below the force limit"


class FittedSphere(FittedBody):
    """A point mass. It remembers its velocity, so each window starts from the velocity that the log shows."""

    needs_commands = False

    def __init__(self, scenario: Scenario, recording: Recording, windows: Windows) -> None:
        super().__init__(scenario, recording, windows)
        robot = scenario.robots[0]
        hardware = scenario.hardware
        self._payload = robot.payload
        self._top_force = float(np.abs(recording.commands).max())
        self._first_mass = mass = self._regressed_mass()

        # The plain model has linear drag. It stands for another kind by having the same force at the usual speed.
        speed = max(math.sqrt(np.mean(np.sum(self._velocities(0) ** 2, axis=1))), 1e-3)
        kinds = {"quadratic": ("alpha", "N s^2/m^2", speed), "coulomb": ("force", "N", 1 / speed)}
        self._drag_kind = robot.drag.kind if robot.drag.kind in kinds else "linear"
        name, unit, self._linear_per_drag = kinds.get(robot.drag.kind, ("alpha", "N s/m", 1.0))
        self._drag = f"robots.drag.{name}"
        drag_spread = mass / self._linear_per_drag
        coasting = "reach a high speed, and then coast"
        pushing_hard = "command forces both below and above the limit"
        self.unknowns = [
            *TIMING,
            Unknown(_MASS, "kg", mass / 100, mass * 100, 0.7, is_logarithmic=True, manoeuvre=_PUSHES),
            Unknown(self._drag, unit, 0.0, _DECAY_RATES[1] * drag_spread, drag_spread, step=0.02, manoeuvre=coasting),
            Unknown(
                _FORCE_LIMIT,
                "N",
                self._top_force / 100,
                self._top_force,
                spread=0.7,
                is_logarithmic=True,
                is_limit=True,
                manoeuvre=pushing_hard,
            ),
        ]
        self.scene_values = {
            DELAY: hardware.delay,
            LAG: hardware.lag,
            _MASS: robot.mass,
            self._drag: value_of(scenario, self._drag) if robot.drag.kind == self._drag_kind else 0.0,
            _FORCE_LIMIT: hardware.force_limit or math.inf,
            _NOISE.key: hardware.position_noise,
        }

    def _velocities(self, horizon: int) -> Array:
        """Return the recorded mean velocity (windows, dimension) from the start of each window to one horizon (m/s)."""
        times, windows = self.recording.times, self.windows
        spans = np.maximum(times[windows.ends[:, horizon]] - times[windows.starts], self.recording.interval)
        return self.motion(self.recording.poses, windows)[:, horizon] / spans[:, None]

    def _regressed_mass(self) -> float:
        """Return a rough mass (kg): the one that best explains the log with no drag, delay or limit."""
        recording, windows = self.recording, self.windows
        falling = np.outer(recording.times**2 / 2, self.scenario.gravity)
        unit_mass = _integrated_twice(recording, recording.commands, decay_rate=0.0)
        actual = _unexplained(recording, windows, recording.poses - falling, _DECAY_RATES[0])[:, 1].ravel()
        ideal = _unexplained(recording, windows, unit_mass, _DECAY_RATES[0])[:, 1].ravel()
        if actual @ ideal < -0.5 * np.linalg.norm(actual) * np.linalg.norm(ideal):
            raise InputError(
                "the robot accelerates against its commands: give the forces along the same axes as the positions"
            )
        return float(np.clip(np.linalg.norm(ideal) / (np.linalg.norm(actual) + 1e-30), 1e-6, 1e6))

    def settings(self, values: Values) -> Settings:
        kind = {DRAG_KIND: self._drag_kind} if self._drag in values else {}
        return kind | values

    def _decay_rate(self, values: Values) -> float:
        """Return the rate (1/s) at which drag slows the robot."""
        given = self.scene_values | values
        return float(np.clip(given[self._drag] * self._linear_per_drag / (given[_MASS] + self._payload), *_DECAY_RATES))

    def kinematics(self, recording: Recording, values: Values) -> Array:
        delayed = recording.delayed_commands(values[DELAY], values[_FORCE_LIMIT])
        forces = np.column_stack([followed(column, recording.rate, values[LAG]) for column in delayed.T])
        accelerations = forces / (values[_MASS] + self._payload) + self.scenario.gravity
        return _integrated_twice(recording, accelerations, self._decay_rate(values))

    def kinematic_starts(self) -> list[Values]:
        starts = []
        for fraction, delay, decay_rate in [(0.9, 0.03, 0.2), (0.6, 0.1, 1.0), (0.3, 0.3, 0.2)]:
            mass = self._first_mass * math.sqrt(fraction)
            drag = decay_rate * mass / self._linear_per_drag
            limit = fraction * self._top_force
            starts.append({DELAY: delay, LAG: 0.05, _MASS: mass, self._drag: drag, _FORCE_LIMIT: limit})
        return starts

    def engine_starts(self, kinematic: Values, replay: Replay) -> list[Values]:
        return [kinematic]

    def motion(self, poses: Array, windows: Windows) -> Array:
        return poses[windows.ends] - poses[windows.starts, None]

    def errors(self, recording: Recording, windows: Windows, simulated: Array, values: Values) -> Array:
        return _unexplained(recording, windows, simulated - recording.poses, self._decay_rate(values))

    def measured_noise(self, simulated: Array) -> list[tuple[Unknown, float, float]]:
        """The noise is how far each error lies from the line through its neighbours (Gasser et al., 1986)."""
        times = self.recording.times[:, None]
        errors = simulated - self.recording.poses
        later_share = (times[1:-1] - times[:-2]) / (times[2:] - times[:-2])
        off_line = errors[1:-1] - (1 - later_share) * errors[:-2] - later_share * errors[2:]
        sizes = np.abs(off_line / np.sqrt(1 + later_share**2 + (1 - later_share) ** 2))[self.recording.is_settled[2:]]
        without_jumps = sizes[sizes <= 7 * np.median(sizes)]
        noise = math.sqrt(np.mean(without_jumps**2))
        return [(_NOISE, noise, 1.96 * noise / math.sqrt(len(without_jumps)))]


def _integrated_twice(recording: Recording, accelerations: Array, decay_rate: float) -> Array:
    """Return the positions, from rest, under these accelerations (ticks, dimension) and linear drag (1/s)."""
    rate = max(decay_rate, _DECAY_RATES[0])
    velocities = [followed(column / rate, recording.rate, lag=1 / rate) for column in accelerations.T]
    return recording.integrated(np.column_stack(velocities))


def _unexplained(recording: Recording, windows: Windows, offsets: Array, decay_rate: float) -> Array:
    """Return the part (windows, horizons, dimension) of some offsets (poses, dimension) that coasting does not explain.

    For each window, a position and a decaying velocity are fitted to the lead-in, and extrapolated to the horizons.
    """
    times = recording.times
    count = max(round(_LEAD_IN / recording.interval), 2) + 1
    lead_in = np.maximum(windows.starts[:, None] - np.arange(count), 0)

    def coasted(indices: Array) -> Array:
        return -np.expm1(-decay_rate * (times[indices] - times[windows.starts, None])) / decay_rate

    distances = coasted(lead_in)
    mean_distance = distances.mean(axis=1, keepdims=True)
    distances -= mean_distance
    past = offsets[lead_in]
    velocity = (distances[:, None] @ past) / np.sum(distances**2, axis=1)[:, None, None]
    extrapolated = past.mean(axis=1, keepdims=True) + (coasted(windows.ends) - mean_distance)[..., None] * velocity
    return offsets[windows.ends] - extrapolated
