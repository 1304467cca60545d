"""Every report leads with its answer and a picture, and says each thing once."""

import html
import re
from collections import Counter

import pytest

import mjnav
from mjnav.results.outcome import Outcome
from mjnav.studies.falsify import view as falsify_view
from mjnav.studies.sweep import view as sweep_view
from mjnav.studies.versus import view as versus_view
from mjnav.visuals.report import report_html
from tests.helpers import CASES, trip
from tests.results.test_descriptions import visible_text

pytestmark = pytest.mark.blank_plots

SAMPLED = trip(duration=0.2, hardware={"rate": 50, "force_limit": 1})
RANGES = {"hardware.lag": (0, 0.1), "robots.mass": (1, 3), "robots.radius": (0.1, 0.2), "hardware.delay": (0, 0.1)}


def repeated_sentences(text):
    sentences = [each.strip(" .") for each in re.split(r"\n|\. ", text)]
    return [each for each, count in Counter(sentences).items() if count > 1 and len(each.split()) > 5]


def assert_answers_first_and_once(page):
    body = page.split("<body>")[1]
    assert body.index('class="big"') < body.index("<img") < body.index("<table")
    without_emphasis = re.sub(r"</?(strong|code)[^>]*>", "", body)
    assert repeated_sentences(html.unescape(re.sub(r"<[^>]+>", "\n", without_emphasis))) == []


@pytest.mark.slow
def test_a_run_a_comparison_and_a_lineup_say_each_thing_once():
    comparison = mjnav.compare(SAMPLED)
    assert_answers_first_and_once(report_html(comparison.mujoco))
    assert_answers_first_and_once(report_html(comparison))
    assert_answers_first_and_once(report_html(mjnav.compare(mjnav.load("quadrotor", {"duration": 0.2}))))
    lineup = mjnav.Lineup({"one": comparison.mujoco, "two": comparison.mujoco})
    assert_answers_first_and_once(versus_view.report_html(lineup))


def test_falsify_plots_the_failures_against_the_two_keys_that_they_need(pretend):
    def late_and_heavy(scenario):
        is_failure = scenario.robots[0].mass > 2 and scenario.hardware.delay > 0.05
        return Outcome("reached", 0.01 if is_failure else 0.5, 1.0)

    pretend(late_and_heavy)
    result = mjnav.falsify(SAMPLED, RANGES, margin=0.1, budget=120)
    across, up, *_ = falsify_view._ranges_by_influence(result)
    assert {across.key, up.key} == {"robots.mass", "hardware.delay"}
    lines = {line.get_label(): line for line in falsify_view._plot_two_keys(result, across, up).figure.axes[0].lines}
    failures = [case.values for case in result.cases if case.clearance < 0.1]
    assert lines["near miss"].get_xydata().tolist() == [[each[across.key], each[up.key]] for each in failures]
    page = falsify_view.report_html(result)
    assert_answers_first_and_once(page)
    assert page.index("The closest call") < page.index("Failures against two keys") < page.index("<table")


def test_a_sweep_lists_its_failures_apart_from_its_passes(pretend):
    outcomes = [Outcome("reached", 0.3), Outcome("stalled", 0.9), Outcome("diverged"), Outcome("collided", 0.0)]
    outcomes.append(Outcome("reached", 0.4))
    pretend(lambda scenario: outcomes[int(scenario.robots[0].mass) - 1])
    page = sweep_view.report_html(mjnav.sweep(SAMPLED, {"robots.mass": [1, 2, 3, 4, 5]}))
    assert_answers_first_and_once(page)
    order = (
        r"Failures 2 Collided · row 3.* Stalled .* Not judged 1 Diverged .* Closest passes 2 Reached · clearance 0.3"
    )
    assert re.search(order, visible_text(page))


def test_check_says_each_thing_once(cli):
    settings = ("controller.k_phi=0.5", "hardware.rate=50", "hardware.obstacle_range=0.01")
    result = cli("check", CASES / "slalom.toml", *(word for each in settings for word in ("--set", each)))
    assert result.out.count("Not met:") == 3 and 'guaranteed     none. See "Not met" above.\n' in result.out
    assert repeated_sentences((result.out + result.err).lower().replace(": ", "\n")) == []


def test_compare_prints_what_both_plants_share_once(cli):
    printed = cli("compare", CASES / "slalom.toml", "--set", "duration=0.1", "--set", "hardware.rate=100").out
    assert printed.count("At the end robot 0") == printed.count("The theorem needs") == 1
    assert printed.count("verdict        timeout") == 2 and "guaranteed     none, as above" in printed
