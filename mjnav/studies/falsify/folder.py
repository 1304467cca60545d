"""Saving and reading the folder of `falsify`."""

from pathlib import Path

from mjnav.results.folder import read_rollout, read_scenario
from mjnav.results.json_files import Record, json_bytes, read_json, reading
from mjnav.results.outcome import ERROR
from mjnav.results.store import ResultKind
from mjnav.studies.falsify.result import Falsification
from mjnav.studies.search.cases import CaseResult
from mjnav.studies.search.problem import SearchProblem

WORST = "worst"
"""The subfolder that holds the worst case as an ordinary run."""
_REMEDY = "run mjnav falsify again"


def _write(result: Falsification, folder: Path) -> None:
    record: Record = {
        "found": result.found,
        "rollouts": result.rollouts,
        "first_failure": result.first_failure,
        "unjudged": result.unjudged,
        "verdicts": dict(result.overall.verdicts),
        **result.describe().record,
        "worst": result.worst.record(),
        "mildest": result.mildest and result.mildest.record(),
        "roles": result.roles,
        **result.question.save(folder),
        "warnings": result.warnings,
        "cases": [each.record() for each in result.cases],
    }
    (folder / FALSIFY.marker).write_bytes(json_bytes(record))


def _read(folder: Path) -> Falsification:
    scenario = read_scenario(folder, _REMEDY)
    with reading(folder / FALSIFY.marker, _REMEDY):
        record = read_json(folder / FALSIFY.marker)
        problem = SearchProblem.read(folder, scenario, record)
        cases = [CaseResult.from_record(each) for each in record["cases"]]
        worst = CaseResult.from_record(record["worst"])
        mildest = record["mildest"] and CaseResult.from_record(record["mildest"])
        roles = dict(record["roles"])
    rollout = None if worst.outcome.verdict == ERROR else read_rollout(folder / WORST)
    return Falsification(problem, cases, worst, rollout, mildest, roles, problem.warnings)


FALSIFY: ResultKind[Falsification] = ResultKind(
    name="falsify",
    result_type=Falsification,
    marker="falsify.json",
    read=_read,
    write=_write,
    runs=lambda result: {WORST: result.rollout} if result.rollout else {},
    subfolders=lambda folder: [WORST],
    has_report_for_each_run=True,
)
