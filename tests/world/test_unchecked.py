"""A result says so wherever it is shown, if a solid was left out or nobody was there."""

from pathlib import Path

import pytest

import mjnav
from tests.helpers import ROOT

FAULTS = ROOT / "tests" / "faults"
TRIP = "--start=-2,0", "--goal=2,0"
UNCHECKED = 'with 1 solid not checked for collision: actor "walker"'


def test_a_verdict_names_an_unchecked_solid_also_when_saved_or_run_again(cli):
    assert f"reached, {UNCHECKED}" in " ".join(cli("run", FAULTS / "actor.sdf", *TRIP, "--out=out").out.split())
    assert mjnav.read("out").describe().headline == f"reached, {UNCHECKED}"
    assert mjnav.read("out").describe().tone == "caution"
    for saved in ("out/scenario.toml", "out/scene.xml"):
        assert mjnav.run(mjnav.load(saved)).unchecked == ('actor "walker"',)


def test_a_verdict_names_a_person_who_is_missing_from_the_recording():
    rollout = mjnav.run(mjnav.load(FAULTS / "absent.toml"))
    assert rollout.verdict == "reached" and rollout.unchecked == ("person 7 (no rows from 0.8 s to 59.2 s)",)


def test_a_run_that_ends_before_the_recording_starts_is_warned_of():
    scenario = mjnav.load(FAULTS / "late.toml")
    assert any("nobody was there during the run" in warning for warning in mjnav.run(scenario).warnings)
    first_row = scenario.tracks.file.stamps.min() / 25
    assert not any("nobody" in warning for warning in mjnav.run(scenario.updated({"tracks.start": first_row})).warnings)


def test_check_names_an_unchecked_solid_and_guarantees_nothing():
    checked = mjnav.check(mjnav.load(FAULTS / "actor.sdf", start=(-2, 0), goal=(2, 0)))
    assert checked.describe().headline.endswith(UNCHECKED)
    assert checked.certificate.margins is None


@pytest.mark.parametrize("pose", ['pos="0 0 0.2" zaxis="0 0 -1"', 'pos="0 0 3"'])
def test_a_low_ceiling_or_a_second_floor_is_unchecked_in_2d(tmp_path, pose):
    plane = f'<geom name="lid" type="plane" size="1 1 1" {pose}/>'
    (tmp_path / "w.xml").write_text((FAULTS / "empty_world.xml").read_text().replace("</w", f"{plane}</w"))
    assert mjnav.load(tmp_path / "w.xml", start=(0, 0), goal=(2, 0)).unchecked_solids() == ('geom "lid"',)


def test_a_flex_in_a_scene_is_refused(tmp_path):
    flex = '<flexcomp name="wall" type="grid" dim="3" count="2 2 2" spacing="1 1 1" rigid="true" radius="0.01"/>'
    scene = (ROOT / "models" / "spheres2d.xml").read_text().replace("</worldbody>", f"{flex}</worldbody>")
    (tmp_path / "scene.xml").write_text(scene)
    with pytest.raises(mjnav.InputError, match="flex"):
        mjnav.load(tmp_path / "scene.xml")


def test_a_world_with_only_a_floor_can_be_run_checked_and_shown(cli):
    world = FAULTS / "empty_world.xml"
    assert cli("run", world, "--start=0,0", "--goal=2,0", "--out=out").status == 0
    assert mjnav.read("out").verdict == "reached" and not mjnav.read("out").unchecked
    assert cli("check", world, "--start=0,0", "--goal=2,0").status == 0
    assert cli("show", world, "--out=world.png").status == 0 and Path("world.png").stat().st_size > 1000
