"""Microscope stacks: every plane is read, and written so that the next tool can use it."""

import struct
from pathlib import Path

import numpy as np
import pytest
import tifffile

import segtool
from tests.files.test_reader import refusal, tiff
from tests.helpers import (
    PAGE,
    SHARED,
    needs_imagej,
    needs_shared,
    pixels_of,
    report,
    run,
    run_with_imagej,
    save_pages,
    tree,
)  # fmt: skip

STACK = np.random.default_rng(0).integers(0, 4096, (2, 4, 3, 11, 13), np.uint16)
PLANES = STACK.reshape(-1, 11, 13)
MASKS = (STACK > 2000) * 255
SIZES = {"x": 0.25, "y": 0.5, "z": 2.0, "unit": "µm", "t": 30.0, "time_unit": "s"}
IMAGEJ = {
    "imagej": True,
    "resolution": (4, 2),
    "metadata": {"axes": "TZCYX", "unit": "micron", "spacing": 2, "finterval": 30},
}
OME_SIZES = {
    "PhysicalSizeX": 0.25,
    "PhysicalSizeY": 0.5,
    "PhysicalSizeZ": 2000,
    "PhysicalSizeZUnit": "nm",
    "TimeIncrement": 30,
}


def metamorph(planes):
    """One directory, in which the count of one tag is the number of planes."""
    count, height, width = planes.shape
    steps = b"".join(struct.pack("<6I", 1, 2, 2450000, 1000 * n, 2450000, 0) for n in range(count))
    end = 8 + planes.nbytes
    tags = [
        (256, 4, 1, width),
        (257, 4, 1, height),
        (258, 3, 1, 16),
        (262, 3, 1, 1),
        (273, 4, 1, 8),
    ]
    tags += [
        (278, 4, 1, height),
        (279, 4, 1, planes[0].nbytes),
        (33628, 4, 1, end + len(steps)),
        (33629, 5, count, end),
    ]
    entries = b"".join(struct.pack("<HHII", *tag) for tag in tags)
    head = b"II*\0" + struct.pack("<I", end + len(steps) + 8)
    return (
        head
        + planes.tobytes()
        + steps
        + bytes(8)
        + struct.pack("<H", len(tags))
        + entries
        + bytes(4)
    )


def test_stacks_with_one_directory():
    for data in (metamorph(PLANES), tiff(STACK, truncate=True, photometric="minisblack")):
        assert (pixels_of(data) == PLANES).all()
    assert refusal(tiff(STACK, truncate=True, photometric="minisblack")[:3000]).code == "truncated"
    short = tiff(
        PLANES[:2], description="ImageJ=1.54\nimages=5\n", metadata=None, compression="zlib"
    )
    assert refusal(short).code == "unsupported"


def test_scanimage(here):
    with tifffile.TiffWriter("a.tif") as writer:
        for plane in PLANES[:10]:
            writer.write(
                plane,
                description="state.configPath=x\rstate.acq.numberOfFrames=10",
                metadata=None,
                contiguous=False,
            )
    assert (pixels_of("a.tif") == PLANES[:10]).all()


@pytest.mark.parametrize("description", ["Aperio Image Library v12\r\n512x256|MPP = 0.5", None])
def test_a_slide_is_one_page(here, description):
    slide, options = np.resize(PAGE, (256, 512, 3)), {"description": description, "metadata": None}
    with tifffile.TiffWriter("a.svs") as writer:
        writer.write(slide, tile=(64, 64), **options)
        writer.write(slide[::8, ::8], **options) if description else None
        writer.write(slide[::4, ::4], tile=(64, 64), **options)
    assert pixels_of("a.svs").shape == (1, 256, 512)


def test_a_display_table_is_not_a_palette():
    blue = np.array([[0] * 256, [0] * 256, range(0, 65536, 256)], np.uint16)
    assert (pixels_of(tiff(PAGE, imagej=True, colormap=blue)) == PAGE).all()


@needs_shared
def test_public_tiffs_have_tifffiles_planes():
    for path in sorted(SHARED.glob("formats/*/*.tif*")):
        with tifffile.TiffFile(path) as file:
            series = [each for each in file.series if not each.keyframe.is_subifd]
            planes = sum(each.size // each.keyframe.size for each in series)
        beyond = {"shapes_multi_size.tif": 1}.get(path.name, 0)  # docs/files.md
        assert sum(1 for _ in segtool.read(path)) == planes + beyond, path


def convert(kind, *words):
    result = run("fixed", "a.tif", "--threshold", 2000, "--format", kind, *words)
    assert result.exit_code == 0, result.stderr
    return "segmented/a" + (".ome.tif" if kind == "ome-tiff" else ".tif")


@pytest.mark.parametrize("kind", ["imagej", "ome-tiff"])
@pytest.mark.parametrize("source", ["imagej", "TZCYX", "CTZYX"])
def test_axes_and_calibration_are_kept(here, kind, source):
    stored = source if source != "imagej" else "TZCYX"
    order = ["TZCYX".index(axis) for axis in stored]
    options = (
        IMAGEJ
        if source == "imagej"
        else {"ome": True, "photometric": "minisblack", "metadata": {"axes": stored, **OME_SIZES}}
    )
    tifffile.imwrite("a.tif", STACK.transpose(order), **options)
    path = convert(kind)
    with tifffile.TiffFile(path) as file:
        (series,) = file.series
        assert (series.axes, series.dtype) == ("TZCYX" if kind == "imagej" else stored, np.uint8)
        assert (series.asarray() == (MASKS if kind == "imagej" else MASKS.transpose(order))).all()
    pages = report("segmented/a.json")["pages"]
    assert [page["page"] for page in pages] == list(range(1, 25))
    assert pages[0]["calibration"] == next(segtool.read(path)).calibration._asdict() == SIZES
    before = tree("segmented")
    assert (
        "already done"
        in run("fixed", "a.tif", "--threshold", 2000, "--format", kind, "--resume").stderr
    )
    Path("segmented/a.json").unlink()  # it is still known as ours
    assert (convert(kind, "-j", 1), tree("segmented")) == (path, before)


def test_one_channel_enlarged(here):
    tifffile.imwrite("a.tif", STACK, **IMAGEJ)
    with tifffile.TiffFile(convert("imagej", "--channel", 2, "--scale", 2)) as file:
        assert (file.series[0].axes, file.series[0].shape) == ("TZYX", (2, 4, 22, 26))
        assert (file.pages[0].resolution, file.imagej_metadata["spacing"]) == ((8, 4), 2)


def test_pages_of_several_sizes(here):
    save_pages("a.tif", [PAGE, PAGE, PAGE[:40]])
    assert "--format ome-tiff" in run("otsu", "a.tif", "--format", "imagej").stderr
    with tifffile.TiffFile(convert("ome-tiff")) as file:
        assert [series.shape for series in file.series] == [(2, 90, 131), (40, 131)]


def test_names_of_ome_files(here):
    for name in ("in/a.tif", "in/a.ome.tif"):
        save_pages(name, [PAGE])
    run("otsu", "in", "--format", "ome-tiff")
    assert [name for name in tree("segmented") if name.endswith("tif")] == [
        "a.ome.tif",
        "a.tif.ome.tif",
    ]


@needs_imagej
def test_imagej_opens_them(here):
    tifffile.imwrite("a.tif", STACK, **IMAGEJ)
    lines = run_with_imagej(
        "for (String name : args) { ImagePlus i = IJ.openImage(name); long sum = 0;"
        "for (int n = 1; n <= i.getStackSize(); n++)"
        "  sum += n * i.getStack().getProcessor(n).getHistogram()[255];"
        "var c = i.getCalibration();"
        'System.out.printf("%d %d %d %s %s %s %s%n", sum, i.getNChannels(), i.getNSlices(),'
        "  c.pixelWidth, c.pixelHeight, c.pixelDepth, i.isInvertedLut()); }",
        convert("imagej"),
        convert("ome-tiff"),
    )
    white = (PLANES > 2000).sum((1, 2)) @ np.arange(1, 25)
    assert lines[0] == f"{white} 3 4 0.25 0.5 2.0 false"
    assert lines[1].startswith(f"{white} ")


NAMES = ["DAPI", "β-actin", "Cy5"]


def named_stacks():
    """Return the masks and the labels of a stack whose channels have names."""
    tifffile.imwrite("a.ome.tif", STACK, metadata={"axes": "TZCYX", "Channel": {"Name": NAMES}})
    assert run("otsu", "a.ome.tif", "--format", "imagej", "--labels", "--strict").exit_code == 0
    return sorted(Path("segmented").glob("*.tif"), key=lambda path: "labels" in path.name)


def test_channel_names_become_slice_labels(here):
    masks, labels = named_stacks()
    for path in (masks, labels):
        with tifffile.TiffFile(path) as file:
            assert file.imagej_metadata["Labels"] == NAMES * 8
            assert file.asarray().shape == STACK.shape


@needs_imagej
def test_imagej_shows_the_channel_names(here):
    lines = run_with_imagej(
        "for (String name : args)"
        "  System.out.println(IJ.openImage(name).getStack().getSliceLabel(6));",
        named_stacks()[0],
    )
    assert lines == ["Cy5"]
