"""Saving and reading the folder of `tune`."""

import math
from pathlib import Path

from mjnav.results.folder import read_rollout, read_scenario
from mjnav.results.json_files import Record, json_bytes, read_json, reading, typed
from mjnav.results.store import ResultKind
from mjnav.scenario.toml_file import to_toml
from mjnav.studies.search.cases import CaseResult
from mjnav.studies.search.problem import SearchProblem
from mjnav.studies.tune.result import AFTER, BEFORE, CandidateSummary, Holdout, RemovedFailure, TunedGains, TuningStep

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
        "removed": result.removed and _removed_record(result.removed),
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


def _removed_record(removed: RemovedFailure) -> Record:
    return {
        BEFORE: CaseResult(removed.values, removed.before).record(),
        AFTER: CaseResult(removed.values, removed.after).record(),
        "runs": list(removed.rollouts),
    }


def _read_removed(folder: Path, record: Record | None) -> RemovedFailure | None:
    """Return the inverse of `_removed_record`, with the saved runs. Earlier releases wrote none."""
    if not record:
        return None
    values, before = CaseResult.from_record(record[BEFORE])
    rollouts = {name: read_rollout(folder / name) for name in (BEFORE, AFTER) if record["runs"]}
    return RemovedFailure(values, before, CaseResult.from_record(record[AFTER]).outcome, rollouts)


def _typed_candidate(owner: type, record: Record) -> Record:
    """Return a candidate's figures with the types that `owner` declares. JSON has null for one that is not finite."""
    unmeasured = {key: math.nan for key in ("time", "clearance") if record[key] is None}
    return typed(owner, record | unmeasured)


def _subfolders(folder: Path) -> list[str]:
    """Return the subfolders that a saved result owns. In one without them, such a name may be the user's."""
    with reading(folder / TUNE.marker, _REMEDY):
        removed = read_json(folder / TUNE.marker).get("removed")
        return [BEFORE, AFTER] if removed and removed["runs"] else []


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
            trades=[CandidateSummary(**_typed_candidate(CandidateSummary, each)) for each in record["trades"]],
            steps=[TuningStep(**_typed_candidate(TuningStep, each)) for each in record["steps"]],
            warnings=problem.warnings,
            removed=_read_removed(folder, record.get("removed")),
            **typed(TunedGains, {name: record[name] for name in ("binds", "rollouts", "unjudged")}),
        )


TUNE: ResultKind[TunedGains] = ResultKind(
    name="tune",
    result_type=TunedGains,
    marker="tune.json",
    read=_read,
    write=_write,
    runs=lambda result: result.removed.rollouts if result.removed else {},
    subfolders=_subfolders,
    files=(TUNED,),
)
