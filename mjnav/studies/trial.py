"""One rollout of a study: what a worker is sent, and the few figures that it sends back."""

import shlex
from collections.abc import Mapping
from typing import Any, NamedTuple, get_args

import numpy as np

from mjnav.errors import InputError, SetupError
from mjnav.plants.batches import Progress
from mjnav.plants.running import Plant, simulate
from mjnav.results.folder import SCENARIO
from mjnav.results.outcome import PENDING, Outcome, failed, outcome_of
from mjnav.rollout.result import Rollout
from mjnav.scenario.model import LONGEST_DURATION, Scenario
from mjnav.scenario.toml_file import literal
from mjnav.setup.prepare import Setup
from mjnav.studies.packing import PackedController, opened


class Trial(NamedTuple):
    scenario: Scenario
    overrides: Mapping[str, Any]
    plant: Plant
    controller: PackedController | None
    is_traced: bool = False
    """Then a rollout that can be judged gives a `TracedOutcome`."""

    def rollout(self, progress: Progress | None = None, *, advise: bool = True) -> Rollout:
        """Run it in this process."""
        with opened(self.controller, self.scenario) as controller:
            return simulate(self.scenario.updated(self.overrides), self.plant, controller, progress, advise=advise)

    def without_log(self) -> "Trial":
        """It logs only its first instant and its last. The verdict and the least clearance do not depend on the log."""
        return self._replace(overrides={**self.overrides, "simulation.log_interval": LONGEST_DURATION})

    def command(self, scenario_file: str = SCENARIO) -> str:
        """Repeats it with a video, from the study's folder."""
        words = ["mjnav", "run", scenario_file]
        for key, value in self.overrides.items():
            words += ["--set", f"{key}={literal(value)}"]
        if self.plant != "mujoco":
            words += ["--plant", self.plant]
        if self.controller:
            words = [*self.controller.environment, *words, "--controller", self.controller.option]
        return shlex.join([*words, "--video"])


class TracedOutcome(Outcome):
    trace: list[list[float]]
    """The first robot's path, as rows of a time and a position about a centimetre apart."""


def with_trace(outcome: Outcome, trace: list[list[float]] | None) -> Outcome:
    if trace is None:
        return outcome
    traced = TracedOutcome(*outcome)
    traced.trace = trace
    return traced


NOT_RUN = Outcome(PENDING, reason="It has not been run yet.")


def refuse_unknown_plant(plant: str) -> None:
    if plant not in get_args(Plant):
        raise InputError(f"plant: choose {' or '.join(get_args(Plant))}, not {plant!r}")


def plant_warnings(scenario: Scenario, plant: Plant) -> list[str]:
    """A single run says this in its reason, which a study's figures would leave out."""
    if plant == "analytic" and scenario.robots[0].vehicle:
        return [
            "No vehicle was flown: the analytic plant is the paper's point mass, so these results say nothing of the "
            "vehicle. Use --plant mujoco to simulate it."
        ]
    return []


def warnings_of(setup: Setup, plant: Plant) -> list[str]:
    """What a study must say about a scenario that it runs on this plant."""
    return [*plant_warnings(setup.scenario, plant), *setup.warnings]


def import_plant(plant: Plant) -> None:
    """A run would do this itself, but the wait would count against its time limit."""
    if plant == "analytic":
        import mjnav.plants.analytic
    else:
        import mjnav.plants.engine.simulation  # noqa: F401


def perform(trial: Trial, progress: Progress | None = None) -> Outcome:
    """Only a fault of the machine is raised, since it would spoil every other trial too."""
    try:
        rollout = trial.rollout(progress, advise=False)
        outcome = outcome_of(rollout)
        return with_trace(outcome, _trace_of(rollout) if trial.is_traced and outcome.is_judged else None)
    except SetupError:
        raise
    except InputError as error:
        return failed(f"It was refused: {error}")
    except Exception as error:
        return failed(f"It raised {type(error).__name__}: {error}")


def _trace_of(rollout: Rollout) -> list[list[float]]:
    path = rollout.position[:, 0]
    travelled = np.append(0, np.linalg.norm(np.diff(path, axis=0), axis=1).cumsum())
    kept = np.union1d(np.unique(travelled // 0.01, return_index=True)[1], [len(path) - 1])
    return np.column_stack([rollout.time, path])[kept].round(4).tolist()
