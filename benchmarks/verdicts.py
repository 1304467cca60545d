"""Both plants on 1,000 seeded random scenarios: do the verdicts agree, and do the guarantees hold?"""

import signal
import sys
from collections import Counter
from typing import NamedTuple

import mjnav
from benchmarks.meters import case, on_all_cores
from benchmarks.worlds import anything

PATIENCE, UNFINISHED = 15.0, "unfinished"


class Outcome(NamedTuple):
    label: str
    verdicts: tuple[str, str]
    reasons: tuple[str, str]
    is_proved: bool
    broke_its_guarantee: bool


def _give_up(*_: object) -> None:
    raise TimeoutError


def outcome_in_time(seed: int) -> Outcome:
    """A stiff run can take many minutes to arrive or to spend its step budget."""
    label, scenario = anything(seed)
    signal.signal(signal.SIGVTALRM, _give_up)
    signal.setitimer(signal.ITIMER_VIRTUAL, PATIENCE)
    try:
        return outcome(seed)
    except TimeoutError:
        is_proved = mjnav.check(scenario).certificate.margins is not None
        return Outcome(f"seed {seed} ({label})", (UNFINISHED,) * 2, ("", ""), is_proved, False)
    finally:
        signal.setitimer(signal.ITIMER_VIRTUAL, 0)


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
    for name in ("slalom", "sampled_10hz"):  # so that compiling is not timed
        mjnav.compare(case(name))
    everything = on_all_cores(outcome_in_time, range(count))
    outcomes = [each for each in everything if UNFINISHED not in each.verdicts]
    unfinished = "".join(f"\n      {e.label}{', proved' * e.is_proved}" for e in everything if e not in outcomes)
    agreed = Counter(each.verdicts[0] for each in outcomes if len(set(each.verdicts)) == 1)
    odd = [
        each
        for each in outcomes
        if len(set(each.verdicts)) > 1 or "diverged" in each.verdicts or each.broke_its_guarantee
    ]
    return {
        "verdicts that agree": f"{agreed.total()} of {len(outcomes)}: {dict(agreed)}",
        f"not finished in {PATIENCE:g} s of processor time": f"{count - len(outcomes)}{unfinished}",
        "inside the theorem's assumptions": sum(each.is_proved for each in outcomes),
        "of those, diverged": sum(each.is_proved and "diverged" in each.verdicts for each in outcomes),
        "of those, with a guarantee broken or withdrawn": sum(each.broke_its_guarantee for each in outcomes),
    } | {
        each.label: "".join(f"\n      {v}: {r}" for v, r in zip(each.verdicts, each.reasons, strict=True))
        for each in odd
    }


if __name__ == "__main__":  # python -m benchmarks.verdicts SEED looks at one
    print(outcome(int(sys.argv[1])))
