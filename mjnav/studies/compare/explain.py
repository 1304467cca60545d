"""Add a scenario's departures to the paper's ODE one at a time, and then remove each from the whole run."""

from collections.abc import Callable, Collection
from typing import NamedTuple

from mjnav.controllers.choice import ControllerChoice, independent_copy
from mjnav.errors import InputError
from mjnav.plants.batches import Progress
from mjnav.plants.running import Plant, simulate
from mjnav.results.comparison import Comparison
from mjnav.results.explanation import CUT_SHORT, IDEAL, ExplanationStep
from mjnav.results.outcome import ERROR, outcome_of
from mjnav.rollout.closest import surface_of
from mjnav.rollout.result import Rollout, Verdict
from mjnav.scenario.flags import Settings
from mjnav.scenario.model import DEFAULT_RATE, TICK_EFFECTS, Scenario
from mjnav.setup.prepare import prepare
from mjnav.studies.compare.departures import DYNAMICS, ENGINE, LIMITS, RATE, SHAPE, departures_of, kept_sensors
from mjnav.studies.compare.point_mass import MotionLimiter, closest_approach, lifted_limits, with_bounded_force


class _Finding(NamedTuple):
    """What one run adds to an `ExplanationStep`."""

    verdict: str
    min_clearance: float | None
    time: float | None
    against: str
    reason: str


class _Variant(NamedTuple):
    """Everything that one simulation depends on."""

    scenario: Scenario
    plant: Plant
    has_limits: bool = False
    """Whether the point mass is held to the vehicle's limits."""


class Explainer:
    """Runs a comparison's scenario with any subset of its departures.

    Every run starts from the prepared scenario, in which each derived key has its value. So the gains, the route and
    the workspace are those of the whole run, and a step changes only its own departure.
    """

    def __init__(self, comparison: Comparison, written: Scenario, controller: ControllerChoice) -> None:
        self._whole = comparison.mujoco.scenario
        self._comparison = comparison
        self._controller = controller
        self._departures = departures_of(self._whole, written)
        self._effects = [departure.effect for departure in self._departures]
        self._findings: dict[frozenset[str], _Finding] = {}
        self._latest: tuple[_Variant, Rollout] | None = None

    def steps(self, progress_of: Callable[[int, int], Progress | None]) -> tuple[ExplanationStep, ...]:
        """Return the steps from the ideal ODE to the whole run. `progress_of(done, runs)` gives a run's callback."""
        count = len(self._effects)
        runs = 2 * count + 1
        added = [self._finding(self._effects[:index], progress_of(index, runs)) for index in range(count + 1)]
        steps = [ExplanationStep(IDEAL, self._ideal_setting(), *added[0])]
        previous_clearance = added[0].min_clearance
        for index, (departure, finding) in enumerate(zip(self._departures, added[1:], strict=True), 1):
            cost = None
            if finding.min_clearance is not None:
                cost = None if previous_clearance is None else previous_clearance - finding.min_clearance
                previous_clearance = finding.min_clearance
            dependants = tuple(each.effect for each in self._departures if departure.effect in each.needs)
            others = set(self._effects) - {departure.effect, *dependants}
            without = self._finding(others, progress_of(count + index, runs))
            step = ExplanationStep(departure.effect, departure.setting, *finding, cost)
            steps.append(
                step._replace(
                    verdict_without=without.verdict,
                    min_clearance_without=without.min_clearance,
                    removed_with=dependants,
                )
            )
        return tuple(steps)

    def _ideal_setting(self) -> str:
        """Describe the first step, with whatever the controller cannot do without."""
        parts = ["the paper's ODE", *(f"with its {key}" for key in kept_sensors(self._whole))]
        rate = self._variant(()).scenario.hardware.rate
        return ", ".join([*parts, f"at {rate:g} Hz"] if rate else parts)

    def _finding(self, effects: Collection[str], progress: Progress | None) -> _Finding:
        """Return the outcome of the run that has only these effects."""
        key = frozenset(effects)
        if key not in self._findings:
            try:
                rollout = self._rollout(self._variant(effects), progress)
                self._findings[key] = _measured(rollout, with_outline=SHAPE in effects)
            except InputError as error:
                self._findings[key] = _Finding(ERROR, None, None, "", str(error))
        return self._findings[key]

    def _variant(self, effects: Collection[str]) -> _Variant:
        settings: Settings = {}
        for departure in self._departures:
            if departure.effect not in effects:
                settings |= departure.removal
        is_in_engine = DYNAMICS in effects or ENGINE in effects
        if DYNAMICS in effects and LIMITS not in effects:
            settings |= lifted_limits(self._whole)
        if self._whole.needs_twists and not is_in_engine and RATE not in effects:
            settings["robots.vehicle.drive"] = "tracking"  # The point mass has no drive, so it needs no ticks.
        scenario = self._whole.updated(settings) if settings else self._whole
        if not scenario.hardware.rate and _needs_ticks(scenario):
            scenario = scenario.updated({"hardware.rate": max(self._whole.tick_rate, DEFAULT_RATE)})
        if is_in_engine:
            return _Variant(scenario, "mujoco")
        if LIMITS in effects:
            return _Variant(with_bounded_force(scenario), "analytic", has_limits=True)
        return _Variant(scenario, "analytic")

    def _rollout(self, variant: _Variant, progress: Progress | None) -> Rollout:
        """Simulate a variant. Only the latest log is kept, since the next step may measure it from another shape."""
        if variant.scenario is self._whole and not variant.has_limits:
            return getattr(self._comparison, variant.plant)
        if self._latest is None or self._latest[0] != variant:
            limiter = MotionLimiter(variant.scenario) if variant.has_limits else None
            controller = independent_copy(self._controller)
            rollout = simulate(
                variant.scenario, variant.plant, controller, progress, advise=False, limit_motion=limiter
            )
            self._latest = variant, rollout
        return self._latest[1]


def _needs_ticks(scenario: Scenario) -> bool:
    has_tick_effect = any(key in TICK_EFFECTS for key in scenario.hardware.effects)
    return scenario.is_sampled or has_tick_effect or scenario.guard is not None


def _measured(rollout: Rollout, *, with_outline: bool) -> _Finding:
    """Return a rollout's outcome, with its clearance measured from the vehicle's outline or from its sphere."""
    outcome = outcome_of(rollout)
    if outcome.min_clearance is None:
        return _Finding(outcome.verdict, None, None, "", outcome.reason)
    was_measured_from_outline = rollout.vehicle is not None
    if not rollout.scenario.body.footprint or with_outline == was_measured_from_outline:
        time, against = rollout.min_clearance_time, rollout.min_clearance_against
        return _Finding(outcome.verdict, outcome.min_clearance, time, against, outcome.reason)

    setup = prepare(rollout.scenario)
    closest = closest_approach(setup, rollout, with_outline=with_outline)
    clearance, time, against = float(closest["clearance"]), float(closest["time"]), setup.name_of(surface_of(closest))
    if clearance <= 0 or (with_outline and outcome.verdict == Verdict.COLLIDED):
        reason = f"Robot {closest['robot']} hit {against} at {time:.5g} s."
        return _Finding(Verdict.COLLIDED.value, 0.0, time, against, reason)
    verdict = CUT_SHORT if outcome.verdict == Verdict.COLLIDED else outcome.verdict
    return _Finding(verdict, clearance, time, against, outcome.reason)
