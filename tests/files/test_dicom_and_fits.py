"""What DICOM and FITS headers say about axes, values and padding."""

import io
import warnings
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import imagecodecs
import numpy as np
import pydicom
import pytest

import segtool
from tests.files.test_more_formats import dicom, fits
from tests.files.test_reader import RGB, refusal
from tests.files.volumes import gzipped
from tests.helpers import PAGE, load_mask, pixels_of, report, run


def item(**fields):
    dataset = pydicom.Dataset()
    dataset.update(fields)
    return [dataset]


def enhanced(places, depths=(0, 2.5, 5)):
    """`places` has each frame's time and slice, from 1."""
    groups = [
        item(
            FrameContentSequence=item(TemporalPositionIndex=t, InStackPositionNumber=z),
            PlanePositionSequence=item(ImagePositionPatient=[7, 0, depths[z - 1]]),
        )[0]
        for t, z in places
    ]
    measures = item(PixelMeasuresSequence=item(PixelSpacing=[0.5, 0.8], SliceThickness=5))
    frames = np.array([np.roll(PAGE, 10 * t + z) for t, z in places])
    return dicom(
        frames, PerFrameFunctionalGroupsSequence=groups, SharedFunctionalGroupsSequence=measures
    )


@pytest.mark.parametrize("kind", ["imagej", "ome-tiff"])
def test_frames_in_any_order_keep_their_time_and_slice(here, kind):
    places = [(2, 3), (1, 1), (1, 3), (2, 2), (2, 1), (1, 2)]
    Path("a.dcm").write_bytes(enhanced(places))
    pages = list(segtool.read("a.dcm"))
    assert [page.plane for page in pages] == [{"T": t, "Z": z} for t, z in places]
    assert pages[0].calibration[:4] == (0.8, 0.5, 2.5, "mm")
    assert run("fixed", "a.dcm", "--threshold", 150, "--format", kind, "--strict").exit_code == 0
    for page in segtool.read(next(Path("segmented").glob("*.tif"))):
        assert (
            (page.pixels > 0) == (np.roll(PAGE, 10 * page.plane["T"] + page.plane["Z"]) > 150)
        ).all()


def test_uneven_slices_get_a_warning(here):
    Path("a.dcm").write_bytes(enhanced([(1, 1), (1, 2), (1, 3)], depths=(0, 1, 9)))
    assert "unevenly spaced" in run("otsu", "a.dcm").stderr


def test_padding_is_outside_the_region(here):
    stored = PAGE.astype(np.int16)
    stored[:, :60] = -2000
    Path("a.dcm").write_bytes(dicom(stored, PixelPaddingValue=-2000, RescaleIntercept=-1024))
    run("otsu", "a.dcm")
    wanted = np.pad(segtool.segment(PAGE[:, 60:], "otsu").mask, ((0, 0), (60, 0)))
    assert (load_mask("segmented/a.png") == wanted).all()
    assert (
        segtool.segment(next(segtool.read("a.dcm")), "otsu", objects="bright").mask == wanted
    ).all()
    found = segtool.segment(next(segtool.read("a.dcm")), "otsu").foreground
    assert (found[:, 60:] != wanted[:, 60:]).all() and not found[:, :60].any()


def test_lookup_table_frame_time_and_compressed_color():
    table = (np.arange(256) ** 2).astype("<u2")
    lookup = item(LUTDescriptor=[256, 0, 16])
    lookup[0]["LUTDescriptor"].VR = "US"
    lookup[0].add_new("LUTData", "OW", table.tobytes())
    assert (pixels_of(dicom(PAGE, ModalityLUTSequence=lookup)) == table[PAGE]).all()
    page = next(segtool.read(dicom(np.array([PAGE, PAGE]), FrameTime=33.3)))
    assert (page.plane, page.calibration[4:]) == ({"T": 1}, (33.3, "ms"))
    ybr = pydicom.pixels.convert_color_space(RGB, "RGB", "YBR_FULL")
    coded = pydicom.uid.JPEGLSLossless, imagecodecs.jpegls_encode(ybr)
    assert (pixels_of(dicom(ybr, "YBR_FULL", coded)) == pixels_of(dicom(ybr, "YBR_FULL"))).all()


def test_frames_with_no_offset_table_are_split_once(monkeypatch):
    frames = np.array([np.roll(PAGE, n) for n in range(5)])
    image = pydicom.dcmread(io.BytesIO(dicom(frames)))
    image.compress(pydicom.uid.RLELossless, generate_instance_uid=False)
    coded = list(pydicom.encaps.generate_frames(image.PixelData, number_of_frames=5))
    image.PixelData = pydicom.encaps.encapsulate(coded, has_bot=False)
    image.save_as(data := io.BytesIO())
    monkeypatch.delattr(pydicom.encaps, "get_frame")
    assert (pixels_of(data.getvalue()) == frames).all()


def test_reading_on_threads_leaves_the_warning_filters_alone():
    data = dicom(PAGE)
    pixels_of(data)
    before = list(warnings.filters)
    with ThreadPoolExecutor(8) as pool:
        list(pool.map(pixels_of, [data] * 200))
    assert warnings.filters == before


def test_each_fits_image_is_a_series(here):
    Path("a.fits").write_bytes(fits((PAGE, {}), (PAGE // 4, {})))
    run("otsu", "a.fits", "--whole-stack")
    pages = report("segmented/a.json")["pages"]
    assert [page["plane"] for page in pages] == [{"series": 1}, {"series": 2}]
    assert pages[1]["threshold"] == segtool.segment(PAGE // 4, "otsu").threshold


def test_row_order_blank_floats_and_gzip():
    assert (pixels_of(fits((PAGE, {"ROWORDER": "'TOP-DOWN'"}))) == PAGE[::-1]).all()
    assert (pixels_of(fits((PAGE.astype("f4"), {"BLANK": "'NaN'"}))) == PAGE).all()
    packed = gzipped(fits((PAGE, {})))
    assert (pixels_of(packed) == PAGE).all()
    assert refusal(packed[:-200]).code == "truncated"
    assert refusal(packed[:-8] + bytes(8)).code == "corrupt"
