"""A robot's textures appear in the studio, are saved with its run, and change nothing else."""

import shutil

import numpy as np
import pytest
from PIL import Image

import mjnav
from mjnav.bodies.multirotor import Multirotor
from mjnav.scenario.toml_file import fingerprint, scenario_files
from mjnav.visuals.vehicles import skins_of
from mjnav.visuals.video import VideoOptions, write_video
from tests.bodies.urdf_parts import BOX, TWO_WHEELER, attached, scenario_of, shape, write, write_robot
from tests.visuals.test_studio import color_at, drawn, studio

pytestmark = [pytest.mark.blank_plots, pytest.mark.slow]

CORNERS = "v -1 -1 0\nv 1 -1 0\nv 1 1 0\nv -1 1 0\nv 0 0 -0.1\n"
LID = CORNERS + "vt 0 0\nvt 1 0\nvt 1 1\nvt 0 1\nf 1/1 2/2 3/3 4/4\n"
LID += "f 2/1 1/1 5/1\nf 3/1 2/1 5/1\nf 4/1 3/1 5/1\nf 1/1 4/1 5/1\n"
"""An OBJ file. Its flat top shows an image with x to the right and y up."""
COLLADA = """<COLLADA xmlns="http://www.collada.org/2005/11/COLLADASchema" version="1.4.1">
<library_images><image id="i"><init_from>paint.png</init_from></image></library_images>
<library_effects><effect id="e"><profile_COMMON>
<newparam sid="surface"><surface type="2D"><init_from>i</init_from></surface></newparam>
<newparam sid="sampler"><sampler2D><source>surface</source></sampler2D></newparam>
<technique sid="t"><lambert><diffuse><texture texture="sampler" texcoord="uv"/></diffuse></lambert></technique>
</profile_COMMON></effect></library_effects>
<library_materials><material id="m"><instance_effect url="#e"/></material></library_materials>
<library_geometries><geometry id="g"><mesh>
<source id="p"><float_array id="pa" count="12">-1 -1 0 1 -1 0 1 1 0 -1 1 0</float_array><technique_common>
<accessor source="#pa" count="4" stride="3"><param name="X"/><param name="Y"/><param name="Z"/></accessor>
</technique_common></source>
<source id="u"><float_array id="ua" count="8">0 0 1 0 1 1 0 1</float_array><technique_common>
<accessor source="#ua" count="4" stride="2"><param name="S"/><param name="T"/></accessor></technique_common></source>
<vertices id="v"><input semantic="POSITION" source="#p"/></vertices>
<triangles count="2" material="m"><input semantic="VERTEX" source="#v" offset="0"/>
<input semantic="TEXCOORD" source="#u" offset="0" set="0"/><p>0 1 2 0 2 3</p></triangles>
</mesh></geometry></library_geometries>
<library_visual_scenes><visual_scene id="s"><node><instance_geometry url="#g"><bind_material><technique_common>
<instance_material symbol="m" target="#m"/></technique_common></bind_material></instance_geometry></node>
</visual_scene></library_visual_scenes><scene><instance_visual_scene url="#s"/></scene></COLLADA>"""
PAINT = '<material name="paint"><texture filename="paint.png"/></material>'
QUADRANTS = {(-1, 1): "red", (1, 1): "lime", (-1, -1): "blue", (1, -1): "yellow"}
"""The colours of the texture, by the signs of x and y."""


@pytest.fixture
def folder(tmp_path):
    folder = tmp_path / "robot"
    write(folder / "bare.obj", LID)
    write(folder / "lid.obj", "mtllib lid.mtl\nusemtl a\n" + LID)
    write(folder / "lid.mtl", "newmtl a\nmap_Kd paint.png\n")
    write(folder / "lid.dae", COLLADA)
    image = Image.new("RGB", (32, 32))
    for (x, y), color in QUADRANTS.items():
        image.paste(Image.new("RGB", (16, 16), color), (8 + 8 * x, 8 - 8 * y))
    image.save(folder / "paint.png")
    return folder


def lid(file, scale="0.15 0.1 0.1"):
    return f'<mesh filename="{file}" scale="{scale}"/>'


def cart(folder, geometry, material="", **keys):
    """A robot whose only visual is 0.1 m above the floor."""
    visual = f"<visual><geometry>{geometry}</geometry>{material}</visual>"
    path = write_robot(folder / "cart.urdf", PAINT + TWO_WHEELER + attached("lid", visual, "0 0 0.05"))
    return scenario_of(path, heading_deg=0, scenario={"duration": 0.1}, **keys)


def saved_without_its_files(scenario, folder):
    mjnav.save(mjnav.run(scenario), folder.parent / "run")
    shutil.rmtree(folder)
    return mjnav.read(folder.parent / "run")


def color_name(color):
    names = {(1, 0, 0): "red", (0, 1, 0): "lime", (0, 0, 1): "blue", (1, 1, 0): "yellow"}
    return names.get(tuple(color > 0.6 * color.max()))


def quadrants_of(rollout, center, camera="chase"):
    """The colours in a still, around a point above the robot."""
    animation, views = studio(rollout, camera)
    picture, _ = drawn(animation, views, 0)
    points = {(x, y): animation.to_display([np.add(center, (0.07 * x, 0.05 * y, 0))])[0] for x, y in QUADRANTS}
    return {signs: color_name(color_at(picture, views(0), point)) for signs, point in points.items()}


@pytest.mark.parametrize(("file", "material"), [("lid.obj", ""), ("lid.dae", ""), ("bare.obj", PAINT)])
def test_a_saved_urdf_robot_shows_its_texture_in_place(folder, file, material):
    rollout = saved_without_its_files(cart(folder, lid(file), material, max_wheel_torque=2), folder)
    assert quadrants_of(rollout, (0, 0, 0.1)) == QUADRANTS


def test_a_mirrored_mesh_has_a_mirrored_texture(folder):
    rollout = mjnav.run(cart(folder, lid("lid.dae", "0.15 -0.1 0.1")))
    assert quadrants_of(rollout, (0, 0, 0.1)) == {(x, -y): color for (x, y), color in QUADRANTS.items()}


def test_a_box_shows_the_texture_of_a_material_that_it_names(folder):
    rollout = mjnav.run(cart(folder, '<box size="0.3 0.2 0.002"/>', '<material name="paint"/>'))
    assert set(quadrants_of(rollout, (0, 0, 0.1)).values()) == set(QUADRANTS.values())


@pytest.mark.parametrize(
    ("kind", "geom"),
    [
        ("2d", 'type="mesh" mesh="lid"'),
        ("2d", 'type="box" size=".15 .1 .001"'),
        ("cube", 'type="box" size=".15 .1 .001"'),
    ],
)
def test_a_saved_mjcf_robot_shows_its_texture_in_place(folder, kind, geom):
    assets = f'<texture name="paint" type="{kind}" file="paint.png"/><material name="paint" texture="paint"/>'
    assets += '<mesh name="lid" file="bare.obj" scale=".15 .1 .1"/>'
    added = f'<geom {geom} pos="0 0 0.1" mass="0" contype="0" conaffinity="0" material="paint" group="0"/></body>'
    head, _, tail = Multirotor.bundled_model.read_text().rpartition("</body>")
    path = write(
        folder / "drone.xml", (head + added + tail).replace("<worldbody>", f"<asset>{assets}</asset><worldbody>")
    )
    robot = {"start": (0, 0, 1), "goal": (1, 0, 1), "vehicle": {"model": path}}
    rollout = saved_without_its_files(mjnav.Scenario(robots=[robot], gravity=(0, 0, -9.81), duration=0.1), folder)
    colors = quadrants_of(rollout, (0, 0, 1.1), "top")
    assert colors == QUADRANTS if kind == "2d" else set(colors.values()) == set(QUADRANTS.values())


def test_textures_change_neither_the_model_nor_the_fingerprint(folder):
    textured, plain = cart(folder, lid("bare.obj"), PAINT), cart(folder, lid("bare.obj"))
    files = scenario_files(textured)
    assert files.pop("scenario.vehicle.textures.npz")
    assert files == scenario_files(plain) and fingerprint(textured) == fingerprint(plain)


def test_a_texture_that_cannot_be_used_gets_a_note(folder):
    write(folder / "flat.obj", CORNERS + "f 1 2 3 4\n")
    assert "flat.obj has no texture coordinates" in skins_of(cart(folder, lid("flat.obj"), PAINT).body.model)[1][0]
    write(folder / "paint.png", "not an image")
    assert "paint.png cannot be read" in skins_of(cart(folder, BOX, PAINT).body.model)[1][0]
    (folder / "paint.png").unlink()
    assert "paint.png is missing" in skins_of(cart(folder, BOX, PAINT).body.model)[1][0]


def test_a_run_whose_saved_textures_are_damaged_is_drawn_plain(folder, tmp_path):
    saved_without_its_files(cart(folder, lid("lid.obj")), folder)
    write(tmp_path / "run" / "scenario.vehicle.textures.npz", "damaged")
    (said,) = write_video(mjnav.read(tmp_path / "run"), tmp_path / "a.png", VideoOptions((400, 300)))
    assert "plain colours" in said and "damaged" in said


def test_a_robot_without_colours_stands_out_from_the_floor(tmp_path):
    path = write_robot(tmp_path / "cart.urdf", TWO_WHEELER + attached("shell", shape(BOX, "visual")))
    animation, views = studio(mjnav.run(scenario_of(path, heading_deg=0, scenario={"duration": 0.1})), "chase")
    picture, _ = drawn(animation, views, 0)
    robot, floor = (color_at(picture, views(0), each) for each in animation.to_display([(0, 0, 0.08), (0.5, 0, 0)]))
    assert robot.sum() < 0.6 * floor.sum()
