"""What testing one assumption gives."""

from dataclasses import dataclass
from typing import Literal

from mjnav.scenario.flags import Settings, flags
from mjnav.setup.prepare import Setup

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


def with_flags(setup: Setup, words: str, settings: Settings) -> str:
    pasted = flags(setup.scenario, settings)
    return f"{words} ({pasted})" if pasted else words
