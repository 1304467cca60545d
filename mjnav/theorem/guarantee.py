"""The certificate: what the theorem promises about clearance, when it promises anything."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from types import MappingProxyType
from typing import NamedTuple

import numpy as np

from mjnav.jit import table
from mjnav.law.certificate import Margins, alpha_term_is_spare, guaranteed_margins, is_below_the_barriers_top, lyapunov
from mjnav.law.control import COMMAND, evaluate
from mjnav.law.escape import most_added_power
from mjnav.scenario.model import Scenario
from mjnav.setup.prepare import Setup, prepare
from mjnav.support.description import Description, KeyFigure
from mjnav.support.displayable import Displayable
from mjnav.support.messages import text_of
from mjnav.support.numbers import floored
from mjnav.support.tables import Columns, columns_of
from mjnav.theorem.assumptions import check_assumptions
from mjnav.theorem.finding import Finding
from mjnav.theorem.mover_findings import added_power
from mjnav.world.sources import with_unchecked


class Level(NamedTuple):
    """A bound on V from `time` until the next hand-over."""

    time: float
    full: float
    without_alpha: float


@dataclass(frozen=True)
class Promise:
    """The clearances that are guaranteed on one leg of a run.

    Attributes:
        time: When it begins. It holds until the next promise's.
        lyapunov: The bound on V during it.
        margins: The clearances that follow from that.
    """

    time: float
    lyapunov: float
    margins: Margins


@dataclass(frozen=True)
class Certificate:
    """What the theorem guarantees. `str` gives it in words.

    Attributes:
        void_because: Why there is no guarantee. It is empty if there is one.
        margins: From the paper's V: the least over all legs. None when the certificate is void.
        sharper: From V without its term in alpha, where k_v is large enough for that.
        legs: A promise for each leg of a route, or each leader of a fleet.
        until: Among movers, the time at which it lapses.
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
        text = ", ".join(
            f"{floored(margin)} m from {name}"
            for name, margin in zip(("obstacles", "the wall", "other robots"), self.margins, strict=True)
            if margin is not None
        )
        if self.sharper:
            sharper = ", ".join(floored(margin) for margin in self.sharper if margin is not None)
            text += f" (sharper bound: {sharper} m)"
        return f"{text}, for {self.until:g} s" if self.until else text


def guarantee_figure(certificate: Certificate) -> KeyFigure:
    """The line of a description that gives the guaranteed clearance, or says why there is none."""
    if not certificate.margins:
        sentences = [f"{sentence}." for sentence in (*certificate.void_because, *certificate.remedies)]
        return KeyFigure("guaranteed", "none", " ".join(sentences))
    explanation = "The clearance that the theorem guarantees for an ideal, continuous controller, rounded down."
    explanation += " The walls of a map count as obstacles."
    if certificate.sharper:
        explanation += " The sharper bound drops the term in alpha from V, which these gains allow."
    if certificate.until:
        explanation += " Moving obstacles add to V, so the guarantee holds only for the time given."
    return KeyFigure("guaranteed", str(certificate), explanation=explanation)


def without_lost_guarantee(messages: Iterable[str], certificate: Certificate) -> list[str]:
    """The warnings and notes that do not repeat why the certificate is void."""
    return [message for message in messages if not text_of(message).startswith(certificate.void_because)]


def initial_level(setup: Setup) -> Level:
    state = setup.initial_state
    commands = table(COMMAND, len(state))
    evaluate(setup.law._replace(clock=np.zeros(1)), setup.initial_leg, state, commands)
    return Level(0.0, *lyapunov(setup.law.gains, setup.truth, state, commands))


def certify(setup: Setup, findings: Iterable[Finding], levels: Sequence[Level]) -> Certificate:
    broken = [finding for finding in findings if finding.stake == "safety" and not finding.holds]
    if broken:
        remedies = dict.fromkeys(finding.remedy for finding in broken)
        return Certificate(void_because=tuple(finding.evidence for finding in broken), remedies=tuple(remedies))
    if setup.scenario.unchecked_solids():
        return Certificate(void_because=("The theorem needs every obstacle to be known, and some are not checked",))
    law = setup.law
    until = setup.scenario.duration if setup.scenario.moving else None
    added = (most_added_power(law) + added_power(setup)) * setup.scenario.duration
    if not all(is_below_the_barriers_top(law, level.full + added) for level in levels):
        return Certificate(void_because=("V starts too high for the barrier to hold in floating point",))
    legs = tuple(Promise(time, full + added, guaranteed_margins(law, full + added)) for time, full, _ in levels)
    sharper = None
    if alpha_term_is_spare(law, setup.truth) and not until:
        sharper = guaranteed_margins(law, max(level.without_alpha for level in levels))
    return Certificate((), max(legs, key=lambda leg: leg.lyapunov).margins, sharper, legs, until)


class _CheckPair(NamedTuple):
    findings: list[Finding]
    certificate: Certificate


class Check(_CheckPair, Displayable):
    """What `check` gives. It unpacks as `findings, certificate`.

    Attributes:
        findings: One for each assumption.
        certificate: It covers the time until the first hand-over or waypoint.
        scenario: What was checked.
        warnings: Whatever the scenario gives that is left out or overruled.
        derived: For each key that a cruise speed has filled in, its value and the reason for it.
    """

    scenario: Scenario
    warnings: tuple[str, ...] = ()
    derived: Mapping[str, tuple[float, str]] = MappingProxyType({})
    _view = "mjnav.visuals.check_view"

    def __repr__(self) -> str:
        holding = sum(finding.holds for finding in self.findings)
        lost = "" if self.certificate.margins else ", no guarantee"
        return f"<Check: {holding} of {len(self.findings)} assumptions hold{lost}>"

    @property
    def table(self) -> Columns:
        """A row for each `Finding`."""
        return columns_of([vars(finding) for finding in self.findings])

    def describe(self) -> Description:
        """The headline and the main figures as text, as the terminal and a notebook show them."""
        broken = [finding for finding in self.findings if not finding.holds]
        # The line on the guarantee already gives the assumptions that safety rests on.
        unmet = [f"{each.name}: not met. {each.evidence}. {each.remedy}." for each in broken if each.stake != "safety"]
        holding = f"{len(self.findings) - len(broken)} of {len(self.findings)} assumptions hold"
        unchecked = self.scenario.unchecked_solids()
        return Description(
            subject=f"{self.scenario.name} · check",
            headline=with_unchecked(holding, unchecked),
            tone="caution" if broken or unchecked else "good",
            sentences=unmet,
            figures=[self._guarantee()],
            warnings=self.warnings,
        )

    def _guarantee(self) -> KeyFigure:
        """Only the first leg's guarantee is known before a run."""
        figure = guarantee_figure(self.certificate)
        robots = self.scenario.robots
        if self.certificate.margins and len(robots) > 1:
            return figure._replace(detail="until the first hand-over")
        if self.certificate.margins and robots[0].route:
            return figure._replace(detail="until the first waypoint")
        return figure


def check(scenario: Scenario) -> Check:
    """Test the theorems' assumptions, and work out the guaranteed clearance, without simulating.

    Args:
        scenario: What to test.
    """
    setup = prepare(scenario)
    findings = check_assumptions(setup)
    result = Check(findings, certify(setup, findings, [initial_level(setup)]))
    result.scenario = scenario
    result.warnings = tuple(setup.warnings)
    result.derived = setup.derived
    return result
