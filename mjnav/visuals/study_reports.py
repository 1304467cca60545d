"""The reports of studies: one self-contained page each."""

from mjnav.scenario.flags import Settings, value_of
from mjnav.setup.prepare import prepare
from mjnav.studies.cases import name_of_part
from mjnav.studies.falsify.result import Falsification
from mjnav.studies.limits.result import CAVEAT, Limits
from mjnav.studies.search import Question
from mjnav.studies.sweep.result import Sweep
from mjnav.studies.tune.result import TunedGains
from mjnav.theorem.assumptions import check_assumptions
from mjnav.visuals import search_wording, study_wording
from mjnav.visuals.page import render
from mjnav.visuals.plots.limits import plot_limit
from mjnav.visuals.plots.searches import plot_falsification, plot_tuning
from mjnav.visuals.plots.sweeps import plot_sweep

_WORST_CASES = 10
_LISTED_COMBINATIONS = 200


def sweep_html(sweep: Sweep) -> str:
    plan = sweep.plan
    size = plan.per_combination
    count = len(plan.own_starts)
    listed = list(range(count))
    if count > _LISTED_COMBINATIONS:
        listed.sort(key=lambda index: min(each.severity for each in sweep.outcomes[index * size : (index + 1) * size]))
    setup = prepare(plan.first_scenario)
    return render(
        "sweep.html",
        sweep=sweep,
        plan=plan,
        words=study_wording,
        combinations=[
            (plan.values(index * size), sweep.of_combination(index)) for index in listed[:_LISTED_COMBINATIONS]
        ],
        combination_count=count,
        plots=plot_sweep(sweep, setup),
        worst=sweep.worst_rows(_WORST_CASES),
        broken=[
            each for each in check_assumptions(setup) if not each.holds and each.stake in ("safety", "convergence")
        ],
    )


def limits_html(limits: Limits) -> str:
    return render(
        "limits.html",
        limits=limits,
        scenario=limits.baseline.scenario,
        caveat=CAVEAT,
        words=study_wording,
        plots=[plot_limit(limit) for limit in limits.found.values() if limit.points],
    )


def falsify_html(result: Falsification) -> str:
    return render(
        "falsify.html",
        result=result,
        own=_own_values(result.question, result.worst.values),
        role_of=lambda key: result.roles.get(key) or result.roles.get(name_of_part(key), "not tested"),
        words=search_wording,
        shown=study_wording.shown,
        counted=study_wording.counted,
        plots=plot_falsification(result),
    )


def tune_html(result: TunedGains) -> str:
    return render(
        "tune.html",
        result=result,
        own=_own_values(result.question, result.overrides),
        words=search_wording,
        shown=study_wording.shown,
        plots=plot_tuning(result),
    )


def _own_values(question: Question, changed: Settings) -> Settings:
    scenario = prepare(question.scenario).scenario
    return {key: value_of(scenario, key) for key in changed}
