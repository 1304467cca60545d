"""`check`: a scenario's assumptions and guaranteed clearance, without a simulation."""

from collections.abc import Mapping
from types import MappingProxyType
from typing import NamedTuple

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
        certificate: The guarantee, up to the first waypoint or change of leader.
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
        if self.certificate.margins and len(robots) > 1:
            return figure._replace(detail="until the first hand-over")
        if self.certificate.margins and robots[0].route:
            return figure._replace(detail="until the first waypoint")
        return figure


def check(scenario: Scenario) -> Check:
    """Test the theorems' assumptions, and compute the guaranteed clearance, without simulating.

    Args:
        scenario: The scenario to test.
    """
    setup = prepare(scenario)
    findings = check_assumptions(setup)
    result = Check(findings, certify(setup, findings, [initial_level(setup)]))
    result.scenario = scenario
    result.warnings = tuple(setup.warnings)
    result.derived = setup.derived
    return result
