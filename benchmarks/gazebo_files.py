"""A small Gazebo package for the fuzzer, with includes, frames, a state and a mesh of every format."""

from pathlib import Path

import trimesh

_WORLD = """<sdf version="1.10"><world name="depot">
  <include><uri>model://sun</uri></include>
  <include><uri>model://ground_plane</uri></include>
  <frame name="aisle"><pose degrees="true">2 5 0 0 0 30</pose></frame>
  <include><uri>model://rack</uri><name>first</name><static>true</static>
    <placement_frame>corner</placement_frame><pose relative_to="aisle">0.5 0 0 0 0 0</pose></include>
  <model name="second"><pose relative_to="first::corner">0 4 0 0 0 0</pose>
    <include merge="true"><uri>file://models/rack</uri></include></model>
  <include><uri>model://sofa</uri></include>
  <model name="marks"><pose>-3 -3 0 0 0 0</pose><link name="link">
    <collision name="cone"><geometry><cone><radius>0.2</radius><length>0.5</length></cone></geometry></collision>
    <collision name="kerb"><geometry><polyline><height>0.3</height>
      <point>1 0</point><point>2 0</point><point>1.2 0.2</point><point>1 1</point></polyline></geometry></collision>
  </link></model>
  <state><model name="marks"><pose>-3 -4 0 0 0 0</pose></model></state>
</world></sdf>"""
_RACK = """<sdf version="1.8"><model name="rack" canonical_link="base">
  <frame name="corner" attached_to="weld"><pose>0.5 0.5 0 0 0 0</pose></frame>
  <joint name="weld" type="fixed"><parent>base</parent><child>top</child></joint>
  <link name="base">
    <collision name="a"><geometry><mesh><uri>model://rack/meshes/leg.dae</uri><scale>1 1 2</scale>
      <submesh><name>leg</name><center>true</center></submesh></mesh></geometry></collision>
    <collision name="b"><geometry><mesh><uri>meshes/leg.obj</uri></mesh></geometry></collision>
    <collision name="c"><geometry><mesh optimization="convex_hull"><uri>meshes/a.stl</uri></mesh></geometry></collision>
  </link>
  <link name="top"><pose relative_to="base">0 0 1 0 0 0</pose>
    <collision name="a"><geometry><mesh><uri>meshes/b.stl</uri></mesh></geometry></collision>
    <collision name="b"><geometry><mesh><uri>meshes/top.glb</uri></mesh></geometry></collision>
    <collision name="c"><geometry><mesh><uri>meshes/top.gltf</uri></mesh></geometry></collision>
  </link>
</model></sdf>"""
_COLLADA = """<COLLADA xmlns="http://www.collada.org/2005/11/COLLADASchema" version="1.4.1">
  <asset><unit meter="0.01"/></asset>
  <library_geometries><geometry id="shape"><mesh>
    <source id="xyz"><float_array id="numbers" count="12">0 0 0 50 0 0 50 10 50 0 10 50</float_array>
      <technique_common><accessor source="#numbers" count="4" stride="3">
        <param name="X" type="float"/><param name="Y" type="float"/><param name="Z" type="float"/>
      </accessor></technique_common></source>
    <vertices id="corners"><input semantic="POSITION" source="#xyz"/></vertices>
    <polylist count="1"><input semantic="VERTEX" source="#corners" offset="0"/>
      <vcount>4</vcount><p>0 1 2 3</p></polylist>
  </mesh></geometry></library_geometries>
  <library_nodes><node id="part"><matrix>1 0 0 5 0 1 0 0 0 0 1 0 0 0 0 1</matrix>
    <instance_geometry url="#shape"/></node></library_nodes>
  <library_visual_scenes><visual_scene id="scene"><node name="leg">
    <translate>10 0 0</translate><rotate>0 0 1 30</rotate><scale>1 2 1</scale><instance_node url="#part"/>
  </node></visual_scene></library_visual_scenes>
  <scene><instance_visual_scene url="#scene"/></scene>
</COLLADA>"""
_SCENE = """world_file = "worlds/depot.sdf"
ignore_missing = ["model://sofa"]
[[robots]]
start = [0.5, 0.5]
goal = [3.5, 2.5]
radius = 0.1
"""


def write_depot(folder: Path) -> tuple[Path, list[Path]]:
    """Write the package. Return its scenario, and every file that reading the scenario opens."""
    box = trimesh.creation.box([0.4, 0.3, 0.2])
    meshes = {
        "leg.dae": _COLLADA,
        "leg.obj": "o leg\nv 0 0 0\nv 0.5 0 0\nv 0.5 0.1 0.5\nv 0 0.1 0.5\nf 1 2 3 4\ng brace\nf -1 -2 -4\n",
        "a.stl": box.export(file_type="stl"),
        "b.stl": box.export(file_type="stl_ascii"),
        "top.glb": box.export(file_type="glb"),
        "top.gltf": box.export(file_type="gltf", embed_buffers=True)["model.gltf"],
    }
    files = {
        "depot.toml": _SCENE,
        "worlds/depot.sdf": _WORLD,
        "models/rack/model.config": '<model><name>rack</name><sdf version="1.8">rack.sdf</sdf></model>',
        "models/rack/rack.sdf": _RACK,
        **{f"models/rack/meshes/{name}": content for name, content in meshes.items()},
    }
    for name, content in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_bytes(content.encode() if isinstance(content, str) else content)
    return folder / "depot.toml", [folder / name for name in files]
