"""Both plants on 4,100 seeded random scenarios: do the verdicts agree, are they true, and do the guarantees hold?"""

import argparse
import math
import tempfile
import time
from collections import Counter
from collections.abc import Iterable
from pathlib import Path
from typing import NamedTuple

import numpy as np

import mjnav
from benchmarks.families import BODIES, FIRST_DRIVE_SEED, FIRST_EVENT_SEED, FIRST_POSE_ERROR_SEED, FIRST_URDF_SEED, trip
from benchmarks.meters import on_all_cores
from benchmarks.replay import least_distance
from benchmarks.worlds import anything

_FIRST_TRIP = 1000
"""Lower seeds are spheres in the large worlds of `anything`. The rest are the short runs of `families`."""
SEEDS = (*range(500), *range(_FIRST_TRIP, _FIRST_TRIP + 2500), *range(FIRST_URDF_SEED, FIRST_URDF_SEED + 300))
"""A large world takes four times as long as a trip, so there are fewer."""
SEEDS += tuple(range(FIRST_DRIVE_SEED, FIRST_DRIVE_SEED + 200))
SEEDS += tuple(range(FIRST_POSE_ERROR_SEED, FIRST_POSE_ERROR_SEED + 200))
SEEDS += tuple(range(FIRST_EVENT_SEED, FIRST_EVENT_SEED + 400))
_TOLERANCE = 1e-3
"""How much (m) a clearance may be overstated: the manual's loosest tolerance, which is for world files."""
_UNFINISHED = "unfinished"
_CPU_LIMIT = 20.0
"""The CPU time (s) allowed for a run. One that oscillates in a barrier can take minutes to use up its steps."""


class _Stopwatch:
    """A progress callback that ends a slow run. A long gap between calls is compilation, and counts as 1 s."""

    def __init__(self) -> None:
        self._spent = 0.0
        self._last = time.process_time()

    def __call__(self, done: float, total: float) -> None:
        now = time.process_time()
        self._spent += min(now - self._last, 1.0)
        self._last = now
        if self._spent > _CPU_LIMIT:
            raise TimeoutError


class PlantTrial(NamedTuple):
    seed: int
    body: str
    source: str
    traits: tuple[str, ...]
    verdicts: tuple[str, str]
    """The verdicts of MuJoCo and of the ODE. `reasons` is in the same order."""
    reasons: tuple[str, str]
    is_proved: bool
    broke_its_guarantee: bool
    clearance: float
    """The least clearance (m) in MuJoCo, as mjnav reports it."""
    replayed: float | None
    """The least clearance (m) by plain MuJoCo's geometry at the logged times. None for the large worlds."""
    gap: float = math.nan
    """The largest distance (m) between the plants' positions at one time."""

    @property
    def agrees(self) -> bool:
        return self.verdicts[0] == self.verdicts[1] != _UNFINISHED

    @property
    def overstatement(self) -> float:
        """How much (m) the reported clearance exceeds the replayed one. Penetration depths are not compared."""
        return 0.0 if self.replayed is None else self.clearance - max(self.replayed, 0)

    @property
    def missed_a_contact(self) -> bool:
        return self.replayed is not None and self.replayed <= 0 and self.verdicts[0] not in ("collided", "diverged")

    @property
    def is_suspect(self) -> bool:
        """Whether to list this seed. A vehicle may differ from the ODE, which has only a point mass."""
        is_wrong = self.broke_its_guarantee or self.missed_a_contact or self.overstatement > _TOLERANCE
        if self.body == "sphere":
            return is_wrong or not self.agrees or "diverged" in self.verdicts
        return is_wrong or self.verdicts[0] in ("diverged", _UNFINISHED)


def outcome(seed: int) -> PlantTrial:
    if seed < _FIRST_TRIP:
        label, scenario = anything(seed)
        comparison = mjnav.compare(scenario)
        return _judged(seed, "sphere", f"large: {label.partition(',')[0]}", scenario, comparison)
    with tempfile.TemporaryDirectory() as folder:
        body, source, scenario, site = trip(seed, Path(folder))
    try:
        comparison = mjnav.compare(scenario, progress=_Stopwatch())
    except TimeoutError:
        return _unfinished(seed, body, source, scenario)
    replayed = least_distance(comparison.mujoco, BODIES[body].model, site.geoms, site.movers)
    return _judged(seed, body, source, scenario, comparison)._replace(replayed=replayed)


def _judged(seed: int, body: str, source: str, scenario: mjnav.Scenario, comparison: mjnav.Comparison) -> PlantTrial:
    promised = mjnav.check(scenario).certificate.margins
    engine = comparison.mujoco
    ode = comparison.analytic
    # Judged here, and not left to the verdict: a run that breaks its guarantee is ruled `diverged`.
    broke = any(
        run.min_clearance < run.certificate.margins.least if run.certificate.margins else promised is not None
        for run in (engine, ode)
    )
    broke |= any(map(_broke_a_promise, (engine, ode)))
    return PlantTrial(
        seed=seed,
        body=body,
        source=source,
        traits=_traits(scenario),
        verdicts=(str(engine.verdict), str(ode.verdict)),
        reasons=(engine.reason, ode.reason),
        is_proved=promised is not None,
        broke_its_guarantee=broke,
        clearance=engine.min_clearance,
        gap=comparison.max_position_gap,
        replayed=None,
    )


def _broke_a_promise(run: mjnav.Rollout) -> bool:
    """Return whether the logged clearance fell below what one leg's own V guarantees. An event begins a new leg."""
    legs = run.certificate.legs
    if not (legs and run.scenario.events):
        return False
    promised = np.array([leg.margins.least for leg in legs])
    leg_of_sample = np.searchsorted([leg.time for leg in legs], run.time, side="right") - 1
    return bool((run.clearance.min(axis=1) < promised[leg_of_sample]).any())


def _unfinished(seed: int, body: str, source: str, scenario: mjnav.Scenario) -> PlantTrial:
    reason = f"The run was abandoned after {_CPU_LIMIT:g} s of computing."
    return PlantTrial(
        seed=seed,
        body=body,
        source=source,
        traits=_traits(scenario),
        verdicts=(_UNFINISHED, _UNFINISHED),
        reasons=(reason, reason),
        is_proved=mjnav.check(scenario).certificate.margins is not None,
        broke_its_guarantee=False,
        clearance=math.nan,
        replayed=None,
    )


def _traits(scenario: mjnav.Scenario) -> tuple[str, ...]:
    traits = {
        f"{scenario.dimension}D": True,
        "cruise_speed": scenario.controller.cruise_speed,
        "hardware": scenario.hardware.effects,
        "pose error": scenario.hardware.pose_errors,
        "lidar": scenario.lidar,
        "wheel_speeds": scenario.needs_twists,
        "events": scenario.events,
        "wind": any(scenario.wind),
        "payload": scenario.robots[0].payload,
        "Coulomb drag": scenario.robots[0].drag.kind == "coulomb",
    }
    return tuple(name for name, is_present in traits.items() if is_present)


def _counts(names: Iterable[str]) -> str:
    return ", ".join(f"{count} {name}" for name, count in Counter(names).most_common())


def _tally(outcomes: list[PlantTrial]) -> str:
    agreed = sum(each.agrees for each in outcomes)
    return f"{agreed} of {len(outcomes)} as the ODE; {_counts(each.verdicts[0] for each in outcomes)}"


def _body_summary(body: str, outcomes: list[PlantTrial]) -> dict[str, object]:
    lines: dict[str, object] = {body: _tally(outcomes)}
    for source in sorted({each.source for each in outcomes}):
        lines[f"  {body}, {source}"] = _tally([each for each in outcomes if each.source == source])
    for trait in sorted({trait for each in outcomes for trait in each.traits}):
        lines[f"  {body}, with {trait}"] = _tally([each for each in outcomes if trait in each.traits])
    differences = _counts(" / ".join(each.verdicts) for each in outcomes if not each.agrees)
    # The replay has no workspace boundary.
    hits = [each for each in outcomes if each.verdicts[0] == "collided" and "boundary" not in each.reasons[0]]
    gaps = [each.replayed for each in hits if each.replayed is not None]
    return lines | {
        f"  {body}, MuJoCo / ODE where they differ": differences,
        f"  {body}, most that the replay finds a clearance overstated (m)": max(
            each.overstatement for each in outcomes
        ),
        f"  {body}, widest gap that the replay finds in a collision (m)": max(gaps, default=0.0),
    }


def _described(each: PlantTrial) -> str:
    verdicts = [f"{verdict}: {reason}" for verdict, reason in zip(each.verdicts, each.reasons, strict=True)]
    replay = [] if each.replayed is None else [f"clearance {each.clearance:.6g} m, replayed {each.replayed:.6g} m"]
    return "\n      ".join([", ".join([each.body, each.source, *each.traits]), *verdicts, *replay])


def summary(outcomes: list[PlantTrial]) -> dict[str, object]:
    lines: dict[str, object] = {}
    for body in dict.fromkeys(each.body for each in outcomes):
        lines |= _body_summary(body, [each for each in outcomes if each.body == body])
    lines |= {
        "inside the theorem's assumptions": sum(each.is_proved for each in outcomes),
        "of those, diverged": sum(each.is_proved and "diverged" in each.verdicts for each in outcomes),
        "of those, unfinished": sum(each.is_proved and _UNFINISHED in each.verdicts for each in outcomes),
        "with a guarantee broken or withdrawn": sum(each.broke_its_guarantee for each in outcomes),
        "replayed": sum(each.replayed is not None for each in outcomes),
        "of those, with a contact that the verdict missed": sum(each.missed_a_contact for each in outcomes),
    }
    spheres = [each for each in outcomes if each.body == "sphere" and "events" in each.traits and each.agrees]
    gaps = {each.seed: each.gap for each in spheres}
    if gaps:
        lines["spheres with events, median gap between the plants (m)"] = float(np.median(list(gaps.values())))
        lines["  gaps above 1e-5 m"] = ", ".join(f"seed {seed}: {gap:.1e}" for seed, gap in gaps.items() if gap > 1e-5)
    return lines | {f"seed {each.seed}": _described(each) for each in outcomes if each.is_suspect}


def measure() -> dict[str, object]:
    return summary(on_all_cores(outcome, SEEDS))


if __name__ == "__main__":
    parser = argparse.ArgumentParser(prog="python -m benchmarks.verdicts", description="Look at one random scenario.")
    parser.add_argument("seed", type=int, help="its seed, as `python -m benchmarks verdicts` prints it")
    print(_described(outcome(parser.parse_args().seed)))
