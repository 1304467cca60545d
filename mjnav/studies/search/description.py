"""The text that the descriptions of `falsify` and `tune` share."""

from collections.abc import Sequence

from mjnav.scenario.toml_file import literal
from mjnav.studies.randomness import SEED_KEY
from mjnav.studies.search.cases import Case, CaseResult
from mjnav.studies.search.problem import SearchProblem


def searched_text(problem: SearchProblem, results: Sequence[CaseResult]) -> str:
    """List what varied between the cases."""
    parts = [f"{each.key} from {each.low:g} to {each.high:g}" for each in problem.ranges]
    if problem.start_clearance is not None:
        parts.append(f"starts at least {problem.start_clearance:g} m clear")
    if problem.goal_clearance is not None:
        parts.append(f"goals at least {problem.goal_clearance:g} m clear")
    is_seed_a_range = any(each.key == SEED_KEY for each in problem.ranges)
    if results and SEED_KEY in results[0].values and not is_seed_a_range:
        parts.append("draws of the noise")
    return ", ".join(parts) or "only the scene as it is"


def case_text(case: Case, most: int = 8) -> str:
    """List a case's first keys with their exact values."""
    pairs = [f"{key} = {literal(value)}" for key, value in case.items()]
    if len(pairs) > most:
        pairs[most:] = [f"and {len(pairs) - most} more"]
    return ", ".join(pairs) or "the scene as it is"


def unjudged_warnings(unjudged: int, rollouts: int) -> list[str]:
    """Return a warning if any rollouts could not be judged."""
    if not unjudged:
        return []
    return [f"{unjudged:,} of {rollouts:,} rollouts diverged or could not be run. None of them counts as a pass."]
