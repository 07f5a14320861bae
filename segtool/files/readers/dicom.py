"""DICOM, with the `dicom` extra. Of its many fields, only those that describe pixels are read."""

import io
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from typing import Any, BinaryIO

import imagecodecs
import numpy as np

from segtool.calibration import Calibration
from segtool.errors import SegtoolError
from segtool.files.frame import Frame, ReadOptions, corrupt, truncated, unsupported
from segtool.files.readers.headers import claimed_sizes
from segtool.lazy import extra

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
        axis = "T" if "FrameTime" in image or "FrameTimeVector" in image else "Z"
        found = [
            Frame(
                width,
                height,
                24,
                partial(_decode, pydicom, image, index, reading),
                plane={axis: index + 1} if count > 1 else None,
                calibration=_calibration(image, index),
            )
            for index in range(count)
        ]
    yield found


@contextmanager
def _discreetly() -> Iterator[None]:
    """pydicom's messages can quote a field, and so a patient's name. None of them gets out."""
    try:
        with warnings.catch_warnings(action="ignore"):
            yield
    except (SegtoolError, MemoryError):
        raise
    except NotImplementedError:
        raise unsupported(
            "this DICOM encoding", "convert it first, for example with gdcmconv --raw"
        ) from None
    except Exception as error:
        raise corrupt(f"{type(error).__name__} in its DICOM fields or pixels") from None


def _kind(header: Any) -> str:
    return str(getattr(header.file_meta.get("MediaStorageSOPClassUID"), "name", "Image"))


def _field(image: Any, index: int, group: str, name: str) -> Any:
    """Return an enhanced file keeps its fields in groups, for each frame or for all."""
    own = image.get("PerFrameFunctionalGroupsSequence", [])[index : index + 1]
    for groups in (*own, *image.get("SharedFunctionalGroupsSequence", [])):
        for item in groups.get(group, []):
            if item.get(name) is not None:
                return item.get(name)
    return image.get(name)


def _calibration(image: Any, index: int) -> Calibration | None:
    measure = partial(_field, image, index, "PixelMeasuresSequence")
    down, across = measure("PixelSpacing") or image.get("ImagerPixelSpacing") or (None, None)
    depth = measure("SpacingBetweenSlices") or measure("SliceThickness")
    return Calibration.of(across, down, depth, "mm")


def _decode(pydicom: Any, image: Any, index: int, reading: ReadOptions) -> np.ndarray:
    with _discreetly():
        stored, kind = _stored(pydicom, image, index, reading), image.PhotometricInterpretation
        if kind == "PALETTE COLOR":
            return reading.gray(pydicom.pixels.apply_color_lut(stored, image))
        if stored.ndim == 3:
            return reading.gray(stored, 2**image.BitsStored - 1)
        if kind == "MONOCHROME1":  # low values are white
            stored = (2**image.BitsStored - 1 if stored.dtype.kind == "u" else -1) - stored
        rescale = partial(_field, image, index, "PixelValueTransformationSequence")
        slope, zero = float(rescale("RescaleSlope") or 1), float(rescale("RescaleIntercept") or 0)
    if slope == 1 and zero == 0:
        return reading.gray(stored)
    values = stored * slope + zero
    is_integer = stored.dtype.kind != "f" and slope.is_integer() and zero.is_integer()
    fits = is_integer and np.abs(values).max() < 2**15
    return reading.gray(
        values.astype(np.int16 if fits else np.float64 if is_integer else np.float32)
    )


def _stored(pydicom: Any, image: Any, index: int, reading: ReadOptions) -> np.ndarray:
    syntax = image.file_meta.TransferSyntaxUID
    if syntax.is_compressed:
        count = int(image.get("NumberOfFrames") or 1)
        coded = pydicom.encaps.get_frame(image.PixelData, index, number_of_frames=count)
        for size in claimed_sizes(io.BytesIO(coded)):
            reading.check_buffer(*size)
        if coded.startswith(b"\xff\xd8") and (
            image.BitsStored > 8 or not pydicom.pixels.get_decoder(syntax).is_available
        ):
            # Deep and lossless JPEG, and JPEG-LS, for which pydicom would need plug-ins.
            decode = (
                imagecodecs.jpegls_decode if "JPEG-LS" in syntax.name else imagecodecs.jpeg8_decode
            )
            values = decode(coded)
            spare = 8 * values.itemsize - image.BitsStored
            return (
                (values << spare).view(f"i{values.itemsize}") >> spare
                if image.PixelRepresentation
                else values
            )
        if not pydicom.pixels.get_decoder(syntax).is_available:
            raise NotImplementedError
    return np.asarray(pydicom.pixels.pixel_array(image, index=index))
