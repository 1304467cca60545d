import pytest


@pytest.fixture
def pretend(monkeypatch):
    """Replaces a study's rollouts with a rule that takes a scenario, and gives an outcome."""

    def use(rule):
        def outcomes(workers, trials):
            for key, trial in trials:
                yield key, rule(trial.scenario.updated(trial.overrides))

        monkeypatch.setattr("mjnav.studies.workers.dispatch.Workers.outcomes", outcomes)

    return use
