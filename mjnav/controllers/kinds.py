"""The controllers that mjnav knows by name. A new one is a `ControllerKind`, and a call of `register`."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from mjnav.controllers import baselines
from mjnav.controllers.parameters import Parameter
from mjnav.controllers.protocol import Task
from mjnav.controllers.settings import ControllerSettings
from mjnav.jit import Array, Table
from mjnav.law.control import evaluate
from mjnav.law.tables import Law
from mjnav.world.sensing import Senses

Evaluate = Callable[[Any, int, Array, Table], None]


class Sampled(NamedTuple):
    """A compiled controller that remembers things from tick to tick, and knows the surfaces around it."""

    tick: Evaluate
    tables: Callable[[Law, Senses, Task, float], Any]
    """It is given the parameter's value last."""
    parameter_name: str
    parameter: Parameter
    helper: Callable[[Any], Callable[[Array, Array], None]] | None = None
    """Makes a function of the state and the forces, which fills in from Python those that `tick` has left NaN."""
    require: Callable[[], object] = object
    """Raises `SetupError` if this machine lacks something for it."""


@dataclass(frozen=True, kw_only=True)
class ControllerKind:
    evaluate: Evaluate | None = None
    """Compiled: `evaluate(tables, leg, state, commands)` writes each robot's force, and the rates of the two numbers
    of its own that the plant integrates for it."""
    tables: Callable[[Law, ControllerSettings], Any] = lambda law, settings: law
    """What `evaluate` takes first. The law's tables hold all that a robot knows of the world."""
    sampled: Sampled | None = None
    """In place of `evaluate`, for one that exists only on ticks."""
    fixed_gains: Mapping[str, float] = field(default_factory=dict)
    unused_keys: tuple[str, ...] = ()
    """Of `[controller]`. Setting one gets a warning."""
    is_the_law: bool = False
    """Then it has barrier shells, estimates and a V, which are checked, plotted and advised on."""
    has_certificate: bool = False
    """Only a controller that says so gets a guarantee."""
    why_uncertified: str = ""

    @property
    def is_continuous(self) -> bool:
        """Then it needs no rate, and runs in an exported scene."""
        return self.evaluate is not None


KINDS: dict[str, ControllerKind] = {}
_A_USERS = ControllerKind()


def register(name: str, kind: ControllerKind) -> None:
    KINDS[name] = kind


def kind_of(name: str) -> ControllerKind:
    """Any name that is not registered is that of a user's controller."""
    return KINDS.get(name, _A_USERS)


_ADAPTATION = ("k_m", "k_alpha", "sigma_m", "sigma_alpha", "mass_prior")
_ONLY_THE_LAWS = (*_ADAPTATION, "k2", "alpha_estimate", "escape")

register("adaptive", ControllerKind(evaluate=evaluate, is_the_law=True, has_certificate=True))
register(
    "frozen",
    ControllerKind(
        evaluate=evaluate,
        fixed_gains=dict.fromkeys(("k_m", "k_alpha", "sigma_m", "sigma_alpha"), 0.0),
        unused_keys=_ADAPTATION,
        is_the_law=True,
        why_uncertified="With a frozen estimate, V can rise",
    ),
)
# At a strength of 0.25 the repulsion matches the strongest pull at half its range.
_FIELD = Sampled(baselines.repel, baselines.tracker, "strength", Parameter(0.25, 0.003, 10.0))
register("potential-field", ControllerKind(sampled=_FIELD, unused_keys=_ONLY_THE_LAWS))
# A margin of a third of a shell is about where the law itself holds off.
_QP = Sampled(
    baselines.filter_for_safety,
    baselines.tracker,
    "margin",
    Parameter(0.33, 0.03, 1.5),
    helper=baselines.Solver,
    require=baselines.qp_solver,
)
register("cbf-qp", ControllerKind(sampled=_QP, unused_keys=_ONLY_THE_LAWS))
