"""From what a user names to something that makes controllers. Only an explicit choice ever imports code."""

import copy
import hashlib
import importlib
import inspect
import itertools
import os
import sys
import traceback
from collections.abc import Callable
from pathlib import Path
from types import ModuleType, SimpleNamespace
from typing import TYPE_CHECKING, Any, cast

from mjnav.controllers.kinds import KINDS, kind_of
from mjnav.controllers.parameters import Parameter, declared_parameters
from mjnav.controllers.protocol import Controller
from mjnav.errors import InputError

if TYPE_CHECKING:
    from mjnav.scenario.model import Scenario

BUILT_IN = tuple(KINDS.built_in)
"""Those that ship with mjnav."""

ControllerChoice = str | Controller | Callable[..., Any] | None
Factory = Callable[[int], Controller]
"""Makes the controller of the robot with this index."""


def choose_controller(scenario: "Scenario", choice: ControllerChoice) -> tuple["Scenario", Factory | None]:
    """The scenario with its controller on record, and a factory unless it is compiled."""
    if choice is None:
        choice = scenario.controller.name
        if choice not in KINDS:
            raise InputError(
                f"controller.name: this scenario was run with {choice}, and a scenario never imports code by itself: "
                f"pass --controller {choice} if you trust it, or one of {', '.join(BUILT_IN)}"
            )
    name = name_of(choice)
    if name != scenario.controller.name:
        scenario = scenario.model_copy(update={"controller": scenario.controller.model_copy(update={"name": name})})
    if kind_of(name).is_continuous:
        return scenario, None
    parameters = scenario.controller.parameters or {}
    for key in parameters:
        if key not in (declared := parameters_of(choice)):
            remedy = f"it has {', '.join(declared)}" if declared else "list it in the class's `tunable`"
            raise InputError(f"controller.parameters.{key}: the controller {name} has no such parameter: {remedy}")
    if sampled := kind_of(name).sampled:
        sampled.require()
        return scenario, None
    return scenario, _with_parameters(_factory(name, _found(choice)), parameters)


def parameters_of(choice: ControllerChoice) -> dict[str, Parameter]:
    """Those that a controller lets a scenario set."""
    name = name_of(choice)
    if name not in KINDS:
        return declared_parameters(name, _found(choice))
    sampled = KINDS[name].sampled
    return {sampled.parameter_name: sampled.parameter} if sampled else {}


def _found(choice: ControllerChoice) -> Any:
    """The class, object or function of a user's controller."""
    return _imported(choice) if isinstance(choice, str) else choice


def _with_parameters(factory: Factory, parameters: dict[str, float]) -> Factory:
    if not parameters:
        return factory

    def make(robot: int) -> Controller:
        controller = copy.copy(factory(robot))  # A user's object keeps its own values.
        for name, value in parameters.items():
            setattr(controller, name, value)
        return controller

    return make


def name_of(choice: ControllerChoice) -> str:
    if isinstance(choice, str):
        return choice
    named = choice if hasattr(choice, "__qualname__") else type(choice)
    return f"{named.__module__}:{getattr(named, '__qualname__', '')}"


def _factory(name: str, found: Any) -> Factory:
    if not hasattr(found, "control"):
        if not inspect.isroutine(found):
            raise InputError(f"--controller {name}: it needs a method control(measurement) that returns the force")
        return lambda _: SimpleNamespace(control=found)
    if inspect.isclass(found):
        return lambda _: cast(Controller, found())
    return lambda robot: copy.deepcopy(found) if robot else found


def _imported(name: str) -> Any:
    source, _, attribute = name.rpartition(":")
    if not source or not attribute:
        raise InputError(f"--controller {name}: choose {', '.join(BUILT_IN)}, or write file.py:Name or module:name")
    if source.endswith(".py") and not Path(source).is_file():
        raise InputError(f"--controller {name}: there is no file {source}")
    try:
        module = _run_file(Path(source)) if source.endswith(".py") else _import_module(source)
    except (Exception, SystemExit) as error:
        raise InputError(f"--controller {name}: importing {source} failed:\n{users_traceback(error)}") from None
    if not hasattr(module, attribute):
        raise InputError(f"--controller {name}: {source} defines no {attribute}")
    return getattr(module, attribute)


def _import_module(name: str) -> ModuleType:
    if "" not in sys.path:  # as under `python -m`, but after everything installed
        sys.path.append("")
    return importlib.import_module(name)


def _run_file(path: Path) -> ModuleType:
    """Under a name of its own, so that it neither shadows a module nor is served stale after an edit."""
    source = path.read_bytes()
    name = f"mjnav_controller_{hashlib.sha256(bytes(path.resolve()) + source).hexdigest()[:16]}"
    if name not in sys.modules:
        if (folder := str(path.resolve().parent)) not in sys.path:  # for the modules beside it
            sys.path.append(folder)
        module = sys.modules[name] = ModuleType(name)
        module.__file__ = str(path)
        try:
            exec(compile(source, path, "exec"), vars(module))
        except BaseException:
            del sys.modules[name]
            raise
    return sys.modules[name]


def users_traceback(error: BaseException) -> str:
    """Without the frames that lead from mjnav to the user's code."""
    report = traceback.TracebackException.from_exception(error)
    ours = (f"{Path(__file__).parents[1]}{os.sep}", "<frozen", str(Path(importlib.__file__).parent))
    report.stack[:] = itertools.dropwhile(lambda frame: frame.filename.startswith(ours), list(report.stack))
    return "".join(report.format()).rstrip()
