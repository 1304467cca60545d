"""The theorem across events. The state is continuous, so the theorem applies anew with each event's values."""

from collections.abc import Callable, Sequence
from itertools import pairwise

from mjnav.scenario.events import intervals
from mjnav.setup.prepare import Setup
from mjnav.theorem.finding import Finding, mid_sentence

_NAME = "No event breaks an assumption"


def assumptions_survive_events(setup: Setup, tests: Sequence[Callable[[Setup], Finding]]) -> Finding | None:
    """Repeat the tests in each interval between events, and report the first that an event makes fail."""
    spans = intervals(setup.scenario)
    if len(spans) == 1:
        return None
    setups = (setup.with_values_of(span.scenario) for span in spans)
    findings = ([test(each) for test in tests] for each in setups)
    for span, (before, after) in zip(spans[1:], pairwise(findings), strict=True):
        for finding in after:
            if not finding.holds and finding not in before:
                evidence = f"After the event at {span.start:g} s, {mid_sentence(finding.evidence)}"
                return Finding(_NAME, "safety", False, evidence, finding.remedy)
    return Finding(_NAME, "safety", True, "Each was tested with the values after every event", "")
