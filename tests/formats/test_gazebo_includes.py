"""A Gazebo world's includes and URIs are resolved from local folders, and what is missing is named."""

import pytest

import mjnav
from mjnav.formats import gazebo_includes
from tests.formats.sdf_parts import centers, include, link, mesh, model, pose, read, write, write_model, write_world

CRATE = model("crate", pose(x=7), link())
TRIANGLE = "v 0 0 0\nv 2 0 0\nv 0 2 0\nf 1 2 3\n"
FUEL = "https://fuel.gazebosim.org/1.0/OpenRobotics/models"
TRIP = {"start": (0, -5), "goal": (1, -5)}


@pytest.fixture(autouse=True)
def no_models_on_this_machine(tmp_path, monkeypatch):
    monkeypatch.setenv("HOME", str(tmp_path / "home"))
    for variable in ("GZ_SIM_RESOURCE_PATH", "GAZEBO_MODEL_PATH", "GZ_FUEL_CACHE_PATH", "IGN_FUEL_CACHE_PATH"):
        monkeypatch.delenv(variable, raising=False)


@pytest.mark.parametrize(
    ("folder", "uri"),
    [
        ("site/models/crate", "model://crate"),
        ("site/models/crate", "model://crate/"),
        ("site/models/crate", "model://crate/body.sdf"),
        ("site/models/crate", "file://models/crate"),
        ("site/models/crate", "../models/crate"),
        ("site/models/crate", "package://depot/models/crate"),
        ("site/models/crate", "model://depot/models/crate"),
        ("site/models/a crate", "file://{top}/site/models/a%20crate"),
        ("site/models/cargo/crate", "model://crate"),
        ("exported/crate", "model://crate"),
        ("home/.gazebo/models/crate", "model://crate"),
        ("home/.gz/fuel/fuel.gazebosim.org/openrobotics/models/big crate/2", f"{FUEL}/Big%20Crate"),
        ("home/.ignition/fuel/fuel.ignitionrobotics.org/openrobotics/models/crate/2", f"{FUEL}/Crate/2"),
    ],
)
def test_a_model_is_found(tmp_path, folder, uri):
    export = "<export><gazebo_ros gazebo_model_path='${prefix}/../exported'/></export>"
    write(tmp_path / "site" / "package.xml", f"<package><name>depot</name>{export}</package>")
    write_model(tmp_path / folder, CRATE)
    assert read(tmp_path / "site", include(uri.format(top=tmp_path)))[1:] == ([], [])
    assert centers(tmp_path / "site", include(uri.format(top=tmp_path))) == {"crate": (7, 0, 0)}


def test_the_folders_are_searched_in_order(tmp_path, monkeypatch):
    monkeypatch.setenv("GZ_SIM_RESOURCE_PATH", f"/nowhere:{tmp_path / 'sim'}")
    monkeypatch.setenv("GAZEBO_MODEL_PATH", str(tmp_path / "classic"))
    worst_first = ["home/.gz/fuel/host/owner/models/crate/1", "classic/crate", "sim/crate", "mine/crate"]
    for x, folder in enumerate([*worst_first, "site/models/crate"]):
        write_model(tmp_path / folder, model("crate", pose(x), link()))
        found = centers(tmp_path / "site", include("model://crate"), model_paths=[tmp_path / "mine"])
        assert found == {"crate": (x, 0, 0)}


def test_fuels_cache_gives_the_version_that_is_asked_for_or_else_the_newest(tmp_path, monkeypatch):
    monkeypatch.setenv("GZ_FUEL_CACHE_PATH", str(tmp_path / "cache"))
    for version in (2, 10):
        folder = tmp_path / "cache" / "fuel.gazebosim.org" / "openrobotics" / "models" / "crate" / str(version)
        write_model(folder, model("crate", pose(version), link(geometry=mesh(f"{FUEL}/crate/{version}/files/a.obj"))))
        write(folder / "a.obj", TRIANGLE)
    assert centers(tmp_path, include(f"{FUEL}/Crate")) == {"crate": (11, 1, 0)}
    assert centers(tmp_path, include(f"{FUEL}/Crate/2")) == {"crate": (3, 1, 0)}
    with pytest.raises(mjnav.InputError, match="cannot be found"):
        read(tmp_path, include(f"{FUEL}/Crate/3"))


def test_a_fuel_model_that_is_matched_by_name_alone_is_noted(tmp_path):
    file = write_model(tmp_path / "models" / "Crate", CRATE)
    assert f"{FUEL}/Crate from {file}" in read(tmp_path, include(f"{FUEL}/Crate"))[1][0]


def test_model_config_chooses_the_newest_version(tmp_path):
    versions = ["1.4", "1.10", "1.9"]
    for x, version in enumerate(versions):
        write(
            tmp_path / "models" / "crate" / f"{x}.sdf", f"<sdf version='{version}'>{model('m', pose(x), link())}</sdf>"
        )
    choices = "".join(f"<sdf version='{version}'>{x}.sdf</sdf>" for x, version in enumerate(versions))
    write(tmp_path / "models" / "crate" / "model.config", f"<model>{choices}</model>")
    assert centers(tmp_path, include("model://crate")) == {"m": (1, 0, 0)}


@pytest.mark.parametrize("uris", [("model://sun", "model://ground_plane"), (f"{FUEL}/Sun", f"{FUEL}/Ground Plane")])
def test_the_sun_and_the_ground_need_no_file(tmp_path, uris):
    (ground,), warnings, unchecked = read(tmp_path, include(uris[0]), include(uris[1], pose(z=-1)))
    assert (ground.name, ground.kind, ground.position, warnings, unchecked) == (
        "ground_plane",
        "plane",
        (0, 0, -1),
        [],
        [],
    )


def test_an_include_overrides_the_name_and_the_pose(tmp_path):
    write_model(tmp_path / "models" / "crate", CRATE)
    named = include("model://crate", "<name>named</name>", pose(y=2))
    wrapped = model("wrapper", pose(y=1, yaw_deg=90), include("model://crate"))
    found = centers(tmp_path, include("model://crate"), named, wrapped, include("model://crate", pose(z=3)))
    assert found == {"crate": (0, 0, 3), "named": (0, 2, 0), "wrapper": (0, 8, 0)}


def test_a_model_that_is_included_twice_under_one_name_counts_twice(tmp_path):
    write_model(tmp_path / "models" / "crate", CRATE)
    path = write_world(tmp_path, include("model://crate"), include("model://crate", pose(x=3)))
    assert [shape.position[0] for shape in mjnav.load(path, **TRIP).convexes] == [7, 3]


def test_a_relative_mesh_belongs_to_its_own_file(tmp_path):
    write_model(tmp_path / "models" / "crate", model("crate", link(geometry=mesh("meshes/a.obj"))))
    write(tmp_path / "worlds" / "meshes" / "a.obj", TRIANGLE)
    with pytest.raises(mjnav.InputError, match=r"cannot be found: meshes/a\.obj"):
        read(tmp_path, include("model://crate"))
    write(tmp_path / "models" / "crate" / "meshes" / "a.obj", TRIANGLE.replace("2 0", "4 0"))
    assert centers(tmp_path, include("model://crate")) == {"crate": (2, 2, 0)}


def test_all_that_is_missing_is_listed_at_once(tmp_path):
    write_model(tmp_path / "models" / "crate", model("crate", link(geometry=mesh("model://crate/gone.dae"))))
    uris = [*(f"model://chair_{number}" for number in range(40)), f"{FUEL}/Sofa", "https://example.invalid/a.sdf"]
    path = write_world(tmp_path, *map(include, uris), include("model://crate"))
    (tmp_path / "mine").mkdir()
    with pytest.raises(mjnav.InputError) as error:
        mjnav.load(path, {"model_paths": [str(tmp_path / "mine")]}, **TRIP)
    folders = [str(tmp_path / name) for name in ("models", "mine", "home/.gz/fuel")]
    for expected in (*uris, "model://crate/gone.dae", *folders, "w.sdf", 'ignore_missing = ["model://'):
        assert expected in str(error.value)


def test_ignored_models_and_meshes_are_unchecked(tmp_path):
    write_model(tmp_path / "models" / "crate", CRATE)
    statue = model("statue", link(geometry=mesh("model://art/statue.dae")))
    write_world(tmp_path, include("model://sofa", "<name>red</name>"), statue, include("model://crate"))
    keys = 'ignore_missing = ["model://sofa", "model://art", "model://crate"]\nworld_file = "worlds/w.sdf"\n'
    scene = write(tmp_path / "scene.toml", keys + "[[robots]]\nstart = [0, -5]\ngoal = [1, -5]")
    scenario = mjnav.load(scene)
    assert scenario.unchecked_solids() == ('model "red" (model://sofa)', 'mesh of "statue" (model://art/statue.dae)')
    assert [shape.name for shape in scenario.convexes] == ["crate"]
    assert "missing files are not checked" in scenario.world_file.notes[0]
    with pytest.raises(mjnav.InputError, match="1 model or mesh file cannot be found: model://sofa"):
        mjnav.load(scene, {"ignore_missing": ["model://so", "model://art"]})
    with pytest.raises(mjnav.InputError, match="ignore_missing: write a list of URIs"):
        mjnav.load(scene, {"ignore_missing": True})


def test_an_included_actor_is_unchecked(tmp_path):
    write_model(tmp_path / "models" / "walker", "<actor name='walker'/>")
    assert read(tmp_path, include("model://walker", "<name>Ann</name>"))[2] == ['actor "Ann"']


@pytest.mark.parametrize(
    ("plugin", "start", "is_the_robot"),
    [
        ("libgazebo_ros_diff_drive.so", (7, 0.2), True),
        ("libgazebo_ros_diff_drive.so", (0, 0), False),
        ("", (7, 0), False),
    ],
)
def test_only_a_driven_model_at_the_start_is_taken_for_the_robot(tmp_path, plugin, start, is_the_robot):
    write_model(tmp_path / "models" / "bot", f"<model name='bot'>{link()}<plugin filename='{plugin}'/></model>")
    shapes, _, unchecked = read(tmp_path, include("model://bot", pose(x=7)), starts=[start])
    assert (len(shapes), unchecked) == ((0, ['model "bot"']) if is_the_robot else (1, []))


def test_the_robots_start_comes_from_the_scenario(tmp_path):
    robot = f"<model name='bot'>{pose(y=-5)}{link()}<plugin name='gz::sim::systems::DiffDrive'/></model>"
    assert mjnav.load(write_world(tmp_path, CRATE, robot), **TRIP).unchecked_solids() == ('model "bot"',)


def test_a_cycle_of_includes_is_refused(tmp_path):
    write_model(tmp_path / "models" / "a", model("a", include("model://b")))
    write_model(tmp_path / "models" / "b", model("b", include("../b/../a")))
    with pytest.raises(mjnav.InputError, match=r"form a cycle \(.*a/body.sdf -> .*b/body.sdf -> .*a/body.sdf\)"):
        read(tmp_path, include("model://a"))


@pytest.mark.parametrize(("leaf", "message"), [(link(), "collision shapes"), ("", "models, links, joints and frames")])
def test_exponential_includes_are_refused_with_each_file_read_once(tmp_path, monkeypatch, leaf, message):
    write_model(tmp_path / "models" / "m0", model("m", leaf))
    for level in range(1, 40):
        write_model(tmp_path / "models" / f"m{level}", model("m", include(f"model://m{level - 1}") * 10))
    reads = []
    monkeypatch.setattr(gazebo_includes, "read_text", lambda path: reads.append(path) or path.read_text())
    with pytest.raises(mjnav.InputError, match=f"{message}, and the limit is"):
        read(tmp_path, include("model://m39"))
    assert len(reads) == len(set(reads)) == 40


@pytest.mark.parametrize(
    ("content", "included", "message"),
    [
        ("<include/>", CRATE, "<include> has no <uri>"),
        (include("model://crate", "<experimental:params/>"), CRATE, "changes to an included model are not applied"),
        (include("model://crate", "<placement_frame>l</placement_frame>"), CRATE, "but no <pose>"),
        (model("m", link(include("model://crate"))), CRATE, "only an <include> directly in"),
        (include("model://crate"), CRATE * 2, r"body\.sdf: an included file must hold one <model>"),
        (include("model://crate"), f"<world>{CRATE}</world>", "must hold one <model>"),
        (include("model://crate"), "<model", r"body\.sdf: not valid XML"),
        (include("model://crate"), model("m", link(geometry="<heightmap/>")), r"body\.sdf: .*<heightmap> is not read"),
    ],
)
def test_an_include_that_cannot_be_read_whole_is_refused(tmp_path, content, included, message):
    write_model(tmp_path / "models" / "crate", included)
    with pytest.raises(mjnav.InputError, match=message):
        read(tmp_path, content)
