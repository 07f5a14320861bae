"""DICOM, with the `dicom` extra. Of its many fields, only those that describe pixels are read."""

import io
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from typing import Any, BinaryIO

import imagecodecs
import numpy as np

from segtool.core.lazy import extra
from segtool.errors import SegtoolError, loading_error
from segtool.files.frame import (
    Frame,
    ReadOptions,
    corrupt,
    ignored_warnings,
    truncated,
    unsupported,
)
from segtool.files.named_axes import Index, Series, frames_of
from segtool.files.readers.dicom_geometry import calibrations, frame_field, frame_indices
from segtool.files.readers.headers import claimed_sizes

_PIXEL_FIELDS = ("PixelData", "FloatPixelData", "DoubleFloatPixelData")
_LARGE_FIELD = 1 << 16  # bytes: these are not read until they are used
_NO_PIXELS = "a DICOM file with no image in it", "leave it out"


def frames(file: BinaryIO, reading: ReadOptions) -> Iterator[list[Frame]]:
    pydicom = extra("pydicom", "dicom", "reading DICOM")
    with _discreetly():
        header = pydicom.dcmread(file, stop_before_pixels=True, defer_size=_LARGE_FIELD)
        if "Rows" not in header:
            raise (
                truncated()
                if not file.read(1) and "Image" in _kind(header)
                else unsupported(*_NO_PIXELS)
            )
        width, height, count = header.Columns, header.Rows, int(header.get("NumberOfFrames") or 1)
        reading.check_size(width, height)
        reading.check_pages(count)
        reading.check_buffer(width, height, header.get("SamplesPerPixel", 1))
        file.seek(0)
        image = pydicom.dcmread(file)
        if not any(field in image for field in _PIXEL_FIELDS):
            raise truncated()
        indices = frame_indices(image, count)
        all_sizes, warnings = calibrations(image, indices)
        coded = _coded_frames(pydicom, image, count)
    numbers = {tuple(index.values()): number for number, index in enumerate(indices)}

    def read(index: Index, reading: ReadOptions) -> np.ndarray:
        number = numbers[tuple(index.values())]
        with _discreetly():
            stored = _stored(pydicom, image, number, coded[number] if coded else None, reading)
            return _gray(pydicom, image, number, stored, reading)

    axes = {axis: 1 + max(index[axis] for index in indices) for axis in indices[0]}
    series = Series(axes, width, height, 24, read, stored=indices, warnings=warnings)
    pairs = zip(frames_of([series], reading), all_sizes, strict=True)
    yield [replace(frame, calibration=sizes) for frame, sizes in pairs]


@contextmanager
def _discreetly() -> Iterator[None]:
    """pydicom's messages can quote a field, and so a patient's name. None of them gets out."""
    try:
        with ignored_warnings("pydicom"):
            yield
    except (SegtoolError, MemoryError):
        raise
    except NotImplementedError:
        raise unsupported(
            "this DICOM encoding", "convert it first, for example with gdcmconv --raw"
        ) from None
    except Exception as error:
        cause = f"{type(error).__name__} in its DICOM fields or pixels"
        raise loading_error(error) or corrupt(cause) from None


def _kind(header: Any) -> str:
    return str(getattr(header.file_meta.get("MediaStorageSOPClassUID"), "name", "Image"))


def _coded_frames(pydicom: Any, image: Any, count: int) -> list[bytes]:
    """Split compressed data in one pass. With no offset table, each lookup would scan it all."""
    if not image.file_meta.TransferSyntaxUID.is_compressed:
        return []
    tables = [image.get(name) for name in ("ExtendedOffsetTable", "ExtendedOffsetTableLengths")]
    coded = list(
        pydicom.encaps.generate_frames(
            image.PixelData,
            number_of_frames=count,
            extended_offsets=tables if all(tables) else None,
        )
    )
    if len(coded) < count:
        raise truncated()
    image.PixelData = b""  # so that the data is held only once
    return coded


def _stored(
    pydicom: Any, image: Any, number: int, coded: bytes | None, reading: ReadOptions
) -> np.ndarray:
    """Return a frame's stored values, with any color as RGB."""
    if coded is None:
        return np.asarray(pydicom.pixels.pixel_array(image, index=number))
    sizes = claimed_sizes(io.BytesIO(coded))
    if coded.startswith(b"\xff\xd8") and not sizes:
        raise corrupt("a frame's JPEG stream has no size")
    for size in sizes:
        reading.check_buffer(*size)
    syntax = image.file_meta.TransferSyntaxUID
    decoder = pydicom.pixels.get_decoder(syntax)
    if coded.startswith(b"\xff\xd8") and (image.BitsStored > 8 or not decoder.is_available):
        return _decode_jpeg(pydicom, image, coded)
    if not decoder.is_available:
        raise NotImplementedError
    options = pydicom.pixels.as_pixel_options(image, number_of_frames=1, pixel_keyword="PixelData")
    options.pop("extended_offsets", None)
    return np.asarray(decoder.as_array(pydicom.encaps.encapsulate([coded]), **options)[0])


def _decode_jpeg(pydicom: Any, image: Any, coded: bytes) -> np.ndarray:
    """Decode deep JPEG, lossless JPEG or JPEG-LS, for which pydicom would need plug-ins."""
    kind, name = image.PhotometricInterpretation, image.file_meta.TransferSyntaxUID.name
    if "JPEG-LS" in name:
        values = imagecodecs.jpegls_decode(coded)
    elif "Lossless" in name and image.SamplesPerPixel == 3:
        values = imagecodecs.jpeg8_decode(coded, colorspace="RGB", outcolorspace="RGB")
    else:
        values, kind = imagecodecs.jpeg8_decode(coded), ""  # it has converted any color itself
    if values.ndim == 3 and values.shape[:2] != (image.Rows, image.Columns):
        values = np.moveaxis(values, 0, 2)  # stored plane by plane
    if kind.startswith("YBR_FULL"):
        return np.asarray(pydicom.pixels.convert_color_space(values, "YBR_FULL", "RGB"))
    spare = 8 * values.itemsize - image.BitsStored
    is_signed = image.PixelRepresentation
    return (values << spare).view(f"i{values.itemsize}") >> spare if is_signed else values


def _gray(
    pydicom: Any, image: Any, number: int, stored: np.ndarray, reading: ReadOptions
) -> np.ndarray:
    kind = image.PhotometricInterpretation
    if kind == "PALETTE COLOR":
        return reading.gray(pydicom.pixels.apply_color_lut(stored, image))
    if stored.ndim == 3:
        return reading.gray(stored, 2**image.BitsStored - 1)
    padding = _padding(image, stored)
    if image.get("ModalityLUTSequence"):
        values = pydicom.pixels.apply_modality_lut(stored, image)
        if kind == "MONOCHROME1":
            values = 2 ** image.ModalityLUTSequence[0].LUTDescriptor[2] - 1 - values
    else:
        if kind == "MONOCHROME1":  # low values are white
            stored = (2**image.BitsStored - 1 if stored.dtype.kind == "u" else -1) - stored
        values = _rescaled(image, number, stored)
    gray = reading.gray(values)
    return gray if padding is None else np.ma.MaskedArray(gray, padding)


def _padding(image: Any, stored: np.ndarray) -> np.ndarray | None:
    """Return where a frame is padding, such as the corners around a CT scan, if it has any."""
    prefix = {"f": "Float" if stored.itemsize == 4 else "DoubleFloat"}.get(stored.dtype.kind, "")
    limits = [image.get(f"{prefix}PixelPadding{name}") for name in ("Value", "RangeLimit")]
    limits = [limit for limit in limits if isinstance(limit, int | float)]
    if stored.dtype.kind == "i":  # some writers store a negative value as an unsigned one
        limits = [limit - 65536 if limit > 32767 else limit for limit in limits]
    if not limits:
        return None
    padding = (stored >= min(limits)) & (stored <= max(limits))
    return padding if padding.any() else None


def _rescaled(image: Any, number: int, stored: np.ndarray) -> np.ndarray:
    field = partial(frame_field, image, number, "PixelValueTransformationSequence")
    slope, zero = float(field("RescaleSlope") or 1), float(field("RescaleIntercept") or 0)
    if dose := image.get("DoseGridScaling"):
        return stored * float(dose)
    if slope == 1 and zero == 0:
        return stored
    values = stored * slope + zero
    is_integer = stored.dtype.kind != "f" and slope.is_integer() and zero.is_integer()
    fits = is_integer and np.abs(values).max() < 2**15
    return values.astype(np.int16 if fits else np.float64 if is_integer else np.float32)
