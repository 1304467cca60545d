"""Why no gains passed."""

from mjnav.geometry.vector import in_space
from mjnav.law.tables import POSITION
from mjnav.results.outcome import Outcome
from mjnav.rollout.result import Verdict
from mjnav.setup.prepare import Setup
from mjnav.studies.cases import Cases, Judge, Tried
from mjnav.studies.falsify.shrinking import shrink
from mjnav.studies.search import Question
from mjnav.support.numbers import floored
from mjnav.world.clearance import clearance, clearance_without_movers


def passes(outcome: Outcome, margin: float) -> bool:
    return outcome.verdict == Verdict.REACHED and not outcome.is_within(margin)


def beyond_any_gains(question: Question, own: Setup) -> list[str]:
    """Sentences on a margin that the trip's own ends do not keep."""
    margin = question.margin
    if any(each.key.partition(".")[0] == "obstacles" or ".radius" in each.key for each in question.ranges):
        return []
    state = own.initial_state
    robots = range(len(state))
    at_start = min(clearance(own.world, state, robot, 0.0)[0] for robot in robots)
    state[:, POSITION : POSITION + 3] = in_space([robot.goal for robot in own.scenario.robots])
    at_goal = min(clearance_without_movers(own.world, state, robot)[0] for robot in robots)
    moved = " ".join(each.key for each in question.ranges)
    sentences = []
    if question.start_clearance is not None and question.start_clearance < margin:
        sentences.append(f"Starts may be only {question.start_clearance:g} m clear: raise --start-clearance.")
    elif question.start_clearance is None and at_start < margin and ".start" not in moved:
        sentences.append(f"The start is only {floored(at_start)} m clear: move it, or lower --margin.")
    if at_goal + own.scenario.goal_tolerance < margin and ".goal" not in moved:
        sentences.append(f"The goal is only {floored(at_goal)} m clear: move it, or lower --margin.")
    return sentences


def what_binds(cases: Cases, failure: Tried, judge: Judge, margin: float) -> list[str]:
    """Sentences on a case that the best gains fail. `judge` runs cases with those gains."""
    (values, outcome), roles = shrink(cases, failure, judge, lambda outcome: not passes(outcome, margin))
    if not outcome.is_judged:
        sentences = [f"With the best gains a rollout could not be judged ({outcome.verdict}). {outcome.reason}"]
    elif outcome.verdict == Verdict.COLLIDED:
        sentences = [f"Safety binds: the best gains still collide. {outcome.reason}"]
    elif outcome.is_within(margin):
        kept = floored(failure.clearance)
        sentences = [f"The margin binds: the best gains keep only {kept} m of the {margin:g} m. Lower --margin."]
    else:
        sentences = [
            f"Arrival binds: the gains that keep the margin end as {outcome.verdict}. {outcome.reason} "
            'A longer duration, a wider goal_tolerance or route = "auto" may help.'
        ]
    needed = [f"{each.key} = {values[each.key]:g}" for each in cases.ranges if roles[each.key] == "matters"]
    if needed:
        sentences.append(f"That failure needs {' and '.join(needed)}: a narrower range may pass.")
    elif cases.ranges and "not tested" not in roles.values():
        sentences.append("It also fails at the scene's own values, so narrower ranges will not help.")
    return sentences
