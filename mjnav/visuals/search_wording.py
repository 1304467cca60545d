"""The phrases that the report and the printed summary of `falsify` and `tune` share."""

from mjnav.scenario.toml_file import literal
from mjnav.studies.cases import Case, Tried
from mjnav.studies.falsify.result import Falsification
from mjnav.studies.randomness import SEED_KEY
from mjnav.studies.tune.result import Holdout, TunedGains
from mjnav.support.numbers import ceiled, floored, number
from mjnav.support.text import counted

_LISTED_VALUES = 8


def searched(result: Falsification | TunedGains) -> str:
    question = result.question
    cases = result.cases if isinstance(result, Falsification) else result.holdout.cases
    parts = [f"{each.key} from {each.low:g} to {each.high:g}" for each in question.ranges]
    if question.start_clearance is not None:
        parts.append(f"starts at least {question.start_clearance:g} m clear")
    if cases and SEED_KEY in cases[0].values and SEED_KEY not in (each.key for each in question.ranges):
        parts.append("draws of the noise")
    return ", ".join(parts) or "only the scene as it is"


def values_of(case: Case, most: int = _LISTED_VALUES) -> str:
    pairs = [f"{key} = {literal(value)}" for key, value in case.items()]
    more = [f"and {len(pairs) - most} more"] if len(pairs) > most else []
    return ", ".join(pairs[:most] + more) or "the scene as it is"


def gains_of(result: TunedGains) -> str:
    """Every key that turns the user's scenario into the tuned one."""
    keys = {key.removeprefix("controller."): value for key, value in result.overrides.items()}
    return values_of(keys, most=len(keys))


def ending(tried: Tried) -> str:
    outcome = tried.outcome
    if outcome.is_judged and tried.clearance:
        return f"{outcome.verdict}, with a clearance of {floored(tried.clearance, 4)} m"
    return f"{outcome.verdict}. {outcome.reason}"


def headline(result: Falsification) -> str:
    if result.found:
        return "Found a collision" if result.worst.clearance == 0 else "Found a near miss"
    if result.unjudged == result.rollouts:
        return "Nothing could be judged"
    if not result.reached:
        return "Nothing arrived"
    others = [
        f"{count:,} {verdict}" for verdict, count in result.overall.verdicts.most_common() if verdict != "reached"
    ]
    if others:
        return f"Found nothing, but only {result.reached:,} of {result.rollouts:,} arrived ({', '.join(others)})"
    return "Found nothing"


def finding(result: Falsification) -> str:
    margin = result.question.margin
    failure = f"collided or came within {margin:g} m" if margin else "collided"
    if result.found:
        return f"The first rollout that {failure} was number {result.first_failure:,} of {result.rollouts:,}."
    judged = counted(result.rollouts - result.unjudged, "judged rollout" if result.unjudged else "rollout")
    if not result.reached:
        return (
            f"None of {judged} {failure}, but none reached the goal either, so the trip itself is untested. "
            "`mjnav run` says what to change."
        )
    return (
        f"None of {judged} {failure}, on a budget of {result.question.budget:,}. "
        "That proves nothing: a larger budget or another seed may find a failure."
    )


def unjudged(count: int, total: int) -> str:
    return f"{count:,} of {total:,} rollouts diverged or could not be run. None of them counts as a pass."


def warnings_of(result: Falsification | TunedGains) -> list[str]:
    return [*result.warnings, *([unjudged(result.unjudged, result.rollouts)] if result.unjudged else [])]


def in_brief(holdout: Holdout) -> str:
    parts = [f"{holdout.reached:,} of {holdout.total:,} reached", f"{holdout.collided:,} collided"]
    if close := holdout.within_margin - holdout.collided:
        parts.append(f"{close:,} more within the margin")
    if holdout.unjudged:
        parts.append(f"{holdout.unjudged:,} diverged or not run")
    if holdout.min_clearance is not None:
        parts.append(f"least clearance {floored(holdout.min_clearance)} m")
    if holdout.median_arrival is not None:
        parts.append(f"median arrival {number(holdout.median_arrival)} s")
    return ", ".join(parts)


def confidence(holdout: Holdout) -> str:
    return (
        f"With 95% confidence, at most {ceiled(100 * holdout.failures.high)}% of such cases lose the margin of "
        f"{holdout.margin:g} m, and at least {floored(100 * holdout.success.low)}% arrive."
    )
