"""From an environment's `scene` and `overrides` to a scenario that is ready to run."""

import dataclasses
import os
import warnings
from collections.abc import Mapping
from typing import Any, Self

from mjnav.errors import InputError
from mjnav.loading import load
from mjnav.scenario.events import events_in_run
from mjnav.scenario.model import TICK_EFFECTS, Scenario
from mjnav.setup.prepare import Setup, prepare
from mjnav.support.messages import warnings_in

Scene = Scenario | str | os.PathLike[str]

_WITHOUT_TICK_EFFECTS = {f"hardware.{key}": 0 for key in TICK_EFFECTS}


class PreparedScenario:
    """A scenario and its tables, which no episode changes.

    The tables are only valid in this process, so pickling sends the scenario and builds them again.
    """

    def __init__(self, scenario: Scenario, seed: int | None) -> None:
        self._given = scenario
        self.setup = prepare(scenario)
        self.seed = seed
        """The scene's `hardware.seed`, or None if it leaves that out."""

    def for_episode(self, seed: int) -> Setup:
        """Return a copy of the setup that one episode may change, with this `hardware.seed`."""
        setup = self.setup.private_copy()
        hardware = setup.scenario.hardware.model_copy(update={"seed": seed})
        return dataclasses.replace(setup, scenario=setup.scenario.model_copy(update={"hardware": hardware}))

    def with_robot(self, changes: Mapping[str, Any]) -> "PreparedScenario":
        """Return the scenario with these keys of the robot changed. The workspace boundary keeps its radius."""
        overrides = {"workspace_radius": self.setup.world.radius}
        overrides |= {f"robots.{key}": value for key, value in changes.items()}
        return PreparedScenario(self._given.updated(overrides), self.seed)

    def __deepcopy__(self, memo: dict[int, Any]) -> Self:
        return self

    def __reduce__(self) -> tuple[Any, ...]:
        return PreparedScenario, (self._given, self.seed)


def prepare_scene(scene: Scene, overrides: Mapping[str, Any] | None, *, warns: bool = True) -> PreparedScenario:
    """Load and prepare a scene, with the default control rate if it has none, and issue its warnings."""
    overrides = dict(overrides or {})
    if isinstance(scene, Scenario):
        scenario = scene.updated(overrides)
    elif isinstance(scene, str | os.PathLike):
        scenario = _load(scene, overrides)
    else:
        raise InputError(f"scene: give a Scenario, a file or a bundled scene's name, not {scene!r:.80}")
    if len(scenario.robots) > 1:
        raise InputError(f"scene: an environment has one robot, and this has {len(scenario.robots)}: use mjnav.run")
    if events_in_run(scenario):
        raise InputError('events: an environment does not simulate them: use mjnav.run, or overrides={"events": []}')
    if scenario.force:
        raise InputError('force: an environment does not apply one: use mjnav.run, or overrides={"force": None}')
    if not scenario.hardware.rate:
        scenario = scenario.updated({"hardware.rate": scenario.tick_rate})
    has_seed = "seed" in scenario.hardware.model_fields_set
    prepared = PreparedScenario(scenario, scenario.hardware.seed if has_seed or scenario.hardware.seed else None)
    if warns:
        for warning in warnings_in(prepared.setup.warnings):
            warnings.warn(warning, stacklevel=4)
    return prepared


def _load(scene: str | os.PathLike[str], overrides: dict[str, Any]) -> Scenario:
    """Load a scene. Unlike `load`, accept noise or a delay with no rate, since an environment always has a rate."""
    try:
        return load(scene, overrides)
    except InputError:
        ideal = load(scene, overrides | _WITHOUT_TICK_EFFECTS)
        if ideal.hardware.rate:
            raise
    return load(scene, overrides | {"hardware.rate": ideal.tick_rate})
