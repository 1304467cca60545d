"""The certificate: the clearance that the theorem or the guard guarantees, or the reasons why there is none."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import Literal, NamedTuple

import numpy as np

from mjnav.guard.backups import backups_for
from mjnav.guard.bounds import bounds_of
from mjnav.guard.slowing import resting_clearance
from mjnav.jit import table
from mjnav.law.certificate import Margins, guaranteed_margins, holds_without_alpha_term, is_below_barrier_cap, lyapunov
from mjnav.law.control import COMMAND, evaluate
from mjnav.law.escape import max_escape_power
from mjnav.scenario.events import scenario_at
from mjnav.setup.names import BOUNDARY
from mjnav.setup.new_goal import head_for
from mjnav.setup.prepare import Setup
from mjnav.support.description import KeyFigure
from mjnav.support.messages import text_of
from mjnav.support.numbers import ceiled, floored
from mjnav.theorem.finding import Finding
from mjnav.theorem.movers import added_power


class Level(NamedTuple):
    """An upper bound on the Lyapunov function V during one leg of a run."""

    time: float
    """When the leg begins (s)."""
    full: float
    """The bound on the paper's V."""
    without_alpha: float
    """The bound on V without its term in the drag estimate."""


@dataclass(frozen=True)
class Promise:
    """The clearances that are guaranteed on one leg of a run.

    Attributes:
        time: When the leg begins, in seconds. It lasts until the next one begins.
        lyapunov: The upper bound on the Lyapunov function V during the leg.
        margins: The clearances that follow from that bound.
    """

    time: float
    lyapunov: float
    margins: Margins


@dataclass(frozen=True)
class Certificate:
    """What the paper's theorem or the guard's proof guarantees. `str` gives it in words.

    Attributes:
        void_because: The reasons why there is no guarantee. It is empty if there is one.
        margins: The guaranteed clearances: from the paper's V on the worst leg, or `guard.margin`. None if there is
            no guarantee.
        sharper: Larger clearances, from V without its term in alpha. None unless k_v is high enough for that.
        legs: A `Promise` for each leg of a route, or for each leader of a fleet. Each event begins a new one.
        until: The time at which the guarantee ends, in seconds: among moving obstacles, and in a `check` with events.
        remedies: What to do about each assumption that is not met.
        basis: What the guarantee rests on: "theorem" or "guard". None if there is no guarantee.
        risk: The chance that noise breaks the guarantee within the duration: 0 without noise. None if there is no
            guarantee.
        top_speed: The highest speed that the guard allows in the open, in metres per second.
        narrowest_gap: The width of the narrowest gap that the guard lets the robot through, in metres.
    """

    void_because: tuple[str, ...] = ()
    margins: Margins | None = None
    sharper: Margins | None = None
    legs: tuple[Promise, ...] = ()
    until: float | None = None
    remedies: tuple[str, ...] = field(default=(), compare=False)
    basis: Literal["theorem", "guard"] | None = None
    risk: float | None = None
    top_speed: float | None = None
    narrowest_gap: float | None = None

    def __post_init__(self) -> None:
        if self.margins and not self.basis:
            object.__setattr__(self, "basis", "theorem")
            object.__setattr__(self, "risk", 0.0)

    def __str__(self) -> str:
        if self.margins is None:
            return f"none. {'. '.join(self.void_because)}"
        if self.basis == "guard":
            promise = f"{floored(self.margins.wall)} m of clearance" if self.margins.wall else "no contact"
            risk = f", with a risk of {self.risk:g}" if self.risk else ""
            return f"{promise} by the guard, under any controller{risk}"
        named_margins = zip(("obstacles", BOUNDARY, "other robots"), self.margins, strict=True)
        text = ", ".join(f"{floored(margin)} m from {name}" for name, margin in named_margins if margin is not None)
        if self.sharper:
            sharper = ", ".join(floored(margin) for margin in self.sharper if margin is not None)
            text += f" (sharper bound: {sharper} m)"
        return f"{text}, for {self.until:g} s" if self.until else text


def initial_level(setup: Setup) -> Level:
    """Return the value of V at the start, which bounds it on the first leg."""
    state = setup.initial_state
    leg = setup.initial_leg
    if setup.scenario.events:  # One may be at time 0, and its new goal may bring a new route.
        at_start = scenario_at(setup.scenario, 0.0)
        setup = setup.private_copy()
        leg = head_for(setup, at_start.robots[0].goal, leg, state)
        setup = setup.with_values_of(at_start)
    commands = table(COMMAND, len(state))
    evaluate(setup.law._replace(clock=np.zeros(1)), leg, state, commands)
    return Level(0.0, *lyapunov(setup.law.gains, setup.truth, state, commands))


def certify(setup: Setup, findings: Iterable[Finding], levels: Sequence[Level]) -> Certificate:
    """Return the certificate that follows from the findings, and from a bound on V for each leg."""
    unmet = [finding for finding in findings if finding.stake == "safety" and not finding.holds]
    if unmet:
        remedies = dict.fromkeys(finding.remedy for finding in unmet)
        return Certificate(void_because=tuple(finding.evidence for finding in unmet), remedies=tuple(remedies))
    if setup.scenario.unchecked_solids():
        return Certificate(void_because=("A guarantee needs every obstacle to be known, and some are not checked",))
    if setup.scenario.guard:
        return _guard_certificate(setup)

    law = setup.law
    # The nudge off a saddle, and moving obstacles, can each raise V at a bounded rate.
    added_energy = (max_escape_power(law) + added_power(setup)) * setup.scenario.duration
    legs = []
    for level in levels:
        bound = level.full + added_energy
        if not is_below_barrier_cap(law, bound):
            reason = "The Lyapunov function V starts too high for the barriers to hold in floating point"
            return Certificate(void_because=(reason,))
        legs.append(Promise(level.time, bound, guaranteed_margins(law, bound)))

    until = setup.scenario.duration if setup.scenario.moving else None
    sharper = None
    if holds_without_alpha_term(law, setup.truth_at_all_times) and not until:
        sharper = guaranteed_margins(law, max(level.without_alpha for level in levels))
    worst_leg = max(legs, key=lambda leg: leg.lyapunov)
    return Certificate(margins=worst_leg.margins, sharper=sharper, legs=tuple(legs), until=until)


def _guard_certificate(setup: Setup) -> Certificate:
    bounds = bounds_of(setup.scenario)
    backups = backups_for(bounds)
    return Certificate(
        margins=Margins(bounds.margin if len(setup.world.solids) else None, bounds.margin, None),
        basis="guard",
        risk=bounds.risk if bounds.position_noise or bounds.velocity_noise else 0.0,
        top_speed=float(backups["top_speed"][-1]),
        narrowest_gap=2 * (setup.scenario.robots[0].radius + resting_clearance(bounds, backups)),
    )


def guarantee_figure(certificate: Certificate) -> KeyFigure:
    """Return the line of a description that gives the guaranteed clearance, or says why there is none."""
    if not certificate.margins:
        sentences = [f"{sentence}." for sentence in (*certificate.void_because, *certificate.remedies)]
        return KeyFigure("guaranteed", "none", " ".join(sentences))
    if certificate.top_speed and certificate.narrowest_gap:
        allowed = f"It allows up to {floored(certificate.top_speed)} m/s, "
        allowed += f"and gaps wider than {ceiled(certificate.narrowest_gap)} m."
        explanation = "The guard's proof holds for every robot within the bounds of [guard] and [hardware]. "
        explanation += "The risk is the chance that noise breaks it during the run. It does not promise arrival."
        return KeyFigure("guaranteed", str(certificate), allowed, explanation=explanation)
    explanation = "The clearance that the theorem guarantees for an ideal, continuous controller, rounded down."
    explanation += " The walls of a map count as obstacles."
    if certificate.sharper:
        explanation += " The sharper bound drops the term in alpha from V, which these gains allow."
    if certificate.until:
        explanation += " Moving obstacles and events can add to V, so the guarantee holds only for the time given."
    return KeyFigure("guaranteed", str(certificate), explanation=explanation)


def without_lost_guarantee(messages: Iterable[str], certificate: Certificate) -> list[str]:
    """Return the warnings and notes that do not repeat why the certificate is void."""
    return [message for message in messages if not text_of(message).startswith(certificate.void_because)]
