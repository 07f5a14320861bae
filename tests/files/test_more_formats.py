"""DICOM, FITS, JPEG XL, PFM and QOI, and valid files that are a little odd."""

import io
import struct
import sys
import zlib

import imagecodecs
import numpy as np
import pillow_heif
import pydicom
import pytest
from PIL import Image

from segtool.files.writers.png import join_chunks
from tests.files.test_reader import DEEP, PAGES, RGB, only, pillow, refusal
from tests.helpers import PAGE, pixels_of, run, tree

PATIENT = "PRIVATE^NAME"


def dicom(pixels, kind="MONOCHROME2", coded=None, **fields):
    image = pydicom.Dataset()
    image.PatientName, image.SOPInstanceUID = PATIENT, "1.2.3"
    image.SOPClassUID = pydicom.uid.CTImageStorage
    image.set_pixel_data(
        pixels, kind, 12 if pixels.itemsize == 2 else 8, generate_instance_uid=False
    )
    if coded:
        image.file_meta.TransferSyntaxUID, image.PixelData = (
            coded[0],
            pydicom.encaps.encapsulate([coded[1]]),
        )
    image.update(fields)
    image.save_as(buffer := io.BytesIO(), enforce_file_format=True)
    return buffer.getvalue()


def fits(*units):
    data = b""
    for stored, fields in units:
        bits = 8 * stored.itemsize * (-1 if stored.dtype.kind == "f" else 1)
        cards = {"XTENSION": "'IMAGE   '"} if data else {"SIMPLE": "T"}
        cards |= {"BITPIX": bits, "NAXIS": stored.ndim}
        cards |= {f"NAXIS{n}": size for n, size in enumerate(stored.shape[::-1], 1)} | fields
        header = "".join(f"{key:8}= {value:>20}".ljust(80) for key, value in cards.items()) + "END"
        body = stored[..., ::-1, :].astype(stored.dtype.newbyteorder(">")).tobytes()
        data += header.ljust(2880).encode() + body + bytes(-len(body) % 2880)
    return data


TWELVE = DEEP >> 4
FILES = {
    "dicom": (dicom(TWELVE), [TWELVE]),
    "dicom frames": (dicom(np.array(PAGES)), PAGES),
    "dicom color": (dicom(RGB, "RGB"), [PAGE]),
    "dicom monochrome1": (dicom(4095 - TWELVE, "MONOCHROME1"), [TWELVE]),
    "dicom rescaled": (
        dicom(TWELVE, RescaleSlope=2, RescaleIntercept=-1024),
        [TWELVE * 2.0 - 1024],
    ),
    "dicom jpeg-ls": (
        dicom(TWELVE, coded=(pydicom.uid.JPEGLSLossless, imagecodecs.jpegls_encode(TWELVE))),
        [TWELVE],
    ),
    "fits": (fits((PAGE, {})), [PAGE]),
    "fits unsigned": (fits(((DEEP - 32768.0).astype("i2"), {"BZERO": 32768})), [DEEP]),
    "fits cube and extension": (
        fits((np.float32(PAGES), {}), (PAGE, {"BSCALE": 2})),
        [*PAGES, 2.0 * PAGE],
    ),
    "jpeg xl": (imagecodecs.jpegxl_encode(RGB, lossless=True), [PAGE]),
    "jpeg xl boxed, 16": (
        imagecodecs.jpegxl_encode(DEEP, lossless=True, usecontainer=True),
        [DEEP],
    ),
    "jpeg xl frames": (
        imagecodecs.jpegxl_encode(np.array(PAGES)[..., None].repeat(3, 3), lossless=True),
        PAGES,
    ),
    "pfm": (pillow(np.float32(PAGE), "PPM"), [PAGE]),
    "pfm big-endian": (b"Pf\n131 90\n1.0\n" + PAGE[::-1].astype(">f4").tobytes(), [PAGE]),
    "qoi": (imagecodecs.qoi_encode(RGB), [PAGE]),
    "animated png 16": (
        imagecodecs.apng_encode(np.array(PAGES) * np.uint16(15)),
        np.array(PAGES) * np.uint16(15),
    ),
}


@pytest.mark.parametrize("kind", FILES)
def test_each_is_read_whole_or_refused(kind):
    data, pages = FILES[kind]
    assert np.array_equal(pixels_of(data), pages)
    assert refusal(data[: len(data) * 2 // 3]).code in ("truncated", "corrupt")
    assert refusal(data, max_pixels=10_000).code == "too-large"


def test_fits_is_upright_as_pillow_shows_it():
    assert (np.asarray(Image.open(io.BytesIO(FILES["fits"][0]))) == PAGE).all()


def test_no_patient_field_reaches_any_output(here):
    (here / "a.dcm").write_bytes(data := dicom(TWELVE, PixelSpacing=[0.5, 0.25], SliceThickness=3))
    (here / "b.dcm").write_bytes(data[:-999])
    assert only(data).calibration[:4] == (0.25, 0.5, 3, "mm")
    for kind in ("png", "pdf", "imagej", "ome-tiff"):
        result = run(
            "otsu", "a.dcm", "b.dcm", "--format", kind, "-o", f"out/{kind}", "--measure", "--json"
        )
        assert "1 file done, 1 failed" in result.stderr and "PRIVATE" not in result.output
    assert not any(b"PRIVATE" in content for content in tree("out").values())


def test_dicom_without_its_extra(monkeypatch):
    monkeypatch.setitem(sys.modules, "pydicom", None)
    assert "segtool[dicom]" in str(refusal(FILES["dicom"][0]))


@pytest.mark.parametrize("kind", ["WEBP", "AVIF", "HEIC"])
def test_exif_resolution(kind):
    exif = Image.Exif()
    exif.update({282: 204, 283: 98, 296: 2})
    if kind == "HEIC":
        pillow_heif.from_pillow(Image.fromarray(RGB)).save(
            buffer := io.BytesIO(), exif=exif.tobytes()
        )
    assert only(buffer.getvalue() if kind == "HEIC" else pillow(RGB, kind, exif=exif)).dpi == (
        204,
        98,
    )


def test_what_viewers_overlook():
    header = b"IHDR" + struct.pack(">IIBBBBB", 2, 1, 8, 0, 0, 0, 0)
    for data in (
        join_chunks([header, b"IDAT" + zlib.compress(b"\0\0\xff" * 2), b"IEND"]),
        b"P7\nTUPLTYPE GRAYSCALE\nMAXVAL 255\nWIDTH 2\nHEIGHT 1\nDEPTH 1\nENDHDR\n\0\xff",
        b"P1\n2 1\n1 0\nthe end",
        b"P2 2 1 255 0 255 the end",
        b"P5 2 1 255\n\0\xffPlain words",
    ):
        assert only(data).pixels.tolist() == [[0, 255]]


def test_a_valid_file_beyond_the_decoder_is_unsupported():
    info = struct.pack("<IiiHHIIiiII3I", 40, 2, 1, 1, 16, 3, 4, 0, 0, 0, 0, 0xF00, 0xF0, 0xF)
    assert refusal(b"BM" + struct.pack("<IxxxxI", 70, 66) + info + bytes(4)).code == "unsupported"
