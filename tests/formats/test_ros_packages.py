"""xacro, the search for packages, and mesh files."""

import shutil
import sys

import numpy as np
import pytest
import trimesh

import mjnav
from mjnav.formats.mesh_files import TriangleMesh, read_mesh, simplified
from mjnav.formats.packages import PackageSearch
from tests.bodies.urdf_parts import (
    MASS,
    TETRAHEDRON,
    TWO_WHEELER,
    attached,
    inertial,
    scenario_of,
    shape,
    write,
    write_package,
    write_robot,
)

INCLUDE = '<xacro:include filename="$(find {})/urdf/base.xacro"/>'


@pytest.fixture(autouse=True)
def _without_ros(monkeypatch):
    monkeypatch.delenv("ROS_PACKAGE_PATH", raising=False)
    monkeypatch.delenv("AMENT_PREFIX_PATH", raising=False)


def write_parts(folder):
    """A package called `parts`, with the robot's links and a mesh that reaches x = 0.4."""
    write(folder / "meshes" / "nose.obj", TETRAHEDRON)
    nose = attached("nose", shape('<mesh filename="package://parts/meshes/nose.obj" scale="0.4 0.1 0.1"/>'))
    write_robot(folder / "urdf" / "base.xacro", TWO_WHEELER + nose)
    return write_package(folder, "parts")


def write_top(package):
    return write_robot(write_package(package, "cart") / "urdf" / "cart.urdf.xacro", INCLUDE.format("parts"))


def length_of(scenario):
    return pytest.approx(scenario.body.footprint.corners[:, 0].max(), abs=1e-4)


@pytest.mark.parametrize(
    ("folder", "variable", "value"),
    [
        ("ws/src/repository/any_name", "", ""),
        ("ws/src/other/deeper/any_name", "", ""),
        ("far/stack/any_name", "ROS_PACKAGE_PATH", "far"),
        ("opt/share/parts", "AMENT_PREFIX_PATH", "opt"),
    ],
)
def test_where_packages_are_found(tmp_path, monkeypatch, folder, variable, value):
    write_parts(tmp_path / folder)
    top = write_top(tmp_path / "ws/src/repository/cart")
    if variable:
        with pytest.raises(mjnav.InputError, match="the package parts is missing"):
            scenario_of(top)
        monkeypatch.setenv(variable, str(tmp_path / value))
    assert length_of(scenario_of(top)) == 0.4


def test_model_paths_are_relative_to_the_scenario_and_need_no_package_xml(tmp_path):
    (write_parts(tmp_path / "models" / "parts") / "package.xml").unlink()
    write_top(tmp_path / "repository" / "cart")
    robot = '[[robots]]\nstart = [0, 0]\ngoal = [1, 0]\nvehicle = { model = "repository/cart/urdf/cart.urdf.xacro" }'
    scene = write(tmp_path / "scene.toml", f'model_paths = ["models"]\n{robot}')
    assert length_of(mjnav.load(scene)) == 0.4
    with pytest.raises(mjnav.InputError, match=r"model_paths: there is no folder .*modles"):
        mjnav.load(scene, {"model_paths": [str(tmp_path / "modles")]})


def test_each_form_of_uri(tmp_path):
    package = write_package(tmp_path / "folder", "parts")
    search = PackageSearch(package / "urdf" / "cart.urdf")
    inside = ["package://parts/a b.stl", "model://parts/a b.stl", "$(find parts)/a b.stl", "../a b.stl"]
    for uri in [*inside, "file://$(find parts)/a b.stl", (package / "a b.stl").as_uri(), str(package / "a b.stl")]:
        assert search.resolve(uri).resolve() == package / "a b.stl", uri
    assert search.resolve("package://other/a.stl") is None and search.resolve("https://example.invalid/a.stl") is None


def test_all_that_is_missing_is_listed_at_once_with_the_folders_searched(tmp_path):
    uris = ["package://cart/gone.stl", "file://$(find hulls)/hull.stl", "https://example.invalid/web.stl"]
    meshes = "".join(shape(f'<mesh filename="{uri}"/>') for uri in uris)
    undefined = '<xacro:lidar/><xacro:if value="true"><link name="${from_the_package}"/></xacro:if>'
    unused = f'<xacro:if value="false">{INCLUDE.format("never_needed")}</xacro:if>'
    content = INCLUDE.format("lidars") + undefined + INCLUDE.format("cameras") + unused + attached("hull", meshes)
    top = write_robot(write_package(tmp_path / "cart", "cart") / "cart.xacro", TWO_WHEELER + content)
    (tmp_path / "extra").mkdir()
    with pytest.raises(mjnav.InputError) as raised:
        scenario_of(top, scenario={"model_paths": [tmp_path / "extra"]})
    message = str(raised.value)
    for expected in ("package lidars", "package cameras", "package hulls", "gone.stl", "web.stl", "model_paths"):
        assert expected in message
    assert f"Searched {tmp_path / 'extra'}, {tmp_path}." in message and "never_needed" not in message


def test_a_missing_package_that_only_a_plugin_names_is_not_needed(tmp_path):
    plugin = "<gazebo><plugin><parameters>$(find bringup)/${'control'}.yaml</parameters></plugin></gazebo>"
    assert scenario_of(write_robot(tmp_path / "cart.xacro", TWO_WHEELER + plugin)).body.model.mass == MASS


PAYLOAD = (
    '<xacro:arg name="loaded" default="false"/><xacro:arg name="kilograms" default="1"/>'
    '<xacro:property name="each" value="$(arg kilograms)"/>'
    f'<xacro:if value="$(arg loaded)">{attached("payload", inertial("${2 * each}"))}</xacro:if>'
)


def test_xacro_args_reach_a_file_that_is_called_urdf(tmp_path):
    path = write_robot(tmp_path / "cart.urdf", TWO_WHEELER + PAYLOAD)
    assert scenario_of(path).body.model.mass == MASS
    assert scenario_of(path, xacro_args={"loaded": "true"}).body.model.mass == MASS + 2
    assert scenario_of(path, xacro_args={"loaded": True, "kilograms": 0.25}).body.model.mass == MASS + 0.5
    with pytest.raises(mjnav.InputError, match=r"no argument laoded\. Its arguments: kilograms, loaded"):
        scenario_of(path, xacro_args={"laoded": "true"})


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("<xacro:lidar/>", "unknown macro"),
        ('<link name="$(arg name)"/>', "vehicle.xacro_args"),
        ('<link name="${1 / 0}"/>', "division by zero"),
        ('<xacro:include filename="absent.xacro"/>', "absent.xacro"),
        ('<xacro:include filename="cart.xacro"/>', "without end"),
    ],
)
def test_an_error_in_xacro_names_the_file(tmp_path, capfd, content, message):
    with pytest.raises(mjnav.InputError, match=f"cart.xacro: xacro failed.*{message}"):
        scenario_of(write_robot(tmp_path / "cart.xacro", content))
    assert not capfd.readouterr().err


def test_only_xacro_needs_the_ros_extra(tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "xacro", None)
    assert scenario_of(write_robot(tmp_path / "plain.urdf", TWO_WHEELER)).body.model.mass == MASS
    with pytest.raises(mjnav.InputError, match=r"cart\.xacro: .*pip install .\.\[ros\]"):
        scenario_of(write_robot(tmp_path / "cart.xacro", TWO_WHEELER + PAYLOAD))


@pytest.mark.slow
@pytest.mark.blank_plots
def test_a_saved_run_needs_no_package_and_opening_it_never_expands_xacro(tmp_path, monkeypatch):
    write_parts(tmp_path / "ws" / "parts")
    rollout = mjnav.run(
        scenario_of(write_top(tmp_path / "ws" / "cart"), max_wheel_torque=0.3, wheels=["left", "right"])
    )
    mjnav.save(rollout, tmp_path / "run")
    shutil.rmtree(tmp_path / "ws")
    with monkeypatch.context() as patched:
        for module in ("xacro", "trimesh"):
            patched.setitem(sys.modules, module, None)
        saved = mjnav.read(tmp_path / "run")
        assert saved.verdict == "reached" and saved.vehicle.model.is_from_urdf and length_of(saved.scenario) == 0.4
        for scene in ("scenario.toml", "scene.xml"):
            again = mjnav.run(mjnav.load(tmp_path / "run" / scene))
            assert again.vehicle.model.is_from_urdf
            np.testing.assert_allclose(again.position, rollout.position, atol=1e-6)
    write_robot(tmp_path / "run" / "scenario.vehicle.xml", TWO_WHEELER + PAYLOAD)
    with pytest.raises(mjnav.InputError, match="never expanded for a saved result"):
        mjnav.read(tmp_path / "run")


def collada(unit, reference="#triangle"):
    """One triangle with legs of 100 units, in a node that moves it by 50 units along x."""
    return f"""<COLLADA xmlns="http://www.collada.org/2005/11/COLLADASchema" version="1.4.1">
      <asset><unit meter="{unit}"/><up_axis>Y_UP</up_axis></asset>
      <library_geometries><geometry id="triangle"><mesh>
        <source id="xyz"><float_array id="numbers" count="9">0 0 0 100 0 0 0 100 0</float_array>
          <technique_common><accessor source="#numbers" count="3" stride="3">
            <param name="X" type="float"/><param name="Y" type="float"/><param name="Z" type="float"/>
          </accessor></technique_common></source>
        <vertices id="corners"><input semantic="POSITION" source="#xyz"/></vertices>
        <triangles count="1"><input semantic="VERTEX" source="#corners" offset="0"/><p>0 1 2</p></triangles>
      </mesh></geometry></library_geometries>
      <library_visual_scenes><visual_scene id="scene">
        <node id="first"><translate>50 0 0</translate><instance_geometry url="#triangle"/></node>
        <node id="second"><instance_geometry url="{reference}"/></node>
      </visual_scene></library_visual_scenes>
      <scene><instance_visual_scene url="#scene"/></scene></COLLADA>"""


@pytest.mark.parametrize("unit", [1, 0.001, 0.0254])
def test_colladas_unit_and_nodes_are_applied(tmp_path, unit):
    (mesh,) = read_mesh(write(tmp_path / "part.DAE", collada(unit)), must_be_whole=True)
    np.testing.assert_allclose(mesh.vertices.max(axis=0), [150 * unit, 100 * unit, 0], rtol=1e-6)
    assert len(mesh.faces) == 2


def test_a_partly_damaged_mesh_is_good_enough_only_for_pictures(tmp_path):
    path = write(tmp_path / "part.dae", collada(1, "#absent"))
    assert len(read_mesh(path, must_be_whole=False)[0].faces) == 1
    with pytest.raises(mjnav.InputError, match=r"part\.dae: the mesh cannot be read"):
        read_mesh(path, must_be_whole=True)


def test_a_simplified_mesh_keeps_its_shape():
    ball = trimesh.creation.icosphere(subdivisions=5)
    mesh = simplified(TriangleMesh(ball.vertices, ball.faces, None), 2000)
    assert 1000 < len(mesh.faces) <= 2000
    assert trimesh.Trimesh(mesh.vertices, mesh.faces).volume == pytest.approx(4 / 3 * np.pi, rel=0.02)
