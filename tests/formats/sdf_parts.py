"""Small Gazebo worlds, models and meshes for the tests."""

from mjnav.formats.gazebo import GazeboOptions, read_gazebo_world

CUBE = "<box><size>1 1 1</size></box>"


def write(path, content):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return path


def pose(x=0, y=0, z=0, yaw_deg=0, on=""):
    return f"<pose degrees='true' relative_to='{on}'>{x} {y} {z} 0 0 {yaw_deg}</pose>"


def link(content="", geometry=CUBE, name="l", in_collision=""):
    collision = f"<collision name='c'>{in_collision}<geometry>{geometry}</geometry></collision>"
    return f"<link name='{name}'>{content}{collision}</link>"


def model(name, *content, attributes=""):
    return f"<model name='{name}' {attributes}><static>true</static>{''.join(content)}</model>"


def include(uri, *content, attributes=""):
    return f"<include {attributes}><uri>{uri}</uri>{''.join(content)}</include>"


def mesh(uri, content=""):
    return f"<mesh><uri>{uri}</uri>{content}</mesh>"


def write_model(folder, content):
    """Write a model's folder, whose `model.config` names a file other than the default."""
    write(folder / "model.config", "<model><sdf version='1.9'>body.sdf</sdf></model>")
    return write(folder / "body.sdf", f"<sdf version='1.9'>{content}</sdf>")


def write_world(folder, *content, version="1.9"):
    return write(
        folder / "worlds" / "w.sdf", f"<sdf version='{version}'><world name='w'>{''.join(content)}</world></sdf>"
    )


def read(folder, *content, version="1.9", **options):
    """Write a world under `folder`, and return its shapes, its warnings and its unchecked solids."""
    path = write_world(folder, *content, version=version)
    return read_gazebo_world(path, path.read_text(), 20_000, GazeboOptions(**options))


def centers(folder, *content, **options):
    """Return the centre of each shape's bounding box, by the shape's name."""
    shapes, _, _ = read(folder, *content, **options)
    return {shape.name: tuple(shape.bounds.mean(axis=0).round(9).tolist()) for shape in shapes}
