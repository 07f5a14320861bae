"""From the samples of one TIFF page to gray, as a viewer shows them."""

from typing import Any, BinaryIO

import numpy as np
import tifffile
from imagecodecs import tiff_decode

from segtool.files import color_notes, fax
from segtool.files.color_notes import noted
from segtool.files.frame import ReadOptions, corrupt, truncated, unsupported
from segtool.files.readers.headers import claimed_sizes

_MIN_IS_WHITE = 0
_MIN_IS_BLACK = 1
_RGB = 2
_PALETTE = 3
_MASK = 4
_CMYK = 5
_YCBCR = 6
_LAB = 8
_LOG_LUV = 32845
_PREMULTIPLIED = 1
_STRAIGHT = 2
_PLANAR = 2
_OLD_JPEG = 6
_JPEG = 7
_APERIO_YCC = 33003
_LARGEST_BOX = 4096  # pixels on a side


def colors_of(page: Any) -> int:
    return {_RGB: 3, _YCBCR: 3, _LAB: 3, _LOG_LUV: 3, _CMYK: 4}.get(page.photometric, 1)


def planes_of(page: Any) -> int:
    """Return how many separate channels a gray page holds. Gray with alpha is one."""
    return page.samplesperpixel if colors_of(page) == 1 and _alpha_kind(page) is None else 1


def _alpha_kind(page: Any) -> int | None:
    kind = page.extrasamples[0] if page.extrasamples else None
    return kind if kind in (_PREMULTIPLIED, _STRAIGHT) else None


def _is_for_display(page: Any) -> bool:
    """Return whether a palette only colors measured values, as in a microscope's files."""
    makers = ("imagej", "ome", "lsm", "stk", "fluoview", "micromanager", "metaseries")
    return any(getattr(page.parent, f"is_{maker}") for maker in makers)


def may_hide_a_channel(page: Any) -> bool:
    """Return whether a page's alpha may be a fourth channel, which tifffile tags so by default."""
    is_array = page.is_shaped or page.parent.is_ome
    is_unlike_a_picture = page.planarconfig == _PLANAR or np.max(page.bitspersample) > 8
    return bool(page.photometric == _RGB and _alpha_kind(page) and is_array and is_unlike_a_picture)


def is_like_alpha(page: Any, values: np.ndarray) -> bool:
    """A picture is opaque in places, and has few pixels that are partly transparent."""
    values, white = _with_white(values, int(np.max(page.bitspersample)))
    opaque = np.count_nonzero(values == white)
    return bool(opaque > np.count_nonzero(values) / 2)


def needs_libtiff(page: Any) -> bool:
    """Return whether a page is old JPEG, LogLuv or subsampled YCbCr, which tifffile lacks."""
    is_plain_ycbcr = page.photometric == _YCBCR and page.compression != _JPEG
    return is_plain_ycbcr or page.compression == _OLD_JPEG or page.photometric == _LOG_LUV


def stays_ycc(page: Any, file: BinaryIO) -> bool:
    """Aperio's JPEG 2000 may be YCbCr, which the decoder converts only if it is subsampled."""
    if page.compression != _APERIO_YCC or page.samplesperpixel != 3 or page.bitspersample != 8:
        return False
    pieces = zip(page.dataoffsets, page.databytecounts, strict=False)
    file.seek(next((start for start, length in pieces if length), 0))
    head = file.read(51)  # to the end of the marker SIZ, which has each component's steps
    return head.startswith(b"\xff\x4f\xff\x51") and head[46:48] == b"\1\1"


def rgb_of_ycc(samples: np.ndarray) -> np.ndarray:
    from PIL import Image

    size = samples.shape[1], len(samples)
    return np.array(Image.frombytes("YCbCr", size, samples.tobytes()).convert("RGB"))


def check_buffers(page: Any, reading: ReadOptions, in_boxes: bool = False) -> None:
    width, height = page.imagewidth, page.imagelength
    reading.check_size(width, height, in_boxes=in_boxes)
    if in_boxes and reading.max_box_pixels > reading.max_pixels:
        width, height = min(width, _LARGEST_BOX), min(height, _LARGEST_BOX)
    reading.check_buffer(width, height, page.imagedepth * page.samplesperpixel)
    if page.is_tiled:
        reading.check_buffer(page.tilewidth, page.tilelength, page.tiledepth * page.samplesperpixel)


def check_claims(
    page: Any, file: BinaryIO, pieces: list[tuple[int, int]], reading: ReadOptions
) -> None:
    """Check the sizes that the images in some strips or tiles claim for themselves."""
    if page.compression in tifffile.TIFF.IMAGE_COMPRESSIONS and page.compression != _OLD_JPEG:
        for start, length in pieces:
            for size in claimed_sizes(file, start) if length else ():
                reading.check_buffer(*size)


def interleaved(planes: np.ndarray) -> np.ndarray:
    """Convert tifffile's five axes to (depth, height, width, samples)."""
    return planes[0] if planes.shape[0] == 1 else np.moveaxis(planes[..., 0], 0, -1)


def stored_samples(page: Any, file: BinaryIO, file_size: int, reading: ReadOptions) -> np.ndarray:
    """Return the page as (depth, height, width, samples)."""
    check_buffers(page, reading)
    # Decoders fill in what is missing. tifffile, too, drops a tag that lies beyond the end.
    pieces = list(zip(page.dataoffsets, page.databytecounts, strict=False))
    if not pieces or any(offset + length > file_size for offset, length in pieces):
        raise truncated()
    check_claims(page, file, pieces, reading)
    if needs_libtiff(page):
        file.seek(0)
        rgba = tiff_decode(file.read(), index=page.index, asrgb=True)
        flips = (page.tags.valueof(274, 1) - 1) % 4  # libtiff does half of the turning; undo it
        return rgba[None, :: -1 if flips > 1 else 1, :: -1 if flips in (1, 2) else 1, :3]
    if len(pieces) < np.prod(page.chunked) or page.dtype is None:
        raise corrupt("a page's strips or samples are not all described")
    if page.compression in fax.COMPRESSIONS:
        coded = [(file.seek(offset), file.read(length))[1] for offset, length in pieces]
        return fax.decode_page(page, coded)[None, ..., None]
    if page.compression not in tifffile.TIFF.DECOMPRESSORS:
        name = getattr(page.compression, "name", page.compression)
        raise unsupported(
            f"TIFF compression {name}", "recompress it, for example with tiffcp -c zip"
        )
    return interleaved(page.asarray(squeeze=False, maxworkers=1))


def gray_of(page: Any, samples: np.ndarray, reading: ReadOptions) -> np.ndarray:
    """Convert samples of shape (height, width, samples) to gray, as a viewer shows them."""
    kind, colors = page.photometric, colors_of(page)
    if needs_libtiff(page):
        return reading.gray(samples)
    if samples.dtype.kind == "c" or kind not in (*range(_YCBCR + 1), _LAB):
        raise unsupported("this kind of TIFF sample", "convert the file to gray or RGB first")
    if kind == _LAB:
        return reading.gray(samples[..., 0])
    if kind == _RGB and isinstance(reading.channel, int) and reading.channel > colors:
        reading.check_channels(samples.shape[2])
        chosen = samples[..., reading.channel - 1]
        return np.dstack([chosen, samples]) if reading.all_channels else chosen
    if kind == _RGB and samples.shape[2] > colors and not _alpha_kind(page):
        gray = reading.gray(samples[..., :colors])  # the other samples are channels to measure
        if not reading.all_channels:
            return gray
        return noted(np.dstack([gray, samples[..., colors:]]), color_notes.colors_of(gray))
    alpha_kind = _alpha_kind(page) if samples.shape[2] > colors else None
    samples = samples[..., : colors + (alpha_kind is not None)]
    if kind == _PALETTE and not _is_for_display(page):
        return _look_up_colors(page, samples, reading)
    samples, white = _with_white(samples, int(np.max(page.bitspersample)))
    color, alpha = samples[..., :colors], samples[..., colors:]
    if kind == _MIN_IS_WHITE and not (page.parent.is_imagej and page.bitspersample > 1):
        color = ~color if samples.dtype.kind == "i" else white - color
    elif kind == _CMYK:
        light = (white - color[..., :3].astype(np.float32)) * (
            1 - color[..., 3:] / np.float32(white)
        )
        color = (light if samples.dtype.kind == "f" else light + 0.5).astype(samples.dtype)
    if alpha_kind == _PREMULTIPLIED:
        return reading.gray(
            np.minimum(color, alpha) + (white - alpha)
            if samples.dtype.kind != "f"
            else color + 1 - alpha
        )
    return reading.gray(np.concatenate([color, alpha], axis=2) if alpha_kind else color, white)


def _with_white(samples: np.ndarray, bits: int) -> tuple[np.ndarray, float]:
    """Return the samples and their white. Fewer than 8 bits are widened to 8, as in PNG."""
    if samples.dtype.kind == "f":
        return samples, 1.0
    if bits == 1:
        return samples.astype(np.uint8) * np.uint8(255), 255
    if bits < 8:
        return (samples.astype(np.uint16) * 255 // (2**bits - 1)).astype(np.uint8), 255
    return samples, 2 ** (bits - (samples.dtype.kind == "i")) - 1


def _look_up_colors(page: Any, samples: np.ndarray, reading: ReadOptions) -> np.ndarray:
    if page.colormap is None:
        raise corrupt("its palette is missing")
    # The standard asks for 16-bit colors; some writers store 8-bit ones.
    palette = page.colormap.T >> (8 if page.colormap.max() > 255 else 0)
    grays = reading.gray(palette.astype(np.uint8)[None])[0]
    gray = grays[samples[..., 0].astype(np.uint16, copy=False)]
    if samples.shape[2] == 1:
        return gray
    alpha, planes = samples[..., 1].astype(np.uint8), np.moveaxis(np.atleast_3d(gray), 2, 0)
    opaque = np.dstack([ReadOptions().gray(np.dstack([plane, alpha])) for plane in planes])
    return opaque.reshape(gray.shape).view(gray.dtype)
