"""Does advice help? The printed flags are followed, up to twice, on 100 seeded scenarios that fail."""

import itertools
import math
import shlex
import sys
from collections import Counter
from typing import Any, NamedTuple

import mjnav
from benchmarks.meters import on_all_cores
from benchmarks.troubles import troubled
from mjnav.scenario.overrides import parse_assignments

FRESH_SEEDS = range(5000, 5100)
"""The formulas and thresholds were developed on seeds below 1,000."""


class AdviceTrial(NamedTuple):
    label: str
    verdicts: list[str]
    advice: list[str]
    ending: str
    """`reached`, `told truthfully`, `told falsely` or `not helped`."""
    repeated: list[str]
    """The keys that the advice set to the value that they already had."""
    changed_the_problem: bool
    """Whether the advice went beyond the controller, the route, the duration and the step."""


def flags_in(text: str) -> dict[str, Any]:
    """Parse the `--set` flags in a text as a shell would, from the first one to the end or to a `)`."""
    _, first, rest = text.partition("--set ")
    words = shlex.split(first + rest.partition(")")[0])
    if set(words[::2]) - {"--set"}:
        raise ValueError(f"this cannot be pasted: {text}")
    return parse_assignments(words[1::2])


def _already_has(scenario: mjnav.Scenario, key: str, value: Any) -> bool:
    return scenario.updated({key: value}).to_document() == scenario.updated({}).to_document()


def _cannot_hover(scenario: mjnav.Scenario) -> bool:
    """Return whether some robot's weight is at least the force limit."""
    limit = scenario.hardware.force_limit or math.inf
    return any(robot.mass * abs(g) >= limit for robot in scenario.robots for g in scenario.gravity)


def _is_tuning(key: str) -> bool:
    return key.startswith(
        ("controller.", "fleet.spacing", "robots.vehicle.", "robots.route", "duration", "simulation.")
    )


def follow(label: str, scenario: mjnav.Scenario, rollout: mjnav.Rollout) -> AdviceTrial:
    """Apply the rollout's advice and run again. If that run fails too, apply its advice once more."""
    verdicts = [str(rollout.verdict)]
    advice: list[str] = []
    repeated: list[str] = []
    followed: list[str] = []
    ending = "not helped"
    for _ in range(2):
        advice.append(rollout.advice)
        settings = flags_in(rollout.advice)
        repeated += [
            key for key in settings if any(_already_has(s, key, settings[key]) for s in (scenario, rollout.scenario))
        ]
        if "No setting" in rollout.advice:
            ending = "told truthfully" if _cannot_hover(rollout.scenario) else "told falsely"
            break
        if not settings:
            break
        followed += settings
        scenario = scenario.updated(settings)
        try:
            rollout = mjnav.run(scenario)
        except mjnav.InputError as refusal:
            verdicts.append(f"refused: {refusal}")
            break
        verdicts.append(str(rollout.verdict))
        if rollout.verdict == "reached":
            ending = "reached"
            break
    if ending == "not helped":
        advice.append(f"{rollout.reason} {rollout.advice}")
    return AdviceTrial(label, verdicts, advice, ending, repeated, not all(map(_is_tuning, followed)))


def outcome(seed: int) -> AdviceTrial:
    """Follow the advice on the first failing scenario that this seed generates."""
    for attempt in itertools.count():
        label, scenario = troubled(seed, attempt)
        rollout = mjnav.run(scenario)
        if rollout.verdict != "reached":
            break
    return follow(f"seed {seed} ({label})", scenario, rollout)


def summary(outcomes: list[AdviceTrial]) -> dict[str, object]:
    endings = Counter(each.ending for each in outcomes)
    reached = [each for each in outcomes if each.ending == "reached"]
    return {
        "scenarios that fail": f"{len(outcomes)}: {dict(Counter(each.verdicts[0] for each in outcomes))}",
        "reached after the advice": len(reached),
        "  at the first try": sum(len(each.verdicts) == 2 for each in reached),
        "  with a change to the hardware, the start or the tolerance": sum(e.changed_the_problem for e in reached),
        "told truthfully that no setting can help": endings["told truthfully"],
        "told so falsely": endings["told falsely"],
        "advised a value that was already set": sum(bool(each.repeated) for each in outcomes),
    } | {each.label: ", then ".join(each.verdicts) for each in outcomes if each.ending == "not helped"}


def measure(seeds: range = FRESH_SEEDS) -> dict[str, object]:
    return summary(on_all_cores(outcome, seeds))


if __name__ == "__main__":  # python -m benchmarks.advice SEED prints one trial
    print(*outcome(int(sys.argv[1])), sep="\n")
