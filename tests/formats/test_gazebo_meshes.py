"""A Gazebo world's meshes, cones and polylines are read whole, or are refused."""

import base64
import json

import numpy as np
import pytest
import trimesh

import mjnav
from mjnav.formats import gazebo, gazebo_shapes
from tests.formats.sdf_parts import link, mesh, model, pose, read, write

LEGS = [[0, 0, 0], [1, 0, 0], [0, 2, 0]]
"""The triangle that most of these files hold."""
USE = "<instance_geometry url='#shape'/>"
STL = (
    "solid a\nfacet normal 0 0 1\nouter loop\nvertex 0 0 0\nvertex 1 0 0\nvertex 0 2 0\nendloop\nendfacet\nendsolid a\n"
)


def collada(nodes=f"<node>{USE}</node>", asset="", libraries=""):
    return f"""<COLLADA xmlns="http://www.collada.org/2005/11/COLLADASchema" version="1.4.1">
      <asset>{asset}</asset>{libraries}
      <library_geometries><geometry id="shape"><mesh>
        <source id="xyz"><float_array id="numbers" count="9">0 0 0 1 0 0 0 2 0</float_array>
          <technique_common><accessor source="#numbers" count="3" stride="3">
            <param name="X" type="float"/><param name="Y" type="float"/><param name="Z" type="float"/>
          </accessor></technique_common></source>
        <vertices id="corners"><input semantic="POSITION" source="#xyz"/></vertices>
        <triangles count="1"><input semantic="VERTEX" source="#corners" offset="0"/><p>0 1 2</p></triangles>
      </mesh></geometry></library_geometries>
      <library_visual_scenes><visual_scene id="scene">{nodes}</visual_scene></library_visual_scenes>
      <scene><instance_visual_scene url="#scene"/></scene></COLLADA>"""


def gltf(nodes=({"mesh": 0},), primitive=None, accessor=None, **keys):
    data = base64.b64encode(np.array(LEGS, "<f4").tobytes()).decode()
    document = {
        "asset": {"version": "2.0"},
        "scenes": [{"nodes": [0]}],
        "nodes": nodes,
        "meshes": [{"primitives": [{"attributes": {"POSITION": 0}, **(primitive or {})}]}],
        "accessors": [{"bufferView": 0, "componentType": 5126, "count": 3, "type": "VEC3", **(accessor or {})}],
        "bufferViews": [{"buffer": 0, "byteLength": 36}],
        "buffers": [{"byteLength": 36, "uri": f"data:application/octet-stream;base64,{data}"}],
    }
    return json.dumps(document | keys)


def shape_of(tmp_path, geometry, placed=""):
    (shape,), _, _ = read(tmp_path, model("m", placed, link(geometry=geometry)))
    return shape


def triangles_of(tmp_path, name, content, options="", placed=""):
    write(tmp_path / "worlds" / name, content)
    return shape_of(tmp_path, mesh(name, options), placed).triangles


def submesh(name, center=False):
    return f"<submesh><name>{name}</name><center>{center}</center></submesh>"


def area_of(triangles):
    return np.linalg.norm(np.cross(*(triangles[:, 1:] - triangles[:, :1]).swapaxes(0, 1)), axis=1).sum() / 2


@pytest.mark.parametrize(
    ("name", "content"),
    [
        ("a.DAE", collada(asset="<up_axis>Y_UP</up_axis>")),
        ("a.stl", STL),
        ("b.stl", trimesh.Trimesh(LEGS, [[0, 1, 2]]).export(file_type="stl")),
        ("a.obj", "mtllib gone.mtl\nv 0 0 0\n v\t1 0 0 # x\nv 0 2 0\nvn 0 0 1\nusemtl a\n\tf 1//1 2//1 \\\n3//1"),
        ("a.gltf", gltf([{"mesh": 0, "camera": 0}])),
        ("a.glb", trimesh.Trimesh(LEGS, [[0, 1, 2]]).export(file_type="glb")),
    ],
    ids=lambda value: value if len(value) < 9 else "",
)
def test_a_mesh_is_scaled_then_placed_and_its_up_axis_is_not_turned(tmp_path, name, content):
    triangles = triangles_of(tmp_path, name, content, "<scale>2 -3 1</scale>", pose(z=5, yaw_deg=90))
    np.testing.assert_allclose(triangles, [[[0, 0, 5], [0, 2, 5], [6, 0, 5]]], atol=1e-12)


def test_colladas_unit_applies_to_its_nodes_which_are_transformed_in_gazebos_order(tmp_path):
    inner = f"<node><scale>2 2 2</scale><rotate>0 0 1 90</rotate><translate>10 0 0</translate>{USE}</node>"
    outer = "<node><matrix>1 0 0 0 0 1 0 0 0 0 1 30 0 0 0 1</matrix><instance_node url='#inner'/></node>"
    library = f"<library_nodes><node id='inner'>{inner}</node></library_nodes>"
    triangles = triangles_of(tmp_path, "a.dae", collada(outer, "<unit meter='0.1'/>", library))
    np.testing.assert_allclose(triangles, [[[1, 0, 3], [1, 0.2, 3], [0.6, 0, 3]]], atol=1e-12)


def test_a_broken_normal_is_neither_refused_nor_logged(tmp_path, caplog):
    assert triangles_of(tmp_path, "a.stl", STL.replace("normal 0 0 1", "normal x")).tolist() == [LEGS]
    assert not caplog.records


def test_broken_materials_and_normals_do_not_stop_a_collision_mesh(tmp_path):
    material = "<library_materials><material id='m'><instance_effect url='#gone'/></material></library_materials>"
    with_normals = '<input semantic="NORMAL" source="#gone" offset="1"/><p>0 7 1 8 2 9</p>'
    content = collada(libraries=material).replace("<p>0 1 2</p>", with_normals)
    assert triangles_of(tmp_path, "a.dae", content).tolist() == [LEGS]


@pytest.mark.parametrize(
    ("name", "content"),
    [
        ("a.dae", collada(f"<node name='low'>{USE}</node><node name='high'><translate>0 0 4</translate>{USE}</node>")),
        ("a.obj", "o low\nv 0 0 0\nv 1 0 0\nv 0 2 0\nf -3 -2 -1\ng high\nv 0 0 4\nv 1 0 4\nv 0 2 4\nf -3 -2 -1"),
        (
            "a.gltf",
            gltf([{"name": "low", "mesh": 0, "children": [1]}, {"name": "high", "mesh": 0, "translation": [0, 0, 4]}]),
        ),
    ],
    ids=["dae", "obj", "gltf"],
)
def test_a_submesh_is_chosen_by_name_and_can_be_centred(tmp_path, name, content):
    assert sorted(triangles_of(tmp_path, name, content)[:, 0, 2]) == [0, 4]
    assert triangles_of(tmp_path, name, content, submesh("low")).tolist() == [LEGS]
    np.testing.assert_allclose(triangles_of(tmp_path, name, content, submesh("high")), np.add([LEGS], [0, 0, 4]))
    centred = triangles_of(tmp_path, name, content, submesh("high", center=True))
    np.testing.assert_allclose(centred, np.subtract([LEGS], [0.5, 1, 0]))
    with pytest.raises(mjnav.InputError, match=r'no submesh "mid": choose from .*"high"'):
        triangles_of(tmp_path, name, content, submesh("mid"))


def test_polygons_are_split_into_triangles(tmp_path):
    content = "v 0 0 0\nv 2 0 0\nv 2 1 0\nv 1 2 0\nv 0 1 0\nf 1 2 3 4 5\nf 1 2 3 5"
    assert area_of(triangles_of(tmp_path, "a.obj", content)) == pytest.approx(3 + 2)


def doubling_nodes(levels):
    nodes = [
        f"<node id='n{level}'>" + f"<instance_node url='#n{level + 1}'/>" * 2 + "</node>" for level in range(levels)
    ]
    return "".join(nodes) + f"<node id='n{levels}'>{USE}</node>"


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("a.fbx", "x", "convert it"),
        ("a.dae", "version https://git-lfs.github.com/spec/v1", "not valid XML"),
        ("a.dae", collada(f"<node>{USE}<instance_geometry url='#gone'/></node>"), "damaged"),
        ("a.dae", collada(f"<node>{USE}<instance_controller url='#skin'/></node>"), "skinned"),
        ("a.dae", collada("<node id='a'><instance_node url='#a'/></node>"), "or a cycle"),
        ("a.dae", collada(doubling_nodes(60)), "over 100,000 nodes"),
        ("a.dae", collada().replace("0 2 0<", "0 nan 0<"), "not finite"),
        ("a.dae", collada().replace('count="1"', 'count="2"'), "only 1 of 2 triangles"),
        ("a.dae", collada(asset="<unit meter='0'/>"), "its unit is 0 m"),
        ("a.dae", collada(f"<node><rotate>0 2 2 50</rotate>{USE}</node>"), "not a unit vector"),
        ("a.stl", STL + STL[:-12], "only 1 of 2 triangles"),
        ("a.stl", "", "no triangles"),
        ("a.obj", "v 0 0 0\nv 1 0 0\nf 1 2 3", "export it again"),
        ("a.obj", "v 0 0 0\nv 1 0 0\nv 0 1e9 0\nf 1 2 3", "check their scale"),
        ("a.gltf", gltf(extensionsRequired=["KHR_draco_mesh_compression"]), "without compression"),
        ("a.gltf", gltf(primitive={"mode": 6}), "triangle fans"),
        ("a.gltf", gltf(accessor={"sparse": {}}), "sparse"),
        ("a.gltf", gltf([{"mesh": 0, "children": [0]}]), "do not form a tree"),
        ("a.gltf", gltf(accessor={"count": 3 * 10**9}), "limit of 2,000,000 triangles"),
    ],
    ids=lambda value: value if len(value) < 30 else "",
)
def test_a_mesh_that_cannot_be_read_whole_is_refused(tmp_path, name, content, message):
    with pytest.raises(mjnav.InputError, match=message):
        triangles_of(tmp_path, name, content)


def test_a_file_is_read_once_but_each_use_counts_towards_the_limit(tmp_path, monkeypatch):
    write(tmp_path / "worlds" / "a.stl", STL)
    reads = []
    original = gazebo_shapes.read_submeshes
    monkeypatch.setattr(gazebo_shapes, "read_submeshes", lambda *given: reads.append(given[0]) or original(*given))
    monkeypatch.setattr(gazebo, "MAX_TRIANGLES", 3)
    visual = f"<visual name='v'><geometry>{mesh('gone.dae')}</geometry></visual>"
    models = [model(name, link(visual, mesh("a.stl"))) for name in "abcd"]
    assert (len(read(tmp_path, *models[:3])[0]), len(reads)) == (3, 1)
    with pytest.raises(mjnav.InputError, match="limit of 3 triangles, which is passed at d"):
        read(tmp_path, *models)


def test_a_mesh_that_gazebo_optimises_to_its_hull_is_solid(tmp_path):
    write(tmp_path / "worlds" / "a.stl", STL)
    hull = shape_of(tmp_path, mesh("a.stl").replace("<mesh", "<mesh optimization='convex_hull'"))
    assert hull.kind == "mesh"
    np.testing.assert_allclose(hull.bounds, [[0, 0, 0], [1, 2, 0]], atol=1e-4)


@pytest.mark.parametrize(("radius", "length"), [(0.2, 0.7), (3, 0.1), (0.001, 20)])
def test_a_cone_is_enclosed_within_half_a_millimetre(tmp_path, radius, length):
    cone = shape_of(tmp_path, f"<cone><radius>{radius}</radius><length>{length}</length></cone>", pose(x=1))
    directions = np.random.default_rng(0).normal(size=(500, 3))
    directions /= np.linalg.norm(directions, axis=1, keepdims=True)
    x, y, z = directions.T
    true_reach = x + np.maximum(z * length / 2, radius * np.hypot(x, y) - z * length / 2)
    excess = np.sum(cone.farthest(directions) * directions, axis=1) - true_reach
    assert excess.min() >= 0 and excess.max() < 5e-4


def polyline(points):
    return "<polyline>" + "".join(f"<point>{x} {y}</point>" for x, y in points) + "<height>2</height></polyline>"


def square(low, high):
    return polyline([(low, low), (high, low), (high, high), (low, high), (low, low)])


@pytest.mark.parametrize(
    ("geometry", "footprint", "perimeter"),
    [
        (polyline([(3, 1), (1, 1), (1, 3), (0, 3), (0, 0), (3, 0)]), 5, 12),
        (square(1, 2) + square(0, 3), 8, 16),
        (square(0, 2) + square(1, 3), 7, 16),
        (polyline([(0, 0), (3, 3), (3, 0), (0, 3)]), 4.5, 6 + 6 * 2**0.5),
    ],
    ids=["concave", "hole", "overlap", "crossed"],
)
def test_a_polyline_is_extruded_upwards(tmp_path, geometry, footprint, perimeter):
    shape = shape_of(tmp_path, geometry)
    assert shape.bounds.tolist() == [[0, 0, 0], [3, 3, 2]]
    assert area_of(shape.triangles) == pytest.approx(2 * footprint + 2 * perimeter)
