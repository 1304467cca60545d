"""Explaining why no gains passed."""

from mjnav.geometry.vector import in_space
from mjnav.law.tables import POSITION
from mjnav.results.outcome import Outcome
from mjnav.rollout.result import Verdict
from mjnav.setup.prepare import Setup
from mjnav.studies.search.cases import CaseResult, CaseRunner, CaseSpace
from mjnav.studies.search.problem import SearchProblem
from mjnav.studies.search.shrinking import shrink
from mjnav.support.numbers import floored
from mjnav.world.clearance import clearance, clearance_without_movers


def passes(outcome: Outcome, margin: float) -> bool:
    """Return whether a rollout reached the goal and kept the margin."""
    return outcome.verdict == Verdict.REACHED and not outcome.is_within(margin)


def explain_impossible_margin(problem: SearchProblem, nominal: Setup) -> list[str]:
    """Return a sentence for the start and for the goal if it is within the margin, which no gains can change."""
    margin = problem.margin
    if any(each.key.partition(".")[0] == "obstacles" or ".radius" in each.key for each in problem.ranges):
        return []
    state = nominal.initial_state
    robots = range(len(state))
    at_start = min(clearance(nominal.world, state, robot, 0.0)[0] for robot in robots)
    state[:, POSITION : POSITION + 3] = in_space([robot.goal for robot in nominal.scenario.robots])
    at_goal = min(clearance_without_movers(nominal.world, state, robot)[0] for robot in robots)
    varied_keys = " ".join(each.key for each in problem.ranges)
    sentences = []
    if problem.start_clearance is not None and problem.start_clearance < margin:
        sentences.append(f"Starts may be only {problem.start_clearance:g} m clear: raise --start-clearance.")
    elif problem.start_clearance is None and at_start < margin and ".start" not in varied_keys:
        sentences.append(f"The start is only {floored(at_start)} m clear: move it, or lower --margin.")
    tolerance = nominal.scenario.goal_tolerance
    if problem.goal_clearance is not None:
        if problem.goal_clearance + tolerance < margin:
            sentences.append(f"Goals may be only {problem.goal_clearance:g} m clear: raise --start-clearance.")
    elif at_goal + tolerance < margin and ".goal" not in varied_keys:
        sentences.append(f"The goal is only {floored(at_goal)} m clear: move it, or lower --margin.")
    return sentences


def explain_failure(space: CaseSpace, failure: CaseResult, run: CaseRunner, margin: float) -> list[str]:
    """Return sentences on how the best gains fail a case, and on which ranges cause it. `run` uses those gains."""
    (values, outcome), roles = shrink(space, failure, run, lambda outcome: not passes(outcome, margin))
    if not outcome.is_judged:
        sentences = [f"With the best gains a rollout could not be judged ({outcome.verdict}). {outcome.reason}"]
    elif outcome.verdict == Verdict.COLLIDED:
        sentences = [f"The best gains still collide. {outcome.reason}"]
    elif outcome.is_within(margin):
        kept = floored(failure.clearance)
        sentences = [f"The best gains keep only {kept} m of the margin of {margin:g} m. Lower --margin."]
    else:
        sentences = [
            f"The gains that keep the margin do not arrive ({outcome.verdict}). {outcome.reason} "
            'A longer duration, a wider goal_tolerance or route = "auto" may help.'
        ]
    needed = [f"{each.key} = {values[each.key]:g}" for each in space.ranges if roles[each.key] == "matters"]
    if needed:
        sentences.append(f"That failure needs {' and '.join(needed)}: a narrower range may pass.")
    elif space.ranges and "not tested" not in roles.values():
        sentences.append("It also fails at the scene's own values, so narrower ranges will not help.")
    return sentences
