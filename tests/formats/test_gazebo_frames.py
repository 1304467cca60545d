"""SDFormat's frames and saved states. The turns are right angles, so each answer can be worked out on paper."""

import pytest

import mjnav
from tests.formats.sdf_parts import centers, include, link, model, pose, read, write_model


def frame(name, content="", attached_to=""):
    return f"<frame name='{name}' attached_to='{attached_to}'>{content}</frame>"


def joint(content):
    return f"<joint name='j' type='revolute'><parent>world</parent><child>k</child>{content}</joint>"


TURNED = pose(x=1, yaw_deg=90)
EMPTY_LINK = f"<link name='k'>{TURNED}</link>"
HANDLE = frame("handle", TURNED)


@pytest.mark.parametrize(
    ("content", "center"),
    [
        (model("m", pose(x=2, on="f"), link()) + frame("f", TURNED), (1, 2, 0)),
        (model("m", pose(x=2, on="other"), link()) + model("other", TURNED), (1, 2, 0)),
        (model("m", pose(x=2, on="o::k"), link()) + model("o", TURNED, EMPTY_LINK), (-1, 1, 0)),
        (model("m", pose(x=2, on="o::__model__"), link()) + model("o", TURNED, EMPTY_LINK), (1, 2, 0)),
        (model("m", link(pose(x=2, on="k")), EMPTY_LINK), (1, 2, 0)),
        (model("m", link(pose(x=2, on="f")), frame("f", pose(x=3), "k"), EMPTY_LINK), (1, 5, 0)),
        (model("m", link(pose(x=2, on="f")), frame("f", pose(x=3, on="__model__"), "k"), EMPTY_LINK), (5, 0, 0)),
        (model("m", link(pose(x=2, on="j")), joint(pose(x=3)), EMPTY_LINK), (1, 5, 0)),
        (model("m", link(pose(z=9), in_collision=pose(x=2, on="k")), EMPTY_LINK), (1, 2, 0)),
        (model("m", link(pose(x=2, on="a::b::k")), model("a", pose(z=1), model("b", EMPTY_LINK))), (1, 2, 1)),
        (model("m", link(pose(x=2, on="a::b::k")), model("a::b", EMPTY_LINK)), (1, 2, 0)),
        (model("m", pose(x=5), link(), HANDLE, attributes="placement_frame='handle'"), (5, 1, 0)),
        (model("m", pose(x=5), link(), model("n", HANDLE), attributes="placement_frame='n::handle'"), (5, 1, 0)),
        (model("m", EMPTY_LINK, link(pose(x=2)), attributes="canonical_link='k'"), (2, 0, 0)),
    ],
)
def test_a_pose_follows_its_frame(tmp_path, content, center):
    assert centers(tmp_path, content) == {"m": center}


def test_an_include_is_placed_by_its_placement_frame(tmp_path):
    write_model(tmp_path / "models" / "m", model("m", pose(z=9), link(), HANDLE))
    placed = include("model://m", "<placement_frame>handle</placement_frame>", pose(x=2, on="f"))
    assert centers(tmp_path, placed, frame("f", TURNED)) == {"m": (0, 2, 0)}


def test_a_merged_models_frames_belong_to_its_parent(tmp_path):
    write_model(tmp_path / "models" / "part", model("part", link(pose(x=2, on="__model__"), name="merged"), HANDLE))
    merged = include("model://part", TURNED, attributes="merge='true'")
    found = centers(tmp_path, model("m", pose(z=1), merged, link(pose(x=2, on="handle"))))
    assert found == {"m/merged/c": (1, 2, 1), "m": (-1, 1, 1)}


def test_a_merged_collisions_own_model_is_the_one_that_it_is_merged_into(tmp_path):
    write_model(tmp_path / "models" / "part", model("part", link(pose(z=9), in_collision=pose(x=2, on="__model__"))))
    merged = include("model://part", TURNED, attributes="merge='true'")
    assert centers(tmp_path, model("m", pose(z=1), merged)) == {"m/l/c": (2, 0, 1)}


def test_a_model_can_be_merged_into_the_world(tmp_path):
    write_model(tmp_path / "models" / "room", model("room", model("desk", pose(x=2), link())))
    merged = include("model://room", TURNED, attributes="merge='true'")
    found = centers(tmp_path, merged, model("lamp", pose(z=1, on="desk"), link()))
    assert found == {"desk": (1, 2, 0), "lamp": (1, 2, 1)}


def test_the_frame_attribute_is_followed_only_before_version_1_7(tmp_path):
    content = model("m", link("<pose frame='k'>2 0 0 0 0 0</pose>"), EMPTY_LINK, joint("").replace("'j'", "'k'"))
    assert centers(tmp_path, content, version="1.6") == {"m": (1, 2, 0)}
    with pytest.raises(mjnav.InputError, match="the attribute is relative_to"):
        read(tmp_path, content, version="1.10")


def test_a_long_chain_of_frames_is_followed(tmp_path):
    chain = [frame(f"f{number}", attached_to=f"f{number + 1}") for number in range(1500)]
    assert centers(tmp_path, model("m", pose(on="f0"), link()), *chain, frame("f1500", TURNED)) == {"m": (1, 0, 0)}


def test_a_state_moves_a_models_contents_but_not_what_was_placed_relative_to_it(tmp_path):
    models = model("m", pose(x=9), link(pose(x=2, on="k")), EMPTY_LINK) + model("o", pose(z=1, on="m"), link())
    state = f"<state><model name='m'>{pose(y=3)}</model></state>"
    assert centers(tmp_path, models, state) == {"m": (1, 5, 0), "o": (9, 0, 1)}


def test_a_state_moves_the_link_of_an_included_model(tmp_path):
    write_model(tmp_path / "models" / "crate", model("crate", link(in_collision=pose(x=2))))
    state = f"<state><model name='m'>{pose(y=3)}<link name='crate::l'>{TURNED}</link></model></state>"
    assert centers(tmp_path, model("m", include("model://crate")), state) == {"m": (1, 2, 0)}


OPEN_DOOR = "<joint_state name='j'><axis_state><position>1.5</position></axis_state></joint_state>"


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (model("m", link(pose(on="l"))), '"m/l" have poses that are relative to each other, in a cycle'),
        (frame("a", attached_to="b") + frame("b", attached_to="a"), "in a cycle"),
        (frame("a", pose(on="world"), "b") + frame("b", pose(on="world"), "a"), "attached to each other, in a cycle"),
        (model("m", link(), pose(on="m::l")), "in a cycle"),
        (model("m", link(pose(on="f"))) + frame("f"), 'model name="m".*"f", but its model has no such frame'),
        (model("m", link(name="a::l"), frame("a::__model__", TURNED)), "ambiguous in a flattened model"),
        (model("m", link(pose(on="world"))), "has no such frame"),
        (model("m", link(), attributes="placement_frame='x'"), "has no such frame"),
        (model("m", link(), pose(on="o")) + model("o") * 2, "several frames have that name"),
        (model("m", link()) + f"<state><model name='m'>{pose(on='f')}</model></state>", "in the world frame"),
        (model("m", link()) + f"<state><model_state name='m'>{OPEN_DOOR}</model_state></state>", 'joint "j"'),
        (model("m", link(), f"<model_state name='m'>{pose(x=1)}</model_state>"), "only from the world's <state>"),
        ("<model name='m'>" * 2000 + "</model>" * 2000, "nested too deeply"),
    ],
    ids=lambda value: value[-40:],
)
def test_a_pose_that_is_not_settled_is_refused(tmp_path, content, message):
    with pytest.raises(mjnav.InputError, match=message):
        read(tmp_path, content)
