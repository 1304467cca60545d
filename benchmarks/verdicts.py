"""Both plants on 1,000 seeded random scenarios: do the verdicts agree, and do the guarantees hold?"""

import argparse
from collections import Counter
from typing import NamedTuple

import mjnav
from benchmarks.meters import on_all_cores
from benchmarks.worlds import anything


class Outcome(NamedTuple):
    label: str
    verdicts: tuple[str, str]
    reasons: tuple[str, str]
    is_proved: bool
    broke_its_guarantee: bool


def outcome(seed: int) -> Outcome:
    label, scenario = anything(seed)
    comparison, promised = mjnav.compare(scenario), mjnav.check(scenario).certificate.margins
    both = comparison.mujoco, comparison.analytic
    # Judged here, and not left to the verdict: a run that breaks its guarantee is ruled `diverged`.
    broke = any(
        run.min_clearance < run.certificate.margins.least if run.certificate.margins else promised is not None
        for run in both
    )
    verdicts, reasons = (str(both[0].verdict), str(both[1].verdict)), (both[0].reason, both[1].reason)
    return Outcome(f"seed {seed} ({label})", verdicts, reasons, promised is not None, broke)


def measure(count: int = 1000) -> dict[str, object]:
    outcomes = on_all_cores(outcome, range(count))
    agreed = Counter(each.verdicts[0] for each in outcomes if len(set(each.verdicts)) == 1)
    odd = [
        each
        for each in outcomes
        if len(set(each.verdicts)) > 1 or "diverged" in each.verdicts or each.broke_its_guarantee
    ]
    return {
        "verdicts that agree": f"{agreed.total()} of {len(outcomes)}: {dict(agreed)}",
        "inside the theorem's assumptions": sum(each.is_proved for each in outcomes),
        "of those, diverged": sum(each.is_proved and "diverged" in each.verdicts for each in outcomes),
        "of those, with a guarantee broken or withdrawn": sum(each.broke_its_guarantee for each in outcomes),
    } | {
        each.label: "".join(f"\n      {v}: {r}" for v, r in zip(each.verdicts, each.reasons, strict=True))
        for each in odd
    }


if __name__ == "__main__":
    parser = argparse.ArgumentParser(prog="python -m benchmarks.verdicts", description="Look at one random scenario.")
    parser.add_argument("seed", type=int, help="its seed, as `python -m benchmarks verdicts` prints it")
    print(outcome(parser.parse_args().seed))
