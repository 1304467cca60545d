"""A map's unexplored cells are walls, unless the scenario says otherwise."""

import pickle
import struct
import zlib

import numpy as np
import pytest
from PIL import Image

import mjnav
from mjnav.formats.map_files import read_map
from tests.helpers import CASES, trip

UNEXPLORED = CASES.parent / "faults" / "unexplored.toml"
GREY = np.asarray(Image.open(UNEXPLORED.with_suffix(".pgm")))[::-1] == 205
YAML = "image: map.png\nresolution: 1\norigin: [0, 0, 0]\nnegate: 0\noccupied_thresh: 0.65\nfree_thresh: 0.196\n"


def written(tmp_path, pixels, text=YAML, **options):
    Image.fromarray(pixels).save(tmp_path / "map.png", **options)
    (tmp_path / "map.yaml").write_text(text)
    return tmp_path / "map.yaml"


def test_there_is_no_route_across_unexplored_cells():
    with pytest.raises(mjnav.InputError, match=r'there is no route.*map_unknown = "free"'):
        mjnav.load(UNEXPLORED)


def test_overruling_the_threshold_is_said():
    (warning,) = mjnav.check(mjnav.load(UNEXPLORED, {"robots.route": None})).warnings
    assert "12 cells" in warning and "free_thresh = 0.25" in warning


def test_a_map_that_is_already_read_can_be_switched_both_ways():
    free = pickle.loads(pickle.dumps(mjnav.load(UNEXPLORED, {"map_unknown": "free"})))
    blocked = free.updated({"map_unknown": "blocked"})
    assert not free.map_file.blocked.any()
    assert np.array_equal(blocked.map_file.blocked, GREY)
    assert blocked.updated({"map_unknown": "free"}) == free != blocked


def test_a_saved_run_repeats_and_keeps_its_unknown_cells(cli, tmp_path):
    out = tmp_path / "out"
    assert cli("run", UNEXPLORED, "--set", "map_unknown=free", "--set", "duration=20", "--out", out).status == 0
    first = mjnav.read(out)
    again = mjnav.run(mjnav.load(out / "scenario.toml"))
    assert np.array_equal(again.position, first.position)
    assert any("12 unknown cells count as free" in warning for warning in again.warnings)
    assert set(again.warnings) <= set(first.warnings)
    assert np.array_equal(again.scenario.updated({"map_unknown": "blocked"}).map_file.blocked, GREY)
    assert not mjnav.check(mjnav.load(out / "scene.xml")).warnings
    assert "map_unknown is not used" in mjnav.load(out / "scene.xml", {"map_unknown": "blocked"}).notes[-1]


def test_a_sweep_varies_it(cli, tmp_path):
    options = "--set", "robots.route=[]", "--set", "duration=20", "--jobs", 1, "--out", tmp_path / "out"
    cli("sweep", UNEXPLORED, "--vary", "map_unknown=blocked,free", *options)
    _, blocked, free = (tmp_path / "out" / "results.csv").read_text().splitlines()
    assert ",reached," in free and ",reached," not in blocked


@pytest.mark.parametrize(
    ("mode", "walls"), [("trinary", [0, 0, 0, 1, 1]), ("scale", [0, 1, 1, 1, 1]), ("raw", [0, 0, 0, 1, 0])]
)
def test_free_opens_only_what_is_unknown(tmp_path, mode, walls):
    path = written(tmp_path, np.array([[255, 205, 128, 50, 0]], np.uint8), f"{YAML}mode: {mode}")
    assert trip(map_file=path, map_unknown="free").map_file.blocked[0].tolist() == walls


def test_white_is_free_at_a_threshold_of_zero(tmp_path):
    path = written(tmp_path, np.array([[255, 254, 0]], np.uint8), YAML.replace("0.196", "0"))
    assert read_map(path, None).blocked[0].tolist() == [False, True, True]


def test_a_misspelt_key_is_named(tmp_path):
    path = written(tmp_path, np.array([[255]], np.uint8), YAML + "modus: raw")
    assert read_map(path, None).notes[0].endswith("not used: modus.")


def test_transparent_grey_in_16_bits_is_unknown(tmp_path):
    path = written(tmp_path, np.array([[65535, 65000, 0]], np.uint16), transparency=65000)
    assert read_map(path, None).unknown[0].tolist() == [False, True, False]


def test_a_transparent_colour_in_16_bits_is_unknown(tmp_path):
    def chunk(content):
        return struct.pack(">I", len(content) - 4) + content + struct.pack(">I", zlib.crc32(content))

    path = written(tmp_path, np.zeros((1, 1), np.uint8))
    clear = struct.pack(">3H", 64000, 64000, 64000)
    chunks = (
        b"IHDR" + struct.pack(">2I5B", 2, 1, 16, 2, 0, 0, 0),
        b"tRNS" + clear,
        b"IDAT" + zlib.compress(b"\0" + b"\xff" * 6 + clear),
        b"IEND",
    )
    (tmp_path / "map.png").write_bytes(b"\x89PNG\r\n\x1a\n" + b"".join(map(chunk, chunks)))
    assert read_map(path, None).unknown[0].tolist() == [False, True]
