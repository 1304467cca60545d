"""A result says so wherever it is shown, if a solid was left out or nobody was there."""

import re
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
    first_row = scenario.tracks.file.timestamps.min() / 25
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


@pytest.mark.parametrize(("mast_top", "unchecked"), [(1, ()), (2.6, ('geom "ceiling"',))])
def test_a_ceiling_is_out_of_reach_only_if_it_is_above_the_robot(tmp_path, mast_top, unchecked):
    ceiling = '<geom name="ceiling" type="plane" size="1 1 1" pos="0 0 2.5" zaxis="0 0 -1"/>'
    (tmp_path / "w.xml").write_text((FAULTS / "empty_world.xml").read_text().replace("</w", f"{ceiling}</w"))
    mast = f'<geom type="capsule" size="0.01" fromto="0 0 0 0 0 {mast_top}" mass="0.001"/>'
    robot, count = re.subn("(<freejoint[^>]*>)", rf"\1{mast}", (FAULTS / "exclude_bot.xml").read_text())
    assert count == 1
    (tmp_path / "robot.xml").write_text(robot)
    vehicle = {"kind": "wheeled", "model": tmp_path / "robot.xml"}
    robots = [{"start": (0, 0), "goal": (2, 0), "vehicle": vehicle}]
    assert mjnav.Scenario(robots=robots, world_file=tmp_path / "w.xml").unchecked_solids() == unchecked


def test_a_very_thin_box_in_a_scenes_map_blocks_cells(cli):
    Path("open.map").write_text("type octile\nheight 2\nwidth 4\nmap\n....\n....\n")
    assert cli("export", "open.map", "scene.xml", "--start=0.5,1", "--goal=1.5,1", "--plain").status == 0
    foil = '<geom class="wall" pos="3 1 0" size="0.00001 1 1"/>'
    Path("scene.xml").write_text(re.sub('(<body name="map"[^>]*>)', rf"\1{foil}", Path("scene.xml").read_text()))
    assert mjnav.load("scene.xml").map_file.blocked.tolist() == [[False, False, False, True]] * 2


def test_a_geom_that_rides_on_a_mover_is_refused(tmp_path):
    rider = '<body name="rider"><geom class="obstacle" size="0.1" pos="0.5 0 0"/></body>'
    scene = (ROOT / "models" / "crowd.xml").read_text()
    (tmp_path / "scene.xml").write_text(re.sub('(<body [^>]*mocap="true"[^>]*>)', rf"\1{rider}", scene, count=1))
    with pytest.raises(mjnav.InputError, match="can move"):
        mjnav.load(tmp_path / "scene.xml")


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
