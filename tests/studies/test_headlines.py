"""What a study reports must be true of every rollout that it ran."""

import itertools
import json

import pytest

import mjnav
from mjnav.results.outcome import Outcome
from mjnav.scenario.toml_file import to_toml
from tests.helpers import ROOT, trip

SCENE = trip(duration=0.2, hardware={"rate": 50})
REACHED = Outcome("reached", 0.5, 1.0, peak_force=5.0)


@pytest.fixture
def scene(tmp_path):
    (tmp_path / "scene.toml").write_text(to_toml(SCENE))
    return tmp_path / "scene.toml"


@pytest.mark.parametrize("other", [Outcome("timeout", 0.5), Outcome("stalled", 0.5), Outcome("diverged")])
@pytest.mark.slow
def test_the_headline_of_falsify_counts_what_did_not_arrive(cli, scene, pretend, other):
    outcomes = itertools.cycle([REACHED, other, other])
    pretend(lambda scenario: next(outcomes))
    result = cli("falsify", scene, "--random-starts", "--budget", 6)
    assert result.status == 0 and f"found nothing, but only 2 of 6 arrived (4 {other.verdict})" in result.out


def test_falsify_fails_if_nothing_arrived(cli, scene, pretend):
    pretend(lambda scenario: Outcome("timeout", 0.5))
    result = cli("falsify", scene, "--random-starts", "--budget", 6, "--out", "out")
    assert result.status == 1 and "nothing arrived" in result.out and "found nothing" not in result.out
    assert "nothing arrived" in repr(mjnav.read("out"))


def test_a_collision_at_the_other_step_size_is_a_collision_in_every_study(cli, scene, pretend):
    """The logged run of such a rollout may keep a positive clearance."""
    collided = Outcome("collided", 0.4, 1.0)
    pretend(lambda scenario: collided if scenario.hardware.delay > 0.01 else REACHED)
    delays = {"hardware.delay": (0, 0.1)}
    assert "found a collision" in cli("falsify", scene, "--range", "hardware.delay=0:0.1").out
    tuned = mjnav.tune(SCENE, delays, budget=60)
    assert not tuned.found and tuned.holdout.min_clearance == 0
    assert mjnav.limits(SCENE)["delay"].passed == 0.01
    swept = mjnav.sweep(SCENE, delays)
    assert (swept.success.hits, swept.collisions.hits, swept.min_clearance) == (1, 1, 0)


@pytest.mark.slow
def test_falsify_counts_a_rover_that_collides_at_only_one_step_size(cli):
    """The rover is too noisy for the gap, and with this seed it touches a post at just one of the two steps."""
    options = "--range", "hardware.position_noise=0.02:0.08", "--budget", 8, "--seed", 3, "--jobs", 1
    result = cli("falsify", ROOT / "tests" / "faults" / "gap.toml", *options, "--out", "out")
    assert result.status == 1 and "found a collision" in result.out and "half the step" in result.out
    assert set(mjnav.read("out").table["verdict"]) == {"collided", "timeout"}


def interrupt_after_two(done, total):
    if done == 2:
        raise KeyboardInterrupt


@pytest.mark.parametrize(
    ("study", "options", "record"),
    [
        (mjnav.sweep, {"starts": 5}, "sweep.json"),
        (mjnav.limits, {"seeds": 1}, "study-journal.jsonl"),
        (mjnav.falsify, {"random_starts": True, "budget": 5}, "study-journal.jsonl"),
    ],
)
@pytest.mark.blank_plots
def test_a_study_resumed_after_an_upgrade_keeps_a_warning(pretend, tmp_path, study, options, record):
    pretend(lambda scenario: REACHED)
    with pytest.raises(KeyboardInterrupt):
        study(SCENE, **options, out=tmp_path, progress=interrupt_after_two)
    path = tmp_path / record
    path.write_text(path.read_text().replace(json.dumps(mjnav.__version__), '"0.0.1"'))
    with pytest.raises(KeyboardInterrupt):  # A second interruption must not lose the warning.
        study(SCENE, **options, out=tmp_path, progress=interrupt_after_two)
    result = study(SCENE, **options, out=tmp_path)
    for warnings in (result.warnings, mjnav.read(tmp_path).warnings):
        assert " ".join(warnings).count("keeps rollouts from mjnav 0.0.1") == 1


@pytest.mark.blank_plots
def test_a_study_resumed_by_the_same_release_has_no_such_warning(pretend, tmp_path):
    pretend(lambda scenario: REACHED)
    for study, options in ((mjnav.sweep, {"starts": 5}), (mjnav.falsify, {"random_starts": True, "budget": 5})):
        folder = tmp_path / study.__name__
        with pytest.raises(KeyboardInterrupt):
            study(SCENE, **options, out=folder, progress=interrupt_after_two)
        assert "keeps rollouts" not in " ".join(study(SCENE, **options, out=folder).warnings)


def test_the_total_of_a_comparisons_progress_never_changes():
    """A fixed step is checked by a second run, in MuJoCo only."""
    reports = []
    mjnav.compare(SCENE.updated({"simulation.timestep": 0.01}), progress=lambda *report: reports.append(report))
    done, totals = zip(*reports, strict=True)
    assert set(totals) == {0.4} and list(done) == sorted(done) and done[-1] == pytest.approx(0.4)
