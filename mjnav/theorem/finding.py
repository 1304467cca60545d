"""What testing one assumption gives."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Literal

from mjnav.scenario.flags import Settings, flags
from mjnav.setup.prepare import Setup
from mjnav.support.messages import note

Stake = Literal["safety", "convergence", "comfort", "time"]
"""What rests on an assumption: one of the two guarantees, moderate forces, or arriving before the end."""

_LOST = {
    "safety": " The safety guarantee is lost.",
    "convergence": " The convergence guarantee is lost: a robot may stop short of its goal.",
}


@dataclass(frozen=True)
class Finding:
    """One assumption, tested.

    Attributes:
        name: What is assumed.
        stake: What rests on it: "safety", "convergence", "comfort" (moderate forces) or "time".
        holds: Whether it is true of the scenario.
        evidence: The figures that show so, in words.
        remedy: What to change if it does not hold.
    """

    name: str
    stake: Stake
    holds: bool
    evidence: str
    remedy: str

    @property
    def warning(self) -> str:
        return f"{self.evidence}.{_LOST.get(self.stake, '')} {self.remedy}."


def messages_about(findings: Iterable[Finding]) -> list[str]:
    """A run's warnings and notes on the assumptions that are not met.

    A lost guarantee is a note, because the verdict has a line for it. Convergence is left out when safety is lost,
    since the theorem then does not apply at all.
    """
    broken = [finding for finding in findings if not finding.holds]
    lost: Stake = "safety" if any(finding.stake == "safety" for finding in broken) else "convergence"
    notes = [note(finding.warning) for finding in broken if finding.stake == lost]
    return notes + [finding.warning for finding in broken if finding.stake == "comfort"]


def with_flags(setup: Setup, words: str, settings: Settings) -> str:
    pasted = flags(setup.scenario, settings)
    return f"{words} ({pasted})" if pasted else words
