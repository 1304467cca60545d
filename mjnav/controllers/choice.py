"""From the controller that a user names to a factory of controllers. Only an explicit choice ever imports code."""

import copy
import dataclasses
import hashlib
import importlib
import inspect
import sys
from collections.abc import Callable, Mapping
from pathlib import Path
from types import ModuleType, SimpleNamespace
from typing import TYPE_CHECKING, Any, Self

from mjnav.controllers.kinds import KINDS
from mjnav.controllers.parameters import Parameter, declared_parameters
from mjnav.controllers.protocol import ContinuousController, Controller
from mjnav.errors import InputError
from mjnav.support.tracebacks import users_traceback

if TYPE_CHECKING:
    from mjnav.scenario.model import Scenario

BUILT_IN = tuple(KINDS.built_in)
"""The names of the controllers that ship with mjnav."""

ControllerChoice = str | Controller | ContinuousController | Callable[..., Any] | None


@dataclasses.dataclass(frozen=True)
class ControllerFactory:
    """Makes a controller for each robot of one run, from a user's class, object or function."""

    source: Any
    parameters: Mapping[str, float]
    """Attributes to set on each controller."""

    def make(self, robot: int) -> Any:
        """Return one robot's controller. Robot 0 gets the user's own object, to inspect it after the run."""
        controller: Any
        if not (hasattr(self.source, "control") or has_dynamics(self.source)):
            controller = SimpleNamespace(control=self.source)
        elif inspect.isclass(self.source):
            controller = self.source()
        else:
            controller = copy.deepcopy(self.source) if robot else self.source
        if self.parameters:
            controller = copy.copy(controller)  # A user's object keeps its own values.
            for name, value in self.parameters.items():
                setattr(controller, name, value)
        return controller

    def for_another_run(self) -> Self:
        """Return a factory that shares no state with this one. Call it before the first run changes that state."""
        return dataclasses.replace(self, source=independent_copy(self.source))


def independent_copy(choice: ControllerChoice) -> Any:
    """Return a deep copy of a controller object. One that cannot be copied, such as one with a file, is shared."""
    try:
        return copy.deepcopy(choice)
    except Exception:
        return choice


def choose_controller(scenario: "Scenario", choice: ControllerChoice) -> tuple["Scenario", ControllerFactory | None]:
    """Return the scenario with the choice as `controller.name`, and a factory unless the controller is compiled."""
    if choice is None:
        choice = scenario.controller.name
        if choice not in KINDS:
            raise InputError(
                f"controller.name: this scenario was run with {choice}, and a scenario never imports code by itself: "
                f"pass --controller {choice} if you trust it, or one of {', '.join(BUILT_IN)}"
            )
    name = name_of(choice)
    source = None if name in KINDS else _resolve(choice)
    scenario = with_controller(scenario, name, continuous=has_dynamics(source))
    kind = scenario.controller_kind
    if kind.is_continuous:
        return scenario, None
    parameters = scenario.controller.parameters or {}
    if parameters:
        _refuse_undeclared(name, parameters, parameters_of(choice))
    if kind.sampled:
        kind.sampled.require()
        return scenario, None
    if not (kind.has_named_states or hasattr(source, "control") or inspect.isroutine(source)):
        raise InputError(
            f"--controller {name}: it needs a method control(measurement) that returns the force, "
            "or dynamics(measurement, states) that returns the force and the states' rates"
        )
    factory = ControllerFactory(source, parameters)
    # A module is imported only once, so an object in it would otherwise carry its state from run to run.
    return scenario, factory.for_another_run() if isinstance(choice, str) else factory


def with_controller(scenario: "Scenario", name: str, *, continuous: bool) -> "Scenario":
    """Return the scenario with the keys that record which controller runs."""
    keys = {"name": name, "continuous": continuous or None}
    changes = {key: value for key, value in keys.items() if value != getattr(scenario.controller, key)}
    if not changes:
        return scenario
    return scenario.model_copy(update={"controller": scenario.controller.model_copy(update=changes)})


def has_dynamics(source: Any) -> bool:
    """Return whether a class or an object is a continuous controller. A sampled one may have a `dynamics` helper."""
    is_sampled = hasattr(source, "control") and not hasattr(source, "initial_states")
    return callable(getattr(source, "dynamics", None)) and not is_sampled


def _refuse_undeclared(name: str, parameters: Mapping[str, float], declared: Mapping[str, Parameter]) -> None:
    for key in parameters:
        if key not in declared:
            remedy = f"it has {', '.join(declared)}" if declared else "list it in the class's `tunable`"
            raise InputError(f"controller.parameters.{key}: the controller {name} has no such parameter: {remedy}")


def parameters_of(choice: ControllerChoice) -> dict[str, Parameter]:
    """Return the parameters that a controller lets a scenario set."""
    name = name_of(choice)
    if name not in KINDS:
        return declared_parameters(name, _resolve(choice))
    sampled = KINDS[name].sampled
    return {sampled.parameter_name: sampled.parameter} if sampled else {}


def name_of(choice: ControllerChoice) -> str:
    """Return the name under which a choice is recorded: as it was given, or `module:Name`."""
    if isinstance(choice, str):
        return choice
    named = choice if hasattr(choice, "__qualname__") else type(choice)
    return f"{named.__module__}:{getattr(named, '__qualname__', '')}"


def _resolve(choice: ControllerChoice) -> Any:
    """Return the class, object or function of a user's controller. A name is imported."""
    if not isinstance(choice, str):
        return choice
    return import_named("--controller", choice, f"choose {', '.join(BUILT_IN)}, or write file.py:Name or module:name")


def import_named(flag: str, name: str, remedy: str) -> Any:
    """Import `file.py:Name` or `module:name`, as given with a flag. `remedy` is shown for a name of another form."""
    source, _, attribute = name.rpartition(":")
    if not source or not attribute:
        raise InputError(f"{flag} {name}: {remedy}")
    if source.endswith(".py") and not Path(source).is_file():
        raise InputError(f"{flag} {name}: there is no file {source}")
    try:
        module = _run_file(Path(source)) if source.endswith(".py") else _import_module(source)
    except (Exception, SystemExit) as error:
        raise InputError(f"{flag} {name}: importing {source} failed:\n{users_traceback(error)}") from None
    if not hasattr(module, attribute):
        raise InputError(f"{flag} {name}: {source} defines no {attribute}")
    return getattr(module, attribute)


def _import_module(name: str) -> ModuleType:
    if "" not in sys.path:  # Search the working folder, as `python -m` does, but after everything installed.
        sys.path.append("")
    return importlib.import_module(name)


def _run_file(path: Path) -> ModuleType:
    """Import a file under a name made from its contents, so that it shadows no module and is reloaded after an edit."""
    source = path.read_bytes()
    name = f"mjnav_controller_{hashlib.sha256(bytes(path.resolve()) + source).hexdigest()[:16]}"
    if name in sys.modules:
        return sys.modules[name]
    folder = str(path.resolve().parent)
    if folder not in sys.path:  # It may import the modules beside it.
        sys.path.append(folder)
    module = sys.modules[name] = ModuleType(name)
    module.__file__ = str(path)
    try:
        exec(compile(source, path, "exec"), vars(module))
    except BaseException:
        del sys.modules[name]
        raise
    return module
