"""One rollout of a study: the trial that a worker is sent, and the outcome that it sends back."""

import shlex
from collections.abc import Mapping
from typing import Any, NamedTuple, get_args

import numpy as np

from mjnav.errors import InputError, SetupError
from mjnav.plants.batches import Progress
from mjnav.plants.open_loop import OpenLoop, poses_under
from mjnav.plants.running import Plant, simulate
from mjnav.results.folder import SCENARIO
from mjnav.results.outcome import PENDING, Outcome, failed, outcome_of
from mjnav.rollout.result import Rollout, Verdict
from mjnav.scenario.model import LONGEST_DURATION, Scenario
from mjnav.scenario.toml_file import literal
from mjnav.setup.prepare import Setup
from mjnav.studies.packing import PackedController, unpacked

NOT_RUN = Outcome(PENDING, reason="This rollout has not been run yet.")
_TRACE_SPACING = 0.01
"""The distance along the path between the rows of a trace (m)."""


class Trial(NamedTuple):
    """Everything that is needed to run one rollout in another process."""

    scenario: Scenario
    overrides: Mapping[str, Any]
    plant: Plant
    controller: PackedController | None
    """A user's own controller, or None for the one that the scenario names."""
    is_traced: bool = False
    """Whether a rollout that can be judged returns its path too, as a `TracedOutcome`."""
    open_loop: OpenLoop | None = None
    """Commands to replay in place of the controller. The outcome then has only a trace, of the poses."""

    def rollout(self, progress: Progress | None = None, *, advise: bool = True) -> Rollout:
        """Run the trial in this process."""
        with unpacked(self.controller, self.scenario) as controller:
            return simulate(self.scenario.updated(self.overrides), self.plant, controller, progress, advise=advise)

    def without_log(self) -> "Trial":
        """Return a trial that logs only its first and last instants. Its verdict and clearance are the same."""
        return self._replace(overrides={**self.overrides, "simulation.log_interval": LONGEST_DURATION})

    def command(self, scenario_file: str = SCENARIO) -> str:
        """Return the shell command that repeats the trial with a video, from the study's folder."""
        words = ["mjnav", "run", scenario_file]
        for key, value in self.overrides.items():
            words += ["--set", f"{key}={literal(value)}"]
        if self.plant != "mujoco":
            words += ["--plant", self.plant]
        if self.controller:
            words = [*self.controller.environment, *words, "--controller", self.controller.option]
        if self.scenario.force:
            words += ["--force", self.scenario.force.option]
        return shlex.join([*words, "--video"])


class TracedOutcome(Outcome):
    """An outcome together with the first robot's path."""

    trace: list[list[float]]
    """Rows of a time (s) and a position (m). For an open-loop replay, a list for each coordinate of the pose."""


def with_trace(outcome: Outcome, trace: list[list[float]] | None) -> Outcome:
    """Return the outcome with the trace attached, if there is one."""
    if trace is None:
        return outcome
    traced = TracedOutcome(*outcome)
    traced.trace = trace
    return traced


def refuse_unknown_plant(plant: str) -> None:
    """Raise `InputError` unless this is the name of a plant."""
    if plant not in get_args(Plant):
        raise InputError(f"plant: choose {' or '.join(get_args(Plant))}, not {plant!r}")


def plant_warnings(scenario: Scenario, plant: Plant) -> list[str]:
    """Return a warning if the plant ignores the vehicle. A single run says so in its reason, which studies omit."""
    if plant == "analytic" and scenario.robots[0].vehicle:
        return [
            "No vehicle was simulated: the analytic plant is the paper's point mass, so these results say nothing "
            "about the vehicle. Use --plant mujoco to simulate it."
        ]
    return []


def study_warnings(setup: Setup, plant: Plant) -> list[str]:
    """Return the warnings and notes of a study that runs this scenario on this plant."""
    return [*plant_warnings(setup.scenario, plant), *setup.warnings]


def import_plant(plant: Plant) -> None:
    """Import a plant ahead of a rollout, so that the wait does not count against the rollout's time limit."""
    if plant == "analytic":
        import mjnav.plants.analytic
    else:
        import mjnav.plants.engine.simulation  # noqa: F401


def perform(trial: Trial, progress: Progress | None = None) -> Outcome:
    """Run a trial, and turn any exception into an `error` outcome.

    Only `SetupError` is raised, because a fault in the installation would spoil every other trial too.
    """
    try:
        if trial.open_loop:
            poses = poses_under(trial.open_loop, trial.scenario.updated(trial.overrides), progress)
            return with_trace(Outcome(Verdict.TIMEOUT.value), poses.T.round(6).tolist())
        rollout = trial.rollout(progress, advise=False)
        outcome = outcome_of(rollout)
        if trial.is_traced and outcome.is_judged:
            return with_trace(outcome, _trace_of(rollout))
        return outcome
    except SetupError:
        raise
    except InputError as error:
        return failed(f"The scenario was refused: {error}")
    except Exception as error:
        return failed(f"The rollout raised {type(error).__name__}: {error}")


def _trace_of(rollout: Rollout) -> list[list[float]]:
    """Return the first robot's times and positions, thinned to `_TRACE_SPACING`."""
    path = rollout.position[:, 0]
    travelled = np.append(0, np.linalg.norm(np.diff(path, axis=0), axis=1).cumsum())
    _, first_of_each_stretch = np.unique(travelled // _TRACE_SPACING, return_index=True)
    kept = np.union1d(first_of_each_stretch, [len(path) - 1])
    return np.column_stack([rollout.time, path])[kept].round(4).tolist()
