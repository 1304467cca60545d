"""Saving and reading the folder of `tune`."""

from pathlib import Path

from mjnav.results.folder import read_scenario
from mjnav.results.json_files import Record, json_bytes, read_json, reading
from mjnav.results.store import ResultKind
from mjnav.scenario.toml_file import to_toml
from mjnav.studies.search.cases import CaseResult
from mjnav.studies.search.problem import SearchProblem
from mjnav.studies.tune.result import CandidateSummary, Holdout, TunedGains, TuningStep

TUNED = "tuned.toml"
_FIGURES = ("total", "reached", "collided", "within_margin", "unjudged", "min_clearance", "median_arrival")
_REMEDY = "run mjnav tune again"


def _write(result: TunedGains, folder: Path) -> None:
    scenario = result.scenario
    if scenario:
        (folder / TUNED).write_bytes(to_toml(scenario).encode())
    record: Record = {
        "found": result.found,
        "gains": result.gains,
        "binds": result.binds,
        "rollouts": result.rollouts,
        "unjudged": result.unjudged,
        **result.describe().record,
        "holdout": _figures(result.holdout),
        "before": _figures(result.before),
        "settings": result.settings,
        **result.question.save(folder),
        "warnings": result.warnings,
        "steps": result.steps,
        "trades": result.trades,
        "cases": {name: [each.record() for each in getattr(result, name).cases] for name in ("holdout", "before")},
    }
    (folder / TUNE.marker).write_bytes(json_bytes(record))


def _figures(holdout: Holdout) -> Record:
    """Return the counts and the rates of a holdout sample."""
    return {name: getattr(holdout, name) for name in (*_FIGURES, "failures", "success")}


def _read(folder: Path) -> TunedGains:
    scenario = read_scenario(folder, _REMEDY)
    with reading(folder / TUNE.marker, _REMEDY):
        record = read_json(folder / TUNE.marker)
        problem = SearchProblem.read(folder, scenario, record)
        cases = {name: [CaseResult.from_record(each) for each in listed] for name, listed in record["cases"].items()}
        scenario.updated(dict(record["settings"]))  # This refuses damaged gains while the file can be named.
        return TunedGains(
            question=problem,
            settings=dict(record["settings"]),
            holdout=Holdout(cases["holdout"], problem.margin),
            before=Holdout(cases["before"], problem.margin),
            binds=tuple(record["binds"]),
            rollouts=record["rollouts"],
            unjudged=record["unjudged"],
            trades=[CandidateSummary(**each) for each in record["trades"]],
            steps=[TuningStep(**each) for each in record["steps"]],
            warnings=problem.warnings,
        )


TUNE: ResultKind[TunedGains] = ResultKind(
    name="tune", result_type=TunedGains, marker="tune.json", read=_read, write=_write, files=(TUNED,)
)
