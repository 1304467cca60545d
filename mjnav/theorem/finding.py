"""The result of testing one assumption, and the messages that report it."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Literal

from mjnav.scenario.flags import Settings, flags
from mjnav.setup.prepare import Setup
from mjnav.support.messages import note

Stake = Literal["safety", "convergence", "comfort", "time"]
"""What depends on an assumption: one of the two guarantees, moderate forces, or arriving before the run ends."""

NO_PROOF = "The run is evidence, not proof"
"""The remedy for an assumption that the scenario breaks on purpose."""

_CONSEQUENCES = {
    "safety": " The safety guarantee is lost.",
    "convergence": " The convergence guarantee is lost: a robot may stop short of its goal.",
}


@dataclass(frozen=True)
class Finding:
    """The result of testing one assumption. `str` gives it in words, starting with "Met:" or "Not met:".

    Attributes:
        name: The assumption, as a statement.
        stake: What depends on it: "safety", "convergence", "comfort" (moderate forces) or "time".
        holds: Whether the scenario meets it.
        evidence: If it is met, the figures that show it. If not, a sentence that says what is wrong.
        remedy: What to change if it is not met.
    """

    name: str
    stake: Stake
    holds: bool
    evidence: str
    remedy: str

    def __str__(self) -> str:
        if self.holds:
            return f"Met: {mid_sentence(self.name)} ({mid_sentence(self.evidence)})."
        return f"Not met: {mid_sentence(self.warning)}"

    @property
    def warning(self) -> str:
        """The message for an unmet assumption: what is wrong, which guarantee is lost, and the remedy."""
        return f"{self.evidence}.{_CONSEQUENCES.get(self.stake, '')} {self.remedy}."


def messages_about(findings: Iterable[Finding]) -> list[str]:
    """Return a run's warnings and notes on the assumptions that are not met.

    A lost guarantee is a note, because the verdict has a line for it. Convergence is left out when safety is lost,
    since the theorem then does not apply at all.
    """
    unmet = [finding for finding in findings if not finding.holds]
    lost: Stake = "safety" if any(finding.stake == "safety" for finding in unmet) else "convergence"
    notes = [note(finding.warning) for finding in unmet if finding.stake == lost]
    return notes + [finding.warning for finding in unmet if finding.stake == "comfort"]


def with_flags(setup: Setup, remedy: str, settings: Settings) -> str:
    """Return the remedy, followed in brackets by the `--set` flags that carry it out."""
    needed = flags(setup.scenario, settings)
    return f"{remedy} ({needed})" if needed else remedy


def mid_sentence(text: str) -> str:
    """Put the first letter in lower case, unless the first word has other capitals, as "MuJoCo" does."""
    first_word = text.partition(" ")[0]
    return text[0].lower() + text[1:] if first_word.istitle() or first_word.endswith("'s") else text
