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
from mjnav.sensing.surfaces import KnownSurfaces
from mjnav.support.registry import Registry

Evaluate = Callable[[Any, int, Array, Table], None]


class Sampled(NamedTuple):
    """A compiled controller that remembers things from tick to tick, and knows the surfaces around it."""

    tick: Evaluate
    tables: Callable[[Law, KnownSurfaces, Task, float], Any]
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


_ADAPTATION_KEYS = ("k_m", "k_alpha", "sigma_m", "sigma_alpha", "mass_prior")
_KEYS_OF_THE_LAW = (*_ADAPTATION_KEYS, "k2", "alpha_estimate", "escape")

_FROZEN = ControllerKind(
    evaluate=evaluate,
    fixed_gains=dict.fromkeys(("k_m", "k_alpha", "sigma_m", "sigma_alpha"), 0.0),
    unused_keys=_ADAPTATION_KEYS,
    is_the_law=True,
    why_uncertified="With a frozen estimate, V can rise",
)
# At a strength of 0.25 the repulsion matches the strongest attraction at half its range.
_POTENTIAL_FIELD = Sampled(baselines.repel, baselines.tracker, "strength", Parameter(0.25, 0.003, 10.0))
# A margin of a third of a barrier shell is about the clearance that the law itself keeps.
_CBF_QP = Sampled(
    baselines.filter_for_safety,
    baselines.tracker,
    "margin",
    Parameter(0.33, 0.03, 1.5),
    helper=baselines.Solver,
    require=baselines.qp_solver,
)
_USER_DEFINED = ControllerKind()

KINDS = Registry(
    __name__,
    {
        "adaptive": ControllerKind(evaluate=evaluate, is_the_law=True, has_certificate=True),
        "frozen": _FROZEN,
        "potential-field": ControllerKind(sampled=_POTENTIAL_FIELD, unused_keys=_KEYS_OF_THE_LAW),
        "cbf-qp": ControllerKind(sampled=_CBF_QP, unused_keys=_KEYS_OF_THE_LAW),
    },
)


def register(name: str, kind: ControllerKind) -> None:
    """Make a compiled controller available to scenarios under a name."""
    KINDS[name] = kind


def kind_of(name: str) -> ControllerKind:
    """Look a controller up. A name that is not registered is that of a user's controller in Python."""
    return KINDS.get(name, _USER_DEFINED)
