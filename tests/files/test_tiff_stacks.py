"""TIFF stacks whose headers are split over files, reordered, or do not fit."""

import io
import json
import os
import struct
from pathlib import Path

import numpy as np
import pytest
import tifffile
from scipy import ndimage

import segtool
from tests.files.test_reader import refusal, tiff
from tests.helpers import PAGE, SHARED, needs_shared, pixels_of, report, run

STACK = np.random.default_rng(1).integers(0, 255, (3, 2, 12, 14), np.uint8)
PLANES = STACK.reshape(-1, 12, 14)
PLACES = [{"Z": z, "C": c} for z in (1, 2, 3) for c in (1, 2)]
GRAY = {"photometric": "minisblack"}


def ome_header(own, *files):
    """Each of `files` holds one image of three slices and two channels."""
    images = "".join(
        f'<Image ID="Image:{n}"><Pixels ID="Pixels:{n}" DimensionOrder="XYCZT" Type="uint8" '
        'SizeX="14" SizeY="12" SizeC="2" SizeZ="3" SizeT="1" PhysicalSizeX="0.25" '
        f'PhysicalSizeZ="2"><TiffData IFD="0" PlaneCount="6"><UUID FileName="{name}.ome.tif">'
        f"urn:uuid:{name}</UUID></TiffData></Pixels></Image>"
        for n, name in enumerate(files)
    )
    identity = f'UUID="urn:uuid:{own}"' if own else ""
    return (
        f'<OME xmlns="http://www.openmicroscopy.org/Schemas/OME/2016-06" {identity}>{images}</OME>'
    )


def described(description, planes=PLANES):
    return tiff(planes, description=description, metadata=None, **GRAY)


def micro_manager(summary):
    """A file with Micro-Manager's index of planes, and an OME header that is somewhere else."""
    text, data = json.dumps(summary).encode(), bytearray(40)
    data += text + bytes(len(text) % 2)
    index, start = b"", len(data)
    for number, plane in enumerate(PLANES):
        end = len(data) + 2 + 12 * 8 + 4
        tags = [(256, 4, 1, 14), (257, 4, 1, 12), (258, 3, 1, 8), (262, 3, 1, 1), (273, 4, 1, end)]
        tags += [
            (278, 4, 1, 12),
            (279, 4, 1, plane.size),
            (51123, 2, len(text), 40),
        ]
        index += struct.pack("<5I", number % 2, number // 2, 0, 0, len(data))
        data += struct.pack("<H", 8) + b"".join(struct.pack("<HHII", *tag) for tag in tags)
        data += struct.pack("<I", (end + plane.size) * (number < 5)) + plane.tobytes()
    data[:40] = struct.pack(
        "<4s9I", b"II*", start, 54773648, len(data), 483765892, 0, 99384722, 0, 2355492, len(text)
    )
    return bytes(data + struct.pack("<2I", 3453623, 6) + index)


def warnings_of(data, *words):
    Path("a.tif").write_bytes(data)
    assert run("fixed", "a.tif", "--threshold", 99, *words).exit_code == 0
    return {w["code"] for page in report("segmented/a.json")["pages"] for w in page["warnings"]}


@pytest.mark.parametrize(("own", "files"), [("b", "ab"), ("", "ab"), ("", "c"), ("b", "b")])
def test_a_file_of_a_split_series_gives_its_own_planes(here, own, files):
    Path("b.ome.tif").write_bytes(described(ome_header(own, *files)))
    os.mkfifo("a.ome.tif")  # opening it would hang
    pages = list(segtool.read("b.ome.tif"))
    assert [page.plane for page in pages] == PLACES and (np.array(pages) == PLANES).all()
    assert pages[0].calibration[:4] == (0.25, 0.25, 2, "µm")
    assert (pixels_of("b.ome.tif", channel=2) == STACK[:, 1]).all()


def test_micro_manager_without_its_ome_header():
    summary = {"MicroManagerVersion": "2.0", "PixelSize_um": 0.5, "z-step_um": -2}
    pages = list(segtool.read(micro_manager(summary)))
    assert [page.plane for page in pages] == PLACES and (np.array(pages) == PLANES).all()
    assert pages[0].calibration[:4] == (0.5, 0.5, 2, "µm")


@pytest.mark.parametrize(
    "description",
    [
        ome_header("b", "a", "c"),
        ome_header("b", "b").replace("<Pixels", "<Pixels <"),
        ome_header("b", "b").replace('SizeZ="3"', 'SizeZ="2"'),
        ome_header("b", "b").replace('SizeZ="3"', 'SizeZ="4"'),
        ome_header("b", "b").replace('SizeZ="3"', 'SizeZ="4000000000"'),
        ome_header("b", "b").replace('SizeX="14"', 'SizeX="15"'),
        ome_header("b", "b").replace('"0.25"', '"wide"'),
        "ImageJ=1.54\nimages=6\nchannels=4\n",
        "ImageJ=1.54\nimages=4\nchannels=4\n",
    ],
)
def test_a_header_that_does_not_fit_loses_no_page_and_warns(here, description):
    assert (pixels_of(described(description)) == PLANES).all()
    assert "metadata" in warnings_of(described(description))


@pytest.mark.parametrize(
    "data",
    [
        described("ImageJ=1.54\nimages=6\nchannels=2\nslices=3\norder=zct\n"),
        tiff(STACK, metadata={"axes": "CZYX"}, **GRAY),
        tiff(STACK, ome=True, metadata={"axes": "CTYX"}, **GRAY),
    ],
)
def test_channels_are_those_of_tifffile(here, data):
    Path("a.tif").write_bytes(data)
    assert (pixels_of(data, channel=2) == tifffile.imread("a.tif")[1]).all()


def test_samples_within_channels_are_channels_too():
    stack = np.moveaxis(STACK, 1, -1)
    data = tiff(stack, ome=True, metadata={"axes": "CYXS"}, planarconfig="contig", **GRAY)
    assert [page.plane for page in segtool.read(data)] == [{"C": c} for c in range(1, 7)]
    assert (pixels_of(data) == PLANES).all()


@pytest.mark.parametrize("marked", [0, 2])
def test_a_smaller_tiled_page_is_no_pyramid_level(here, marked):
    page = np.tile(PAGE, (3, 2))[:256, :256]
    with tifffile.TiffWriter("a.tif") as writer:
        for pixels in (page, page[:128, :128].T, page):
            writer.write(pixels, tile=(64, 64), metadata=None, subfiletype=marked)
    assert [page.pixels.shape[0] for page in segtool.read("a.tif")] == [256, 128, 256]


@pytest.mark.parametrize("kind", ["ome", "svs", "plain"])
def test_pyramid_levels(here, kind):
    full = ndimage.zoom(PAGE, 4)[:256, :512]
    first = {
        "ome": {"subifds": 2, "metadata": {"PhysicalSizeX": 0.5, "PhysicalSizeY": 0.5}},
        "svs": {"description": "Aperio Image Library v12\r\n|MPP = 0.5", "metadata": None},
        "plain": {"metadata": None},
    }[kind]
    with tifffile.TiffWriter("a.tif", ome=kind == "ome") as writer:
        writer.write(full, tile=(32, 32), **first)
        if kind == "svs":
            writer.write(full[::8, ::8], metadata=None)
        for step in (2, 4):
            writer.write(
                full[::step, ::step], tile=(32, 32), metadata=None, subfiletype=int(kind != "svs")
            )
    (page,) = segtool.read("a.tif", level=2, max_pixels=10_000)
    assert (page.pixels == full[::4, ::4]).all()
    assert kind == "plain" or page.calibration.x == 2
    assert "--level 1" in run("otsu", "a.tif", "--max-pixels", 10_000).stderr
    assert "a number up to 2" in run("otsu", "a.tif", "--level", 3).stderr
    assert refusal(tiff(PAGE), level=1).code == "no-such-level"


def test_the_pixel_size_of_an_electron_microscope():
    text = "[User]\r\nUser=x\r\n[Scan]\r\nPixelWidth=2e-09\r\nPixelHeight=3e-09\r\n"
    (page,) = segtool.read(tiff(PAGE, extratags=[(34682, "s", 0, text, True)]))
    assert page.calibration.spacing == (2, 3, "nm")
    text = "0\r\nAP_IMAGE_PIXEL_SIZE\r\nImage Pixel Size = 2.5 nm\r\n"
    (page,) = segtool.read(tiff(PAGE, extratags=[(34118, "s", 0, text, True)]))
    assert page.calibration.spacing == (2.5, 2.5, "nm")


def test_the_axes_and_voxel_size_of_an_lsm_stack():
    info = np.zeros((), tifffile.TIFF.CZ_LSMINFO)
    fields = {"MagicNumber": 67127628, "StructureSize": info.nbytes, "DimensionTime": 1}
    fields |= {"DimensionZ": 2, "DimensionChannels": 3, "DimensionY": 12, "DimensionX": 14}
    for name, value in (fields | {f"VoxelSize{axis}": 5e-7 for axis in "XYZ"}).items():
        info[name] = value
    file, tags = io.BytesIO(), [(34412, "B", info.nbytes, info.tobytes(), True)]
    with tifffile.TiffWriter(file) as writer:
        for channels in PLANES.reshape(2, 3, 12, 14):
            form = {"planarconfig": "separate", "metadata": None, **GRAY}
            writer.write(channels, extratags=tags, **form)
            writer.write(channels[:, ::4, ::4], subfiletype=1, **form)  # its thumbnail
    pages = list(segtool.read(file.getvalue()))
    assert [page.plane for page in pages] == [{"Z": z, "C": c} for z in (1, 2) for c in (1, 2, 3)]
    assert np.array_equal([page.pixels for page in pages], PLANES)
    assert pages[0].calibration.spacing == (0.5, 0.5, "µm")


def test_ome_output_keeps_names_and_units(here):
    fields = {"Channel": {"Name": ["DAPI", "a<b"]}, "TimeIncrement": 5, "TimeIncrementUnit": "ns"}
    data = tiff(STACK, ome=True, metadata={"axes": "TCYX", "PhysicalSizeX": 3, **fields}, **GRAY)
    assert not warnings_of(data, "--format", "ome-tiff")
    with tifffile.TiffFile("segmented/a.ome.tif") as file:
        pixels = tifffile.xml2dict(file.ome_metadata)["OME"]["Image"]["Pixels"]
    assert [channel["Name"] for channel in pixels["Channel"]] == ["DAPI", "a<b"]
    assert (pixels["TimeIncrementUnit"], pixels["PhysicalSizeX"]) == ("ns", 3)


@pytest.mark.parametrize("kind", ["ome-tiff", "imagej"])
def test_an_axis_that_the_format_lacks_is_folded_with_a_warning(here, kind):
    data = tiff(STACK, ome=True, metadata={"axes": "CHYX"}, **GRAY)
    assert warnings_of(data, "--format", kind) == {"not-kept"}
    (path,) = Path("segmented").glob("*.tif")
    assert (pixels_of(path, channel=3) == (STACK[2] > 99) * 255).all()


def test_imagej_output_invents_no_pixel_size(here):
    data = tiff(PLANES, ome=True, metadata={"axes": "ZYX", "PhysicalSizeZ": 2}, **GRAY)
    assert warnings_of(data, "--format", "imagej") == {"not-kept"}
    assert next(segtool.read("segmented/a.tif")).calibration is None


def test_a_unit_cannot_add_a_line(here):
    data = described("ImageJ=1.5\nunit=a\\u000Aimages=9\n", PLANES[0])
    warnings_of(data, "--format", "imagej", "--measure")
    assert len(pixels_of("segmented/a.tif")) == 1
    assert all(
        row[0].isdigit() for row in Path("segmented/a.objects.csv").read_text().splitlines()[1:]
    )


@needs_shared
def test_the_hard_stacks_have_tifffiles_planes():
    for path in sorted(SHARED.glob("cases/files/stacks/*")):
        with tifffile.TiffFile(path) as file:
            planes = [plane for page in file.pages for plane in np.atleast_3d(page.asarray()).T]
        pages = list(segtool.read(path))
        assert all((a.pixels == b.T).all() for a, b in zip(pages, planes, strict=True)), path
        if path.name.startswith(("x_", "pos", "noroot")):
            assert [page.plane for page in pages] == PLACES
