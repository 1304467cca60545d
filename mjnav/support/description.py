"""A result's description of itself, which the terminal, the report, the notebook and the JSON file all show.

Everything here is plain text, with its numbers already rounded. Whatever shows it only lays it out and escapes it.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Literal, NamedTuple

Tone = Literal["good", "bad", "caution", "neutral"]


class KeyFigure(NamedTuple):
    """One labelled figure, such as a run's minimum clearance."""

    label: str
    """The figure's name, in lower case and at most 14 characters, so that the terminal's columns line up."""
    value: str
    """The value as text, with its unit."""
    detail: str = ""
    """A phrase that follows the value, such as where and when it occurred; or whole sentences."""
    explanation: str = ""
    """Sentences on how to read the figure. Only the report has room for them."""

    @property
    def text(self) -> str:
        """The value and its detail, on one line."""
        if not self.detail:
            return self.value
        separator = ". " if self.detail.endswith(".") else ", "
        return self.value + separator + self.detail


@dataclass(frozen=True, kw_only=True)
class Description:
    """What a result says about itself.

    Attributes:
        subject: What was run, such as the scene, the plant and the controller.
        headline: The outcome, in a few words.
        tone: It sets the headline's colour.
        label: What the headline is, such as "verdict".
        sentences: They explain the headline.
        advice: What to change, if anything.
        figures: The main figures.
        table: A header and then rows, for a result that compares several runs.
        warnings: Warnings and notes (see `support.messages`), without any that a figure already states.
    """

    subject: str
    headline: str
    tone: Tone
    label: str = "result"
    sentences: Sequence[str] = ()
    advice: str = ""
    figures: Sequence[KeyFigure] = ()
    table: Sequence[Sequence[str]] = ()
    warnings: Sequence[str] = ()

    @property
    def record(self) -> dict[str, Any]:
        """The keys that the description adds to a result's JSON file."""
        return {"headline": self.headline, "figures": {figure.label: figure.text for figure in self.figures}}
