"""Ranking candidate gains on as few cases as will decide it, against ranking them on every case."""

import numpy as np
import pytest

from mjnav.results.outcome import Outcome
from mjnav.studies.tune.candidates import Candidate, CandidatePool

TYPICAL, HARD, POPULATION = 3, 7, 8


def _random_outcome(random):
    if random.random() < 0.06:
        return Outcome("collided", 0.0)
    if random.random() < 0.03:
        return Outcome("timeout", 1.0, goal_error=random.random())
    return Outcome("reached", random.uniform(0.08, 1), random.uniform(5, 15))


def _generation(seed, budget=None):
    """Return a pool, the candidates that it was given, the same with every outcome, and the number of rollouts."""
    random = np.random.default_rng(seed)
    table = [[_random_outcome(random) for _ in range(TYPICAL + HARD)] for _ in range(POPULATION)]
    spent = []

    def run(cases):
        affordable = cases if budget is None else cases[: budget - len(spent)]
        spent.extend(affordable)
        return [table[case["gains"]][case["case"]] for case in affordable]

    cases = [{"case": index} for index in range(TYPICAL + HARD)]
    pool = CandidatePool(run, cases[:TYPICAL], margin=0.1, headroom=0.05, duration=100)
    pool.cases += cases[TYPICAL:]
    population = [Candidate(np.zeros(1), {"gains": number}) for number in range(POPULATION)]
    assert pool.add(population) == (budget is None)
    complete = [
        Candidate(each.point, each.settings, dict(enumerate(table[each.settings["gains"]]))) for each in population
    ]
    return pool, population, complete, len(spent)


def test_the_better_half_is_ranked_as_if_every_case_had_been_run():
    skipped = []
    for seed in range(100):
        pool, population, complete, spent = _generation(seed)
        ranked, expected = (
            [each.settings for each in sorted(group, key=pool.cost)] for group in (population, complete)
        )
        assert ranked[: POPULATION // 2] == expected[: POPULATION // 2]
        assert spent + pool.skipped == POPULATION * (TYPICAL + HARD)
        assert pool.best().settings == expected[0]
        skipped.append(pool.skipped)
    assert np.mean(skipped) > POPULATION


@pytest.mark.parametrize("budget", [0, 20, 33, 40, 50])
def test_no_candidate_is_kept_with_only_part_of_its_time(budget):
    pool, _, complete, spent = _generation(0, budget)
    assert spent == budget and bool(pool.candidates) == (budget >= 40)
    for candidate in pool.candidates:
        assert pool.mean_time(candidate) == pool.mean_time(complete[candidate.settings["gains"]])
