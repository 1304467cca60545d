"""Each result's table, as pandas takes it."""

import numpy as np
import pandas as pd
import pytest

import mjnav
from mjnav.studies.trial import NOT_RUN
from tests.helpers import ROOT, trip

SAVED = ROOT / "tests" / "saved" / "format1"


def frame(result):
    return pd.DataFrame(result.table)


def test_a_log_has_a_row_for_each_instant(results):
    rollout = results["Rollout"]
    log = frame(rollout)
    np.testing.assert_array_equal(log.time, rollout.time)
    np.testing.assert_array_equal(log[["robot0_position_x", "robot0_position_y"]], rollout.position[:, 0])


@pytest.mark.blank_plots
def test_a_vehicles_table_matches_its_csv(tmp_path):
    rollout = mjnav.read(SAVED / "vehicle")
    mjnav.save(rollout, tmp_path, csv=True)
    assert {"robot0_attitude_w", "robot0_rotor_thrust_3"} <= set(rollout.table)
    pd.testing.assert_frame_equal(frame(rollout), pd.read_csv(tmp_path / "log.csv"), check_dtype=False)


def test_comparisons_and_lineups_have_a_row_for_each_run(results):
    lineup = frame(results["Lineup"]).set_index("controller")
    assert list(lineup.index) == ["<i>law</i>", "field"]
    assert lineup.arrival_time["field"] == results["Lineup"].rollouts["field"].arrival_times[0]
    plants = frame(results["Comparison"]).set_index("plant").min_clearance
    assert plants["analytic"] - plants["mujoco"] == results["Comparison"].clearance_cost


@pytest.mark.blank_plots
def test_a_sweeps_table_matches_its_csv(results, tmp_path):
    mjnav.save(results["Sweep"], tmp_path)
    table = frame(results["Sweep"])
    saved = pd.read_csv(tmp_path / "results.csv").fillna({"reason": ""})
    pd.testing.assert_frame_equal(table, saved)
    np.testing.assert_array_equal(table.groupby("robots.mass").min_clearance.min(), [0.75, np.nan, 0])


def test_a_sweep_with_no_rows_yet_has_its_columns():
    sweep = mjnav.read(SAVED / "sweep")
    table = frame(mjnav.Sweep(sweep.plan, [NOT_RUN] * sweep.plan.rows))
    assert table.empty and list(table) == list(sweep.rows[0])


def test_a_column_with_no_values_is_still_numeric():
    assert frame(mjnav.versus(trip(duration=0.01), ["adaptive"])).arrival_time.dtype == float


def test_limits_list_every_value_tried(results):
    limits = results["Limits"]
    delays = frame(limits).query("key == 'delay'")
    assert delays.query("verdict == 'reached'").value.max() == limits["delay"].passed
    assert delays.query("verdict == 'collided'").value.min() == limits["delay"].failed


def test_a_falsification_lists_its_cases_with_a_column_for_each_coordinate(results):
    result = results["Falsification"]
    table = frame(result)
    assert len(table) == result.rollouts and (table.verdict == "collided").idxmax() + 1 == result.first_failure
    assert table.loc[0, ["robots.0.start.0", "robots.0.start.1"]].tolist() == result.cases[0].values["robots.0.start"]


def test_tuning_lists_the_fresh_cases_before_and_after(results):
    result = results["TunedGains"]
    by_gains = frame(result).groupby("gains")
    assert by_gains.size().to_dict() == {"before": result.before.total, "after": result.holdout.total}
    assert by_gains.min_clearance.min()["after"] == result.holdout.min_clearance


def test_the_challenge_lists_its_worlds(results):
    table = frame(results["Challenge"])
    assert table.world.tolist() == [3, 12] and table.score.mean() == results["Challenge"].score
    assert table.time.isna().tolist() == [False, True] and "path" not in table


def test_a_check_lists_its_findings():
    table = frame(mjnav.check(trip(hardware={"rate": 50})))
    assert "sampled at 50 Hz" in table[~table.holds].evidence.item()


@pytest.mark.parametrize("kind", ["Limits", "Falsification", "TunedGains"])
@pytest.mark.blank_plots
def test_a_saved_study_gives_the_same_table(results, kind, tmp_path):
    mjnav.save(results[kind], tmp_path)
    pd.testing.assert_frame_equal(frame(mjnav.read(tmp_path)), frame(results[kind]))
