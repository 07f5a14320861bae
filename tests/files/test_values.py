"""Values and units that a file states in its own way. A wrong one would go into a paper."""

import os
import struct
from pathlib import Path

import numpy as np
import pytest
import tifffile

import segtool
from segtool.errors import SegtoolError
from tests.files import volumes
from tests.files.volumes import VOLUME
from tests.helpers import (
    SHARED,
    needs_imagej,
    needs_shared,
    pixels_of,
    report,
    run,
    run_with_imagej,
)
from tests.pipeline.test_measuring import rows

PLANE = VOLUME[0, 0]


def first_page(source, **options):
    return next(segtool.read(source, **options))


def as_imagej(pixels, header="", **options):
    tifffile.imwrite(
        "a.tif", pixels, description=f"ImageJ=1.53t\n{header}", metadata=None, **options
    )
    return first_page("a.tif").pixels


@pytest.mark.parametrize("dtype", ["u1", "u2", "f4"])
def test_an_inverting_table_of_imagej_only_changes_the_display(here, dtype):
    values = PLANE.astype(dtype)
    assert np.array_equal(as_imagej(values, photometric="miniswhite"), values)


def test_signed_values_of_imagej(here):
    found = as_imagej(PLANE + np.uint16(32000), "cf=0\nc0=-32768.0\nc1=1.0\n")
    assert found.dtype == np.int16 and np.array_equal(found, PLANE.astype(int) - 768)


@needs_imagej
@pytest.mark.parametrize(
    ("function", "coefficients"),
    [(0, (3, -0.5)), (2, (1, 2, 0.1, 0.01)), (4, (2, 0.01)), (5, (2, 0.5)), (6, (3, 2)),
     (7, (1, 2, 30, 90)), (9, (1, 2, -3)), (11, (5, 0.02, 1)), (21, ())],
)  # fmt: skip
def test_calibrated_values_equal_imagejs(here, function, coefficients):
    header = f"cf={function}\n" + "".join(f"c{n}={c}\n" for n, c in enumerate(coefficients))
    found = as_imagej(np.array([[7, 100, 240]], np.uint8), header + "vunit=x\n")
    lines = run_with_imagej(
        "ImagePlus a = IJ.openImage(args[0]); for (int v : new int[] {7, 100, 240}) "
        "System.out.println(a.getCalibration().getCValue(v));",
        os.path.abspath("a.tif"),
    )
    assert found[0] == pytest.approx(list(map(float, lines)), rel=1e-5)


def test_an_unknown_calibration_of_values_gets_a_warning(here):
    as_imagej(PLANE, "cf=17\nc0=1\n")
    assert "cannot be used" in run("otsu", "a.tif").stderr


@pytest.mark.parametrize("dtype", ["u1", "u2", "f4"])
def test_a_fourth_channel_is_no_alpha(here, dtype):
    stack = (VOLUME.reshape(6, 10, 12)[:4] % 250).astype(dtype)
    tifffile.imwrite("a.tif", stack, photometric="rgb", planarconfig="separate")
    assert np.array_equal(pixels_of("a.tif"), stack)


def test_samples_beyond_the_colors_are_measured(here):
    samples = np.moveaxis(VOLUME.reshape(6, 10, 12)[:5], 0, 2)
    tifffile.imwrite("a.tif", samples, photometric="rgb", extrasamples=[0, 0])
    assert np.array_equal(np.dstack(first_page("a.tif", all_channels=True).channels), samples)


def test_a_palette_in_a_microscopes_file_only_colors_the_display(here):
    colors = np.zeros((3, 256), np.uint16)
    colors[2] = np.arange(256) * 257
    tifffile.imwrite("a.ome.tif", PLANE.astype(np.uint8), photometric="palette", colormap=colors)
    assert np.array_equal(first_page("a.ome.tif").pixels, PLANE.astype(np.uint8))


@pytest.mark.parametrize(
    ("dots", "unit", "size"),
    [(40_000, "CENTIMETER", 0.25), (101_600, "INCH", 0.25), (4, "MICROMETER", 0.25),
     (118, "CENTIMETER", None), (9600, "INCH", None), (40_000, "NONE", None)],
)  # fmt: skip
def test_only_a_microscopes_resolution_is_a_pixel_size(here, dots, unit, size):
    tifffile.imwrite("a.tif", PLANE, resolution=(dots, dots), resolutionunit=unit)
    sizes = first_page("a.tif").calibration
    assert (sizes and (sizes.x, sizes.unit)) == (size and (size, "µm"))


def test_the_pixel_size_of_zeiss_is_for_a_width_of_1024(here):
    text = "AP_PIXEL_SIZE\r\nPixel Size = 5.825 nm\r\n"
    text += "DP_IMAGE_STORE\r\nStore resolution = 512 * 384\r\n"
    tifffile.imwrite("a.tif", PLANE, extratags=[(34118, 1, len(text), text.encode(), True)])
    assert first_page("a.tif").calibration[:2] == (11.65, 11.65)


def test_the_pixel_sizes_of_metamorph_and_tescan(here):
    fields = {
        "state": ("bool", "on"),
        "x": ("float", 0.65),
        "y": ("float", 0.65),
        "units": ("string", "um"),
    }
    props = "".join(
        f'<prop id="spatial-calibration-{k}" type="{t}" value="{v}"/>'
        for k, (t, v) in fields.items()
    )
    text = f"<MetaData><PlaneInfo>{props}</PlaneInfo></MetaData>"
    tifffile.imwrite("a.tif", PLANE, description=text, software="MetaSeries", metadata=None)
    header = b"\xff[MAIN]\nPixelSizeX=2.5e-09\nPixelSizeY=2.5e-09\n"
    tifffile.imwrite("b.tif", PLANE, extratags=[(50431, 7, len(header), header, True)])
    assert first_page("a.tif").calibration[:4] == (0.65, 0.65, None, "µm")
    assert first_page("b.tif").calibration[:4] == (2.5, 2.5, None, "nm")


def test_the_gap_in_a_mosaic_is_outside_the_region():
    page = first_page(volumes.czi(gap=3))
    assert np.flatnonzero(~page.valid.any(0)).tolist() == [6, 7, 8]
    assert not segtool.segment(page, "otsu").foreground[:, 6:9].any()


def test_a_channel_has_one_number_in_every_scene():
    data = volumes.czi(scenes=2, skip=lambda scene, c, _: (scene, c) == (1, 0))
    last = list(segtool.read(data, channel=2, all_channels=True))[-1]
    assert last.plane == {"series": 2, "C": 2, "Z": 3}
    assert np.isnan(last.channels[0]).all() and np.array_equal(last.channels[1], VOLUME[1, 2] + 1)


def test_the_time_step_of_a_czi():
    times = "<T><Positions><List><Offsets>0 2.5</Offsets></List></Positions></T>"
    more = f"<Information><Image><Dimensions>{times}</Dimensions></Image></Information>"
    assert first_page(volumes.czi(channel_axis="T", more_xml=more)).calibration[4:] == (2.5, "s")


def test_a_stack_of_vertical_sections_has_a_depth():
    page = first_page(volumes.lif(dimensions=(1, 3, 2)))
    assert (page.plane, page.calibration[:3]) == ({"C": 1, "Z": 1}, pytest.approx((1.5, 2.5, 4)))


@pytest.mark.parametrize(("flags", "value"), [(0, 200), (1, -56)])
def test_imod_says_whether_its_bytes_are_signed(flags, value):
    data = bytearray(volumes.mrc(np.full((2, 4, 4), -56, np.int8)))
    data[152:160] = struct.pack("<ii", 1146047817, flags)
    assert (pixels_of(bytes(data)) == value).all()


def test_a_series_without_the_channel_is_named(here):
    with tifffile.TiffWriter("a.ome.tif") as file:
        file.write(VOLUME[:, 0], metadata={"axes": "CYX"}), file.write(PLANE)
    result = run("otsu", "a.ome.tif", "--channel", 2)
    assert result.exit_code == 0 and "series 2 has no channel 2" in result.stderr
    assert [page["plane"] for page in report("segmented/a.ome.json")["pages"]] == [
        {"series": 1, "C": 2}
    ]


def test_a_third_axis_of_space_is_the_depth(here):
    path = volumes.ome_zarr(Path("a.zarr"), "0.4") / ".zattrs"
    path.write_text(path.read_text().replace('"z"', '"depth"'))
    page = first_page("a.zarr")
    assert (page.plane, page.calibration.z) == ({"C": 1, "Z": 1}, 4)


def test_a_pixel_size_is_that_of_the_full_resolution(here):
    run("otsu", volumes.ome_zarr(Path("a.zarr")), "--level", 1, "--pixel-size", "3um")
    assert report("segmented/a.json")["pages"][0]["calibration"]["x"] == 6


@pytest.mark.parametrize("version", ["0.4", "0.5"])
@pytest.mark.parametrize("kept", [0, 10, -3])
def test_a_chunk_that_is_cut_short(here, version, kept):
    folder = volumes.ome_zarr(Path("a.zarr"), version) / "0"
    chunk = next(path for path in sorted(folder.rglob("*0")) if path.is_file())
    os.truncate(chunk, kept % chunk.stat().st_size)
    with pytest.raises(SegtoolError, match=r"cut short|damaged"):
        pixels_of("a.zarr")


def test_a_chunk_that_spans_z_is_decoded_once(here, monkeypatch):
    zarr = pytest.importorskip("zarr")
    volumes.ome_zarr(Path("a.zarr"))
    reads, honest = [], zarr.Array.__getitem__
    monkeypatch.setattr(zarr.Array, "__getitem__", lambda *call: reads.append(1) or honest(*call))
    assert np.array_equal(pixels_of("a.zarr").reshape(VOLUME.shape), VOLUME)
    assert len(reads) == 4  # two channels, and chunks of two planes out of three


@pytest.mark.parametrize("is_file_cut", [True, False])
def test_an_ome_header_that_is_cut_short_fails_strict(here, is_file_cut):
    tifffile.imwrite("a.ome.tif", VOLUME, photometric="minisblack", metadata={"axes": "CZYX"})
    data = Path("a.ome.tif").read_bytes()
    Path("a.ome.tif").write_bytes(data[:-30] + b" " * 30 * (not is_file_cut))
    result = run("otsu", "a.ome.tif", "--strict")
    assert (result.exit_code, result.stderr.count("header is cut short")) == (1, 1)


@pytest.mark.parametrize("kind", ["tiff", "imagej", "ome-tiff"])
def test_our_tiffs_have_the_tags_that_tiff_6_requires(here, kind):
    tifffile.imwrite("a.tif", VOLUME[0], photometric="minisblack")
    run("otsu", "a.tif", "--format", kind, "--labels")
    for path in Path("segmented").glob("*.tif"):
        with tifffile.TiffFile(path) as file:
            for page in file.pages:
                codes = [tag.code for tag in page.tags]
                assert codes == sorted(codes) and page.offset % 2 == 0
                assert set(codes) >= {256, 257, 258, 259, 262, 273, 278, 279, 282, 283, 296}
                assert all(tag.valueoffset % 2 == 0 for tag in page.tags)
        assert first_page(path).dpi is None


@needs_shared
@pytest.mark.parametrize(
    ("words", "count", "wanted"),
    [
        ("imagej-inverted-lut-16bit.tif", 6, {"area": 441, "mean_gray": 1500}),
        ("imagej-inverted-lut-float.tif", 6, {"area": 441, "mean_gray": 1500}),
        ("imagej-signed.tif", 6, {"mean_gray": 400}),
        ("four-channels-default.tif --channel 1", 6, {"mean_c1": 3000, "mean_c4": 500}),
        ("channels-2.lsm --channel 2", 2, {"area": 27.25, "mean_c2": 200}),
        ("channels-4.lsm --channel 4", 2, {"mean_c4": 200}),
        ("slide-pixels-per-cm.tif", 6, {"area": 27.56}),
        ("mosaic-gap.czi --objects dark", 6, {"area": 76.25}),
        ("imod-unsigned.mrc", 2, {"mean_gray": 200}),
        ("shaped-4d.tif --3d --axes CZYX", 2, {"volume": 1525}),
        ("rtdose.dcm", None, {"mean_gray": 2}),
    ],
)
def test_real_files(here, words, count, wanted):
    name, *flags = words.split()
    run(
        "otsu", SHARED / "cases/files/values" / name, "--objects=bright", *flags, "--table", "t.csv"
    )
    table = rows("t.csv")
    assert len(table) == (count or len(table))
    assert {key: float(table[0][key]) for key in wanted} == pytest.approx(wanted, rel=0.005)
