"""The controllers that mjnav knows by name. To add one, make a `ControllerKind` and call `register`."""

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
    """A compiled controller that runs only on ticks. It may keep state between them, and sees the nearby surfaces."""

    tick: Evaluate
    tables: Callable[[Law, KnownSurfaces, Task, float], Any]
    """Builds the first argument of `tick`. Its last argument is the value of the tunable parameter."""
    parameter_name: str
    parameter: Parameter
    helper: Callable[[Any], Callable[[Array, Array], None]] | None = None
    """Builds a Python function `solve(state, forces)`, which fills in the forces that `tick` has left as NaN."""
    require: Callable[[], object] = object
    """Raises `SetupError` if a package that the controller needs is not installed."""


@dataclass(frozen=True, kw_only=True)
class ControllerKind:
    """How to run a controller, and what may be claimed for it."""

    evaluate: Evaluate | None = None
    """A compiled function `evaluate(tables, leg, state, commands)`. It writes each robot's force, and the rates of two
    controller states, which the plant integrates."""
    tables: Callable[[Law, ControllerSettings], Any] = lambda law, settings: law
    """Builds the first argument of `evaluate`. The law's tables hold everything that a robot knows about the world."""
    sampled: Sampled | None = None
    """Replaces `evaluate` for a controller that has no continuous-time form."""
    has_named_states: bool = False
    """Whether the controller is a user's continuous one in Python, with `initial_states` and `dynamics`."""
    fixed_gains: Mapping[str, float] = field(default_factory=dict)
    """Gains that override the scenario's."""
    unused_keys: tuple[str, ...] = ()
    """The keys of `[controller]` that have no effect. Setting one gives a warning."""
    is_the_law: bool = False
    """Whether the controller is a form of the paper's law, with barriers, estimates and a Lyapunov function."""
    has_certificate: bool = False
    """Whether the theorem's guarantee can apply to the controller."""
    why_uncertified: str = ""
    """The reason to print if the controller has no guarantee."""

    @property
    def is_continuous(self) -> bool:
        """Whether the controller is compiled and runs without a control rate, and so also in an exported scene."""
        return self.evaluate is not None

    @property
    def needs_ticks(self) -> bool:
        """Whether the controller has no continuous-time form."""
        return not (self.is_continuous or self.has_named_states)


_ADAPTATION_KEYS = ("k_m", "k_alpha", "sigma_m", "sigma_alpha", "mass_prior")
_KEYS_OF_THE_LAW = (*_ADAPTATION_KEYS, "k2", "alpha_estimate", "escape")

_FROZEN = ControllerKind(
    evaluate=evaluate,
    fixed_gains=dict.fromkeys(("k_m", "k_alpha", "sigma_m", "sigma_alpha"), 0.0),
    unused_keys=_ADAPTATION_KEYS,
    is_the_law=True,
    why_uncertified="The estimates are frozen, so the Lyapunov function V can rise",
)
# At a strength of 0.25 the repulsion matches the strongest attraction at half its range.
_POTENTIAL_FIELD = Sampled(baselines.repel, baselines.tracker, "strength", Parameter(0.25, 0.003, 10.0))
# A margin of a third of a barrier shell is about the clearance that the law itself keeps.
_CBF_QP = Sampled(
    baselines.filter_for_safety,
    baselines.tracker,
    "margin",
    Parameter(0.33, 0.03, 1.5),
    helper=baselines.QpSolver,
    require=baselines.qp_solver,
)
_USER_SAMPLED = ControllerKind()
_USER_CONTINUOUS = ControllerKind(has_named_states=True)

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


def kind_of(settings: ControllerSettings) -> ControllerKind:
    """Look a controller up. A name that is not registered is that of a user's controller in Python."""
    return KINDS.get(settings.name, _USER_CONTINUOUS if settings.continuous else _USER_SAMPLED)
