"""The shells, the force, the mass estimate and the guard in videos."""

import dataclasses

import numpy as np
import pytest

import mjnav
from mjnav.geometry.vector import in_space
from mjnav.law.potential import barrier_push
from mjnav.setup.prepare import prepare
from mjnav.visuals.video import VideoOptions
from mjnav.visuals.video.animation import Animation
from mjnav.visuals.video.camera import camera_for
from mjnav.visuals.video.law_marks import LawMarks
from mjnav.visuals.video.marks import Label
from mjnav.visuals.video.readings import brief_readings
from mjnav.visuals.video.shells import ShellFinder
from mjnav.visuals.video.theme import DARK
from mjnav.visuals.video.timing import timing_of
from mjnav.visuals.video.writing import still
from tests.visuals.test_video import scenario, where

WORLDS = {
    "sphere": {"obstacles": [{"center": (0, 0), "radius": 0.8}], "workspace_radius": 3.9},
    "star": {"obstacles": [{"kind": "star", "center": (0, 0), "radius": 0.8, "depth": 0.2}]},
    "mover": {"obstacles": [{"center": (0, -1), "radius": 0.8, "velocity": (0, 0.5)}], "duration": 4},
    "box": {"obstacles": [], "world_file": "box.xml"},
}


@pytest.fixture(scope="module")
def rollout():
    return mjnav.run(scenario(duration=20, controller={"mass_estimate": 0.5}))


def marks_at(result, time):
    animation = Animation(result)
    view = camera_for("top", animation, timing_of(animation), (640, 360))(time)
    return animation, *LawMarks(animation, has_labels=True).at(time, view, 1)


@pytest.mark.parametrize("world", WORLDS)
@pytest.mark.slow
def test_a_shell_is_shown_exactly_where_a_barrier_pushes(world, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "box.xml").write_text('<mujoco><worldbody><geom type="box" size=".8 .4 1"/></worldbody></mujoco>')
    setup = prepare(scenario(controller={"tau": 1.0}, **WORLDS[world]))
    finder = ShellFinder(setup.scenario)
    setup.law.clock[0] = 2.0
    state = setup.initial_state
    shown, pushed = [], []
    generator = np.random.default_rng(0)
    for radius, angle in zip(generator.uniform(1.25, 3.69, 300), generator.uniform(0, 7, 300), strict=True):
        state[0, :2] = radius * np.cos(angle), radius * np.sin(angle)
        shown.append(bool(finder.acting(2.0, state[:, :3], 0)))
        pushed.append(barrier_push(setup.law, 0, state) > 1e-12)
    assert shown == pushed and 3 < sum(shown) < 200


def test_a_spheres_shell_has_its_closed_form_radius(rollout):
    animation, (shell,), _ = marks_at(rollout, rollout.min_clearance_time)
    radii = np.linalg.norm(animation.to_world(shell.points) - (0, 0.3, 0), axis=1)
    assert radii == pytest.approx(np.sqrt((0.8 + 0.2) ** 2 + rollout.scenario.controller.tau))
    assert marks_at(rollout, 0)[1] == []


def test_the_arrow_points_along_the_force_and_names_its_size(rollout):
    force = np.broadcast_to([3.0, -4.0], rollout.force.shape)
    _, _, (arrow, label) = marks_at(dataclasses.replace(rollout, force=force), 1)
    step = arrow.points[1] - arrow.points[0]
    assert (step / np.linalg.norm(step), label.text) == (pytest.approx(in_space([(0.6, -0.8)])[0]), "5.00 N")


def test_a_hovering_robot_has_no_net_force():
    robots = [{"start": (0, 0, 0), "goal": (0, 0, 0.01), "mass": 2}]
    hover = mjnav.run(mjnav.Scenario(robots=robots, duration=1), controller=lambda _: (0, 0, 2 * 9.81))
    assert Animation(hover).primary.net_force[1:] == pytest.approx(0, abs=1e-9)


def test_a_log_with_no_force_or_estimate_shows_neither(rollout):
    unknown = {name: getattr(rollout, name) * np.nan for name in ("force", "commanded_force", "mass_estimate")}
    animation, shells, arrows = marks_at(dataclasses.replace(rollout, **unknown), rollout.min_clearance_time)
    assert (shells, arrows, animation.shows_mass, LawMarks(animation, has_labels=True).legend()) == ([], [], False, [])


def test_events_change_the_true_mass_and_the_goal_and_have_a_caption():
    run = mjnav.run(scenario(duration=8, events=[{"time": 4, "set": {"robots.mass": 2.5, "robots.goal": (3, 2)}}]))
    animation = Animation(run)
    assert [brief_readings(animation, timing_of(animation), t)["true mass"] for t in (3, 5)] == ["1.00 kg", "2.50 kg"]
    assert [animation.to_world(animation.goals_at(t))[0, 1] for t in (3, 5)] == pytest.approx([0.5, 2])
    before, after = (where(still(run, t, VideoOptions((640, 360))), DARK.panel.caution, 5).sum() for t in (3.9, 4.1))
    assert before == 0 and after > 200


def test_the_guard_is_marked_while_it_intervenes(rollout):
    is_active = ((rollout.time > 2) & (rollout.time < 4))[:, None]
    guarded = dataclasses.replace(rollout, channels={"guard_active": is_active, "guard_correction": 1.5 * is_active})
    for time, reading in ((1, "none"), (3, "1.50 N"), (5, "none")):
        animation, _, marks = marks_at(guarded, time)
        assert brief_readings(animation, timing_of(animation), time)["guard's change"] == reading
        assert ("guard" in [mark.text for mark in marks if isinstance(mark, Label)]) == (reading != "none")
    (stretch,) = (mark for mark in marks if mark.color == DARK.guard)
    ends = animation.to_world(stretch.points[np.isfinite(stretch.points[:, 0])])[[0, -1], 0]
    assert ends == pytest.approx(np.interp([2, 4], rollout.time, rollout.position[:, 0, 0]), abs=0.05)
