"""The folder of a search for limits."""

import re
from pathlib import Path

from mjnav import __version__
from mjnav.results.folder import REPORT, read_scenario
from mjnav.results.json_files import Record, json_bytes, read_json, reading, typed
from mjnav.results.outcome import Outcome
from mjnav.results.store import Kind
from mjnav.scenario.toml_file import scenario_files
from mjnav.studies.limits.effects import EFFECTS, Effect
from mjnav.studies.limits.result import CAVEAT, Limit, Limits, ScanPoint
from mjnav.studies.packing import controller_record, read_controller
from mjnav.studies.trial import Trial, plant_warnings
from mjnav.support.files import write_files

_REMEDY = "run mjnav limits again"


def _write(limits: Limits, folder: Path) -> None:
    baseline = limits.baseline
    write_files(folder, scenario_files(baseline.scenario))
    if baseline.controller:
        write_files(folder, baseline.controller.files)
    record = {
        "mjnav": __version__,
        "scene": baseline.scenario.name,
        "controller": baseline.scenario.controller.name,
        **controller_record(baseline.controller),
        "plant": baseline.plant,
        "base_rate": limits.rate,
        "seeds": limits.seeds,
        "set_aside": limits.set_aside,
        "warnings": limits.warnings,
        "notes": [CAVEAT, *limits.notes],
        "limits": {key: _record_of(limit) for key, limit in limits.found.items()},
    }
    (folder / LIMITS.marker).write_bytes(json_bytes(record))


def _record_of(limit: Limit) -> Record:
    failure = limit.first_failure
    return {
        "unit": limit.effect.unit,
        "passed": limit.passed,
        "failed": limit.failed,
        "failure": failure
        and {"verdict": failure.outcome.verdict, "reason": failure.outcome.reason, "seed": failure.seed},
        "gap": limit.gap,
        "tried": [{"value": point.value, "seed": point.seed} | point.outcome._asdict() for point in limit.points],
    }


def _read(folder: Path) -> Limits:
    scenario = read_scenario(folder, _REMEDY)
    with reading(folder / LIMITS.marker, _REMEDY):
        record = read_json(folder / LIMITS.marker)
        controller = read_controller(folder, scenario, record, fingerprint="", commands_in=(REPORT,))
        seeds = tuple(record["seeds"])
        # Early files name the effects that were set aside only in their notes.
        noted = re.findall(r"hardware\.(\w+) was switched off", " ".join(record["notes"]))
        return Limits(
            baseline=Trial(scenario, {}, controller=controller, **typed(Trial, {"plant": record["plant"]})),
            rate=record["base_rate"],
            seeds=seeds,
            set_aside=tuple(record.get("set_aside", noted)),
            found={effect.key: _limit_of(effect, record["limits"][effect.key], seeds[0]) for effect in EFFECTS},
            warnings=tuple(record.get("warnings", plant_warnings(scenario, record["plant"]))),
        )


def _limit_of(effect: Effect, record: Record, first_seed: int) -> Limit:
    points = []
    for tried in record["tried"]:
        if tried["value"] == record["failed"]:  # Early files give a seed and a reason for this value alone.
            tried = tried | record["failure"]
        outcome = Outcome(**typed(Outcome, {name: tried[name] for name in Outcome._fields if name in tried}))
        if not outcome.is_consistent:
            raise ValueError(f"{effect.key} at {tried['value']} has no possible outcome")
        points.append(ScanPoint(tried["value"], tried.get("seed", first_seed), outcome))
    return Limit(effect, tuple(points))


LIMITS: Kind[Limits] = Kind(name="limits", result_type=Limits, marker="limits.json", read=_read, write=_write)
