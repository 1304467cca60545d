"""From an environment's `scene` and `overrides` to a scenario that is ready to run."""

import dataclasses
import os
import warnings
from collections.abc import Mapping
from typing import Any, Self

from mjnav.errors import InputError
from mjnav.loading import load
from mjnav.scenario.model import DEFAULT_RATE, TICK_EFFECTS, Scenario
from mjnav.setup.prepare import Setup, prepare
from mjnav.support.messages import warnings_in

Scene = Scenario | str | os.PathLike[str]

_WITH_DEFAULT_RATE = {"hardware.rate": DEFAULT_RATE}
_WITHOUT_TICK_EFFECTS = {f"hardware.{key}": 0 for key in TICK_EFFECTS}


class Prepared:
    """A scenario and its tables, which no episode changes.

    The tables are only good in this process, so pickling sends the scenario and builds them again.
    """

    def __init__(self, scenario: Scenario, seed: int | None) -> None:
        self._given = scenario
        self.setup = prepare(scenario)
        self.seed = seed
        """The scene's `hardware.seed`, or None if it leaves that out."""

    def for_episode(self, seed: int) -> Setup:
        setup = self.setup.private_copy()
        hardware = setup.scenario.hardware.model_copy(update={"seed": seed})
        return dataclasses.replace(setup, scenario=setup.scenario.model_copy(update={"hardware": hardware}))

    def with_robot(self, changes: Mapping[str, Any]) -> "Prepared":
        """The wall stays where it is, so that the world does not follow the trip."""
        kept = {"workspace_radius": self.setup.world.radius}
        return Prepared(self._given.updated(kept | {f"robots.{key}": each for key, each in changes.items()}), self.seed)

    def __deepcopy__(self, memo: dict[int, Any]) -> Self:
        return self

    def __reduce__(self) -> tuple[Any, ...]:
        return Prepared, (self._given, self.seed)


def prepare_scene(scene: Scene, overrides: Mapping[str, Any] | None, *, warns: bool = True) -> Prepared:
    """It runs at the scene's rate, or else at the default one. The scenario's warnings are given here, once."""
    overrides = dict(overrides or {})
    if isinstance(scene, Scenario):
        scenario = scene.updated(overrides)
    elif isinstance(scene, str | os.PathLike):
        scenario = _load(scene, overrides)
    else:
        raise InputError(f"scene: give a Scenario, a file or a bundled scene's name, not {scene!r:.80}")
    if len(scenario.robots) > 1:
        raise InputError(f"scene: an environment has one robot, and this has {len(scenario.robots)}: use mjnav.run")
    if not scenario.hardware.rate:
        scenario = scenario.updated(_WITH_DEFAULT_RATE)
    has_seed = "seed" in scenario.hardware.model_fields_set
    prepared = Prepared(scenario, scenario.hardware.seed if has_seed or scenario.hardware.seed else None)
    for warning in warnings_in(prepared.setup.warnings) if warns else ():
        warnings.warn(warning, stacklevel=4)
    return prepared


def _load(scene: str | os.PathLike[str], overrides: dict[str, Any]) -> Scenario:
    """`load` refuses noise or a delay that has no rate to act on, but an environment always has one."""
    try:
        return load(scene, overrides)
    except InputError:
        if load(scene, overrides | _WITHOUT_TICK_EFFECTS).hardware.rate:
            raise
    return load(scene, overrides | _WITH_DEFAULT_RATE)
