"""Both plants on 3,000 seeded random scenarios: do the verdicts agree, are they true, and do the guarantees hold?"""

import argparse
import math
import tempfile
import time
from collections import Counter
from collections.abc import Iterable
from pathlib import Path
from typing import NamedTuple

import mjnav
from benchmarks.families import BODIES, trip
from benchmarks.meters import on_all_cores
from benchmarks.replay import least_distance
from benchmarks.worlds import anything

_FIRST_TRIP = 1000
"""Lower seeds are spheres in the larger worlds of `anything`, and the rest are the families' short trips."""
SEEDS = (*range(500), *range(_FIRST_TRIP, _FIRST_TRIP + 2500))
"""A large world takes four times as long as a trip, so there are fewer."""
_TOLERANCE = 1e-3
"""Metres by which a clearance may be overstated: the loosest that the manual promises, that of world files."""
_UNFINISHED = "unfinished"
_PATIENCE = 20.0
"""Seconds of computing for a trip. One that rings in a shell can take minutes to use up its steps."""


class _Stopwatch:
    """Ends a run from its reports of progress. A long silence is compiling, and counts as only a second."""

    def __init__(self) -> None:
        self._spent = 0.0
        self._last = time.process_time()

    def __call__(self, done: float, total: float) -> None:
        now = time.process_time()
        self._spent += min(now - self._last, 1.0)
        self._last = now
        if self._spent > _PATIENCE:
            raise TimeoutError


class Outcome(NamedTuple):
    seed: int
    body: str
    source: str
    traits: tuple[str, ...]
    verdicts: tuple[str, str]
    """MuJoCo's and the ODE's, as are the reasons."""
    reasons: tuple[str, str]
    is_proved: bool
    broke_its_guarantee: bool
    clearance: float
    """The least in MuJoCo, as mjnav reports it."""
    replayed: float | None
    """The same by plain MuJoCo's geometry, at the logged instants. Only the families' trips have it."""

    @property
    def agrees(self) -> bool:
        return self.verdicts[0] == self.verdicts[1] != _UNFINISHED

    @property
    def overstatement(self) -> float:
        """Depths of penetration are not compared."""
        return 0.0 if self.replayed is None else self.clearance - max(self.replayed, 0)

    @property
    def hid_a_touch(self) -> bool:
        return self.replayed is not None and self.replayed <= 0 and self.verdicts[0] not in ("collided", "diverged")

    @property
    def needs_a_look(self) -> bool:
        """A vehicle may differ from the ODE, which has only a point mass."""
        is_wrong = self.broke_its_guarantee or self.hid_a_touch or self.overstatement > _TOLERANCE
        if self.body == "sphere":
            return is_wrong or not self.agrees or "diverged" in self.verdicts
        return is_wrong or self.verdicts[0] in ("diverged", _UNFINISHED)


def outcome(seed: int) -> Outcome:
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


def _judged(seed: int, body: str, source: str, scenario: mjnav.Scenario, comparison: mjnav.Comparison) -> Outcome:
    promised = mjnav.check(scenario).certificate.margins
    engine = comparison.mujoco
    ode = comparison.analytic
    # Judged here, and not left to the verdict: a run that breaks its guarantee is ruled `diverged`.
    broke = any(
        run.min_clearance < run.certificate.margins.least if run.certificate.margins else promised is not None
        for run in (engine, ode)
    )
    return Outcome(
        seed=seed,
        body=body,
        source=source,
        traits=_traits(scenario),
        verdicts=(str(engine.verdict), str(ode.verdict)),
        reasons=(engine.reason, ode.reason),
        is_proved=promised is not None,
        broke_its_guarantee=broke,
        clearance=engine.min_clearance,
        replayed=None,
    )


def _unfinished(seed: int, body: str, source: str, scenario: mjnav.Scenario) -> Outcome:
    reason = f"It was given up after {_PATIENCE:g} s of computing."
    return Outcome(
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
        "lidar": scenario.lidar,
    }
    return tuple(name for name, is_present in traits.items() if is_present)


def _counts(names: Iterable[str]) -> str:
    return ", ".join(f"{count} {name}" for name, count in Counter(names).most_common())


def _tally(outcomes: list[Outcome]) -> str:
    agreed = sum(each.agrees for each in outcomes)
    return f"{agreed} of {len(outcomes)} as the ODE; {_counts(each.verdicts[0] for each in outcomes)}"


def _of_a_body(body: str, outcomes: list[Outcome]) -> dict[str, object]:
    lines: dict[str, object] = {body: _tally(outcomes)}
    for source in sorted({each.source for each in outcomes}):
        lines[f"  {body}, {source}"] = _tally([each for each in outcomes if each.source == source])
    for trait in sorted({trait for each in outcomes for trait in each.traits}):
        lines[f"  {body}, with {trait}"] = _tally([each for each in outcomes if trait in each.traits])
    differences = _counts(" / ".join(each.verdicts) for each in outcomes if not each.agrees)
    # The replay has no workspace wall.
    hits = [each for each in outcomes if each.verdicts[0] == "collided" and "boundary" not in each.reasons[0]]
    gaps = [each.replayed for each in hits if each.replayed is not None]
    return lines | {
        f"  {body}, MuJoCo / ODE where they differ": differences,
        f"  {body}, most that the replay finds a clearance overstated (m)": max(
            each.overstatement for each in outcomes
        ),
        f"  {body}, widest gap that the replay finds in a collision (m)": max(gaps, default=0.0),
    }


def _described(each: Outcome) -> str:
    verdicts = [f"{verdict}: {reason}" for verdict, reason in zip(each.verdicts, each.reasons, strict=True)]
    replay = [] if each.replayed is None else [f"clearance {each.clearance:.6g} m, replayed {each.replayed:.6g} m"]
    return "\n      ".join([", ".join([each.body, each.source, *each.traits]), *verdicts, *replay])


def summary(outcomes: list[Outcome]) -> dict[str, object]:
    lines: dict[str, object] = {}
    for body in dict.fromkeys(each.body for each in outcomes):
        lines |= _of_a_body(body, [each for each in outcomes if each.body == body])
    lines |= {
        "inside the theorem's assumptions": sum(each.is_proved for each in outcomes),
        "of those, diverged": sum(each.is_proved and "diverged" in each.verdicts for each in outcomes),
        "of those, unfinished": sum(each.is_proved and _UNFINISHED in each.verdicts for each in outcomes),
        "with a guarantee broken or withdrawn": sum(each.broke_its_guarantee for each in outcomes),
        "replayed": sum(each.replayed is not None for each in outcomes),
        "of those, with a touch that the verdict hid": sum(each.hid_a_touch for each in outcomes),
    }
    return lines | {f"seed {each.seed}": _described(each) for each in outcomes if each.needs_a_look}


def measure() -> dict[str, object]:
    return summary(on_all_cores(outcome, SEEDS))


if __name__ == "__main__":
    parser = argparse.ArgumentParser(prog="python -m benchmarks.verdicts", description="Look at one random scenario.")
    parser.add_argument("seed", type=int, help="its seed, as `python -m benchmarks verdicts` prints it")
    print(_described(outcome(parser.parse_args().seed)))
