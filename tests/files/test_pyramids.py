"""Masks and labels as tiled pyramids, as other programs read them."""

from pathlib import Path

import numpy as np
import pytest
import tifffile
from PIL import Image

import segtool
from benchmarks import pictures
from segtool.files.signatures import looks_untouched
from segtool.files.writers.tiff import pyramids
from tests.helpers import report, run

IMAGE = np.tile(pictures.touching_nuclei()[0], (4, 6))[:1101, :2303]
EXPECTED = segtool.segment(IMAGE, "otsu", objects="bright", labels=True)


@pytest.fixture(params=[False, True], ids=["classic", "BigTIFF"])
def is_big(request, monkeypatch):
    monkeypatch.setattr(pyramids, "LARGEST", 1000 if request.param else pyramids.LARGEST)
    return request.param


def write(pixels=IMAGE, **metadata):
    sizes = {"PhysicalSizeX": 0.25, "PhysicalSizeY": 0.25}
    tifffile.imwrite("in.ome.tif", pixels, metadata=sizes | metadata)
    words = "otsu in.ome.tif -o out --format ome-tiff --labels --objects bright"
    assert run(*words.split()).exit_code == 0
    return ["out/" + each["name"] for each in report("out/in.ome.json")["outputs"]]


def test_each_level_has_every_other_pixel(here, is_big):
    for path, expected in zip(write(), (255 * EXPECTED.mask, EXPECTED.labels), strict=True):
        with tifffile.TiffFile(path) as tiff:
            levels = tiff.series[0].levels
            assert (tiff.is_bigtiff, tiff.is_ome, len(levels)) == (is_big, True, 4)
            assert all(level.keyframe.is_tiled for level in levels)
            for number, level in enumerate(levels):
                np.testing.assert_array_equal(level.asarray(), expected[:: 2**number, :: 2**number])
            assert 'PhysicalSizeX="0.25" PhysicalSizeXUnit="µm"' in tiff.ome_metadata.replace(
                "&#181;", "µ"
            )
        np.testing.assert_array_equal(Image.open(path), expected)
        assert next(segtool.read(path, level=2)).calibration.x == pytest.approx(1, rel=1e-3)


def test_libvips_reads_the_levels(here, is_big):
    pyvips = pytest.importorskip("pyvips")
    level = pyvips.Image.tiffload(write()[1], subifd=1)
    np.testing.assert_array_equal(level.numpy(), EXPECTED.labels[::4, ::4])


def test_a_stack_keeps_its_axes(here):
    part = IMAGE[:600, :700]
    stack = np.array([[part, part[::-1]], [part[:, ::-1], part], [part, part]])
    with tifffile.TiffFile(write(stack, axes="ZCYX")[0]) as tiff:
        assert tiff.series[0].axes == "ZCYX"
        expected = segtool.segment(stack, "otsu", axes="ZCYX").mask[..., ::2, ::2]
        np.testing.assert_array_equal(tiff.series[0].levels[1].asarray() > 0, expected)


def test_an_edited_pyramid_is_told_from_ours(here, is_big):
    path = Path(write()[0])
    assert looks_untouched(path)
    path.write_bytes(path.read_bytes() + b"more")
    assert not looks_untouched(path)


def test_count_writes_one_when_asked(here):
    tifffile.imwrite("in.tif", IMAGE[:600, :700])
    for flags, is_tiled in (((), False), (("--format", "ome-tiff"), True)):
        assert run("count", "in.tif", "--method", "otsu", *flags).exit_code == 0
        with tifffile.TiffFile("counted/in.labels.tif") as tiff:
            assert (tiff.pages[0].is_tiled, tiff.is_imagej) == (is_tiled, not is_tiled)
