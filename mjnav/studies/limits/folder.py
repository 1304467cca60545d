"""Saving and reading the folder of `limits`."""

import re
from pathlib import Path

from mjnav import __version__
from mjnav.results.folder import REPORT, read_scenario
from mjnav.results.json_files import Record, json_bytes, read_json, reading, typed
from mjnav.results.outcome import Outcome
from mjnav.results.store import ResultKind
from mjnav.scenario.hardware_effects import HardwareEffect
from mjnav.studies.limits.description import CAVEAT
from mjnav.studies.limits.effects import EFFECTS, POSE_EFFECTS
from mjnav.studies.limits.result import Limit, Limits, ScanPoint
from mjnav.studies.packing import controller_record, read_controller, write_inputs
from mjnav.studies.trial import Trial, plant_warnings

_REMEDY = "run mjnav limits again"


def _write(limits: Limits, folder: Path) -> None:
    baseline = limits.baseline
    write_inputs(folder, baseline.scenario, baseline.controller)
    record = {
        "mjnav": __version__,
        "scene": baseline.scenario.name,
        "controller": baseline.scenario.controller.name,
        **controller_record(baseline.controller),
        "plant": baseline.plant,
        **limits.describe().record,
        "base_rate": limits.rate,
        "seeds": limits.seeds,
        "set_aside": limits.set_aside,
        "warnings": limits.warnings,
        "notes": [CAVEAT, *limits.notes],
        "limits": {key: _record_of(limit) for key, limit in limits.found.items()},
    }
    (folder / LIMITS.marker).write_bytes(json_bytes(record))


def _record_of(limit: Limit) -> Record:
    """Return one limit's entry in the JSON file."""
    first = limit.first_failure
    failure = None
    if first:
        failure = {"verdict": first.outcome.verdict, "reason": first.outcome.reason, "seed": first.seed}
    return {
        "unit": limit.effect.unit,
        "passed": limit.passed,
        "failed": limit.failed,
        "failure": failure,
        "gap": limit.gap,
        "safe": limit.safe,
        "tried": [_record_of_point(point) for point in limit.points],
    }


def _record_of_point(point: ScanPoint) -> Record:
    return {"value": point.value, "seed": point.seed, "direction": point.direction} | point.outcome._asdict()


def _read(folder: Path) -> Limits:
    scenario = read_scenario(folder, _REMEDY)
    with reading(folder / LIMITS.marker, _REMEDY):
        record = read_json(folder / LIMITS.marker)
        controller = read_controller(folder, scenario, record, files_with_commands=(REPORT,))
        seeds = tuple(record["seeds"])
        # The first release named the effects that were switched off only in its notes.
        noted = re.findall(r"hardware\.(\w+) was switched off", " ".join(record["notes"]))
        # Earlier releases did not search pose error.
        searched = [effect for effect in EFFECTS if effect not in POSE_EFFECTS or effect.key in record["limits"]]
        return Limits(
            baseline=Trial(scenario, {}, controller=controller, **typed(Trial, {"plant": record["plant"]})),
            rate=record["base_rate"],
            seeds=seeds,
            set_aside=tuple(record.get("set_aside", noted)),
            found={effect.key: _limit_of(effect, record["limits"][effect.key], seeds[0]) for effect in searched},
            warnings=tuple(record.get("warnings", plant_warnings(scenario, record["plant"]))),
        )


def _limit_of(effect: HardwareEffect, record: Record, first_seed: int) -> Limit:
    """Return the inverse of `_record_of`."""
    points = []
    for tried in record["tried"]:
        if tried["value"] == record["failed"]:  # The first release saved a seed and a reason only for this value.
            tried = tried | record["failure"]
        outcome = Outcome(**typed(Outcome, {name: tried[name] for name in Outcome._fields if name in tried}))
        if not outcome.is_consistent:
            raise ValueError(f"{effect.key} at {tried['value']} has no possible outcome")
        points.append(ScanPoint(tried["value"], tried.get("seed", first_seed), outcome, tried.get("direction", 0)))
    return Limit(effect, tuple(points))


LIMITS: ResultKind[Limits] = ResultKind(
    name="limits", result_type=Limits, marker="limits.json", read=_read, write=_write
)
