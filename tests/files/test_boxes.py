"""A box that is read on its own is that part of the whole plane."""

import io
import itertools
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import pytest
import tifffile

from segtool.core.source import Box
from segtool.errors import SegtoolError
from segtool.files.frame import ReadOptions
from segtool.files.frame_source import FrameSource, reads_boxes
from segtool.files.reader import open_frames, open_input
from segtool.files.readers.tiff import boxes
from tests.files import volumes
from tests.helpers import SHARED, needs_shared, run, save

RNG = np.random.default_rng(0)
COLOR = RNG.integers(0, 256, (75, 110, 3), np.uint8)
STACK = RNG.integers(0, 4000, (3, 2, 75, 110), np.uint16)
TILED = {"tile": (32, 48)}


def tiff(pixels, **options):
    tifffile.imwrite(file := io.BytesIO(), pixels, **options)
    return file.getvalue()


TIFFS = {
    "raw": tiff(STACK[0, 0]),
    "big-endian": tiff(STACK[0, 0] / 3, byteorder=">"),
    "strips": tiff(STACK[0, 0], compression="lzw", predictor=True, rowsperstrip=7),
    "tiles": tiff(COLOR, compression="zstd", **TILED),
    "JPEG tiles": tiff(COLOR, compression="jpeg", **TILED),
    "planar": tiff(COLOR.transpose(2, 0, 1), photometric="rgb", planarconfig="separate", **TILED),
    "raw planar": tiff(COLOR.transpose(2, 0, 1), photometric="rgb", planarconfig="separate"),
    "one bit": tiff(COLOR[..., 0] > 99, **TILED),
    "palette": tiff(COLOR[..., 0], colormap=RNG.integers(0, 65536, (3, 256), np.uint16), **TILED),
    "OME": tiff(STACK, ome=True, metadata={"axes": "ZCYX"}, compression="zlib", **TILED),
    "one directory": tiff(STACK, imagej=True, truncate=True),
    "calibrated values": tiff(STACK, imagej=True, metadata={"cf": 0, "c0": 5.0, "c1": 0.5}),
    **{
        f"turned by {code}": tiff(COLOR, extratags=[(274, "H", 1, code)], **TILED)
        for code in range(2, 9)
    },
}


@contextmanager
def opened(source, **options):
    reading = ReadOptions(all_channels=True, **options)
    with open_input(source, reading) as file, open_frames(file, reading) as frames:
        yield FrameSource(frames)


def check_boxes(given, **options):
    rng = np.random.default_rng(1)
    with opened(given, **options) as source:
        assert all(map(reads_boxes, source.frames))
        for index, plane in enumerate(source.planes[:6]):
            whole = source.read(index)
            for _ in range(8):
                (top, bottom), (left, right) = (sorted(rng.integers(0, n, 2)) for n in plane.shape)
                box = Box(*map(int, (top, left, bottom + 1, right + 1)))
                ours, expected = source.read(index, box), whole.part(box)
                assert (ours.box, ours.pixels.dtype) == (box, expected.pixels.dtype)
                np.testing.assert_array_equal(ours.pixels, expected.pixels)
                np.testing.assert_array_equal(ours.channels, expected.channels)
                valid = (True if each.valid is None else each.valid for each in (ours, expected))
                np.testing.assert_array_equal(*valid)


@pytest.mark.parametrize("kind", TIFFS)
def test_tiffs(kind):
    check_boxes(TIFFS[kind])


@pytest.mark.parametrize("kind", ["raw", "big-endian", "raw planar", "one directory"])
def test_raw_pixels_in_many_blocks(monkeypatch, kind):
    monkeypatch.setattr(boxes, "_RAW_ROWS", 7)
    monkeypatch.setattr(boxes, "_RAW_BYTES", 40)
    check_boxes(TIFFS[kind])


@pytest.mark.parametrize("options", [{"project": "max"}, {"project": "mean"}, {"channel": 2}])
def test_projections_and_channels(options):
    check_boxes(TIFFS["OME"], **options)


def test_a_mosaic_with_a_gap():
    pytest.importorskip("czifile")
    check_boxes(volumes.czi(gap=9))


def test_zarr(here):
    check_boxes(volumes.ome_zarr(Path("a.zarr")))


def test_a_mask_of_our_own(here):
    run("otsu", save("a.png", COLOR), "-o", "mask.png")
    check_boxes("mask.png")


@needs_shared
@pytest.mark.parametrize("name", ["CMU-1-Small-Region.svs", "tiles_z.czi", "image-02.zarr"])
def test_real_files(name):
    check_boxes(SHARED / "microscopy" / name)


def damaged(data, index, length=None):
    """Overwrite the start of one tile, or cut the file off inside it."""
    start = tifffile.TiffFile(io.BytesIO(data)).pages[0].dataoffsets[index]
    return data[: start + length] if length else data[:start] + bytes(20) + data[start + 20 :]


@pytest.mark.parametrize("kind", ["tiles", "JPEG tiles"])
@pytest.mark.parametrize(("length", "code"), [(None, "corrupt"), (30, "truncated")])
def test_only_a_box_on_a_damaged_tile_fails_and_says_where(kind, length, code):
    with opened(damaged(TIFFS[kind], 5, length)) as source:
        assert source.read(0, Box(0, 0, 64, 96)).pixels.shape == (64, 96)
        for box in (Box(30, 90, 40, 100), None):
            with pytest.raises(
                SegtoolError, match=r"tile at x=96, y=32 \(14×32 pixels\)"
            ) as caught:
                source.read(0, box)
            assert caught.value.code == code


def test_a_tile_that_the_file_leaves_out_is_black():
    tiles = itertools.islice(itertools.cycle([np.ones((32, 48), np.uint8), None]), 9)
    check_boxes(tiff(tiles, shape=(75, 110), dtype=np.uint8, **TILED))
