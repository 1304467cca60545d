"""The certificate: the clearance that the theorem guarantees, or the reasons why it guarantees none."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from mjnav.jit import table
from mjnav.law.certificate import Margins, guaranteed_margins, holds_without_alpha_term, is_below_barrier_cap, lyapunov
from mjnav.law.control import COMMAND, evaluate
from mjnav.law.escape import max_escape_power
from mjnav.scenario.events import scenario_at
from mjnav.setup.names import BOUNDARY
from mjnav.setup.prepare import Setup
from mjnav.support.description import KeyFigure
from mjnav.support.messages import text_of
from mjnav.support.numbers import floored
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
    """What the theorem guarantees. `str` gives it in words.

    Attributes:
        void_because: The reasons why there is no guarantee. It is empty if there is one.
        margins: The clearances that follow from the paper's V, on the worst leg. None if there is no guarantee.
        sharper: Larger clearances, from V without its term in alpha. None unless k_v is high enough for that.
        legs: A `Promise` for each leg of a route, or for each leader of a fleet. Each event begins a new one.
        until: The time at which the guarantee ends, in seconds: among moving obstacles, and in a `check` with events.
        remedies: What to do about each assumption that is not met.
    """

    void_because: tuple[str, ...] = ()
    margins: Margins | None = None
    sharper: Margins | None = None
    legs: tuple[Promise, ...] = ()
    until: float | None = None
    remedies: tuple[str, ...] = field(default=(), compare=False)

    def __str__(self) -> str:
        if self.margins is None:
            return f"none. {'. '.join(self.void_because)}"
        named_margins = zip(("obstacles", BOUNDARY, "other robots"), self.margins, strict=True)
        text = ", ".join(f"{floored(margin)} m from {name}" for name, margin in named_margins if margin is not None)
        if self.sharper:
            sharper = ", ".join(floored(margin) for margin in self.sharper if margin is not None)
            text += f" (sharper bound: {sharper} m)"
        return f"{text}, for {self.until:g} s" if self.until else text


def initial_level(setup: Setup) -> Level:
    """Return the value of V at the start, which bounds it on the first leg."""
    if setup.scenario.events:  # One may be at time 0.
        setup = setup.with_values_of(scenario_at(setup.scenario, 0.0))
    state = setup.initial_state
    commands = table(COMMAND, len(state))
    evaluate(setup.law._replace(clock=np.zeros(1)), setup.initial_leg, state, commands)
    return Level(0.0, *lyapunov(setup.law.gains, setup.truth, state, commands))


def certify(setup: Setup, findings: Iterable[Finding], levels: Sequence[Level]) -> Certificate:
    """Return the certificate that follows from the findings, and from a bound on V for each leg."""
    unmet = [finding for finding in findings if finding.stake == "safety" and not finding.holds]
    if unmet:
        remedies = dict.fromkeys(finding.remedy for finding in unmet)
        return Certificate(void_because=tuple(finding.evidence for finding in unmet), remedies=tuple(remedies))
    if setup.scenario.unchecked_solids():
        return Certificate(void_because=("The theorem needs every obstacle to be known, and some are not checked",))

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


def guarantee_figure(certificate: Certificate) -> KeyFigure:
    """Return the line of a description that gives the guaranteed clearance, or says why there is none."""
    if not certificate.margins:
        sentences = [f"{sentence}." for sentence in (*certificate.void_because, *certificate.remedies)]
        return KeyFigure("guaranteed", "none", " ".join(sentences))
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
