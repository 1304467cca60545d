"""`check`: a scenario's assumptions and guaranteed clearance, without a simulation."""

import dataclasses
from collections.abc import Mapping
from types import MappingProxyType
from typing import NamedTuple

from mjnav.scenario.events import events_in_run
from mjnav.scenario.model import Scenario
from mjnav.setup.prepare import prepare
from mjnav.support.description import Description, KeyFigure
from mjnav.support.displayable import Displayable
from mjnav.support.tables import Columns, columns_of
from mjnav.theorem.assumptions import check_assumptions
from mjnav.theorem.finding import Finding
from mjnav.theorem.guarantee import Certificate, certify, guarantee_figure, initial_level
from mjnav.world.sources import with_unchecked


class _CheckPair(NamedTuple):
    findings: list[Finding]
    certificate: Certificate


class Check(_CheckPair, Displayable):
    """The result of `check`. It unpacks as `findings, certificate`.

    Attributes:
        findings: A `Finding` for each assumption.
        certificate: The guarantee, up to the first waypoint, change of leader or event.
        scenario: The scenario that was checked.
        warnings: Messages about whatever the scenario gives that is left out or overruled.
        derived: The value and the reason of each key that was derived from the cruise speed.
    """

    scenario: Scenario
    warnings: tuple[str, ...] = ()
    derived: Mapping[str, tuple[float, str]] = MappingProxyType({})
    _view = "mjnav.visuals.check_view"

    def __repr__(self) -> str:
        lost = "" if self.certificate.margins else ", no guarantee"
        return f"<Check: {self._headline}{lost}>"

    @property
    def table(self) -> Columns:
        """A row for each `Finding`."""
        return columns_of([vars(finding) for finding in self.findings])

    def describe(self) -> Description:
        """Return the headline and the main figures as text, as the terminal and a notebook show them."""
        unmet = [finding for finding in self.findings if not finding.holds]
        unchecked = self.scenario.unchecked_solids()
        return Description(
            subject=f"{self.scenario.name} · check",
            headline=with_unchecked(self._headline, unchecked),
            tone="caution" if unmet or unchecked else "good",
            # The line on the guarantee already gives the assumptions that safety depends on.
            sentences=[str(finding) for finding in unmet if finding.stake != "safety"],
            figures=[self._guarantee()],
            warnings=self.warnings,
        )

    @property
    def _headline(self) -> str:
        return f"{sum(finding.holds for finding in self.findings)} of {len(self.findings)} assumptions hold"

    def _guarantee(self) -> KeyFigure:
        """Return the line on the guarantee. Before a run, only the first leg's guarantee is known."""
        figure = guarantee_figure(self.certificate)
        robots = self.scenario.robots
        restarts = {"hand-over": len(robots) > 1, "waypoint": robots[0].route, "event": _first_event(self.scenario)}
        first = " or ".join(name for name, happens in restarts.items() if happens)
        return figure._replace(detail=f"until the first {first}") if self.certificate.legs and first else figure


def _first_event(scenario: Scenario) -> float | None:
    """Return the time of the first event after the start (s), if there is one."""
    return next((event.time for event in events_in_run(scenario) if event.time > 0), None)


def check(scenario: Scenario) -> Check:
    """Test the theorems' assumptions, and compute the guaranteed clearance, without simulating.

    Args:
        scenario: The scenario to test.
    """
    setup = prepare(scenario)
    findings = check_assumptions(setup)
    certificate = certify(setup, findings, [initial_level(setup)])
    if certificate.legs and _first_event(scenario):  # V after an event depends on the state then.
        certificate = dataclasses.replace(certificate, until=_first_event(scenario))
    result = Check(findings, certificate)
    result.scenario = scenario
    result.warnings = tuple(setup.warnings)
    result.derived = setup.derived
    return result
