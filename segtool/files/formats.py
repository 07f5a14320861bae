"""Tells an image's format from its first bytes."""

import os
import re
import zlib
from contextlib import suppress
from typing import NamedTuple

HEAD_BYTES = 1032  # PDFium takes a header that starts anywhere in the first 1,024

_ZARR_METADATA_BYTES = 1 << 22

GZIP = b"\x1f\x8b"
RAW_ADVICE = "develop it to TIFF first, for example with darktable or dcraw"
_CONVERT = "convert it to TIFF or PNG first"


class Format(NamedTuple):
    reader: str  # the module that reads it; one without is refused, with the `advice`
    suffixes: str  # a file with one of these that cannot be read is an error, and not passed over
    signature: bytes = rb"(?!)"
    may_be_gzipped: bool = False
    advice: str = ""


# The first whose signature matches wins.
FORMATS = {
    "DICOM": Format("dicom", "dcm", rb".{128}DICM"),
    "camera raw": Format(
        "",
        "",
        rb"II\*\0.{4}CR|IIR[OS]|MMOR|IIU\0|FUJIFILMCCD|FOVb|\0MRM"
        rb"|II\x1a\0\0\0HEAP|.{4}ftypcrx ",
        advice=RAW_ADVICE,
    ),
    "PNG": Format("png", "png", rb"\x89PNG"),
    "JPEG": Format("jpeg", "jpg jpeg jfif", rb"\xff\xd8\xff"),
    "TIFF": Format("tiff.frames", "tif tiff svs ndpi qptiff", rb"II[*+]\0|MM\0[*+]"),
    "GIF": Format("web_formats", "gif", rb"GIF8[79]a"),
    "WebP": Format("web_formats", "webp", rb"RIFF.{4}WEBP"),
    "BMP": Format("web_formats", "bmp", rb"BM.{12}[\x0c\x10\x28\x34\x38\x40\x6c\x7c]\0\0\0"),
    "AVIF": Format("web_formats", "avif", rb".{4}ftyp(.{4}){0,8}?avi[fs]"),
    "HEIC": Format("heic", "heic heif", rb".{4}ftyp(hei[cxms]|hev[cxms]|m[is]f1)"),
    "JPEG 2000": Format("jpeg2000", "jp2 j2k", rb"\0\0\0\x0cjP  \r\n\x87\n|\xff\x4f\xff\x51"),
    "PNM": Format(
        "pnm",
        "pbm pgm ppm pnm pam",
        rb"P[1-6](\s|#[^\r\n]*[\r\n])+(\d+(\s|#[^\r\n]*[\r\n])+\d|#[^\r\n]*\Z)"
        rb"|P7\s+(#|WIDTH|HEIGHT|DEPTH|MAXVAL|TUPLTYPE)",
    ),
    "PDF": Format("pdf.frames", "pdf", rb"(\xef\xbb\xbf)?\s*%PDF-"),
    "JPEG XL": Format("jxl_qoi", "jxl", rb"\xff\x0a|\0\0\0\x0cJXL "),
    "Photoshop": Format("", "", rb"8BPS\0", advice=_CONVERT),
    "OpenEXR": Format("", "", rb"v/1\x01", advice=_CONVERT),
    "DjVu": Format("", "", rb"AT&TFORM", advice=_CONVERT),
    "TGA, PCX or ICO": Format("", "tga pcx ico"),
    "FITS": Format("fits", "fits fits.gz", rb"SIMPLE  =", True),
    "PFM": Format("pfm", "pfm", rb"P[Ff]\s+\d+\s+\d+\s"),
    "QOI": Format("jxl_qoi", "qoi", rb"qoif\0"),
    "CZI": Format("czi", "czi", rb"ZISRAWFILE"),
    "ND2": Format("nd2", "nd2", rb"\xda\xce\xbe\x0a"),
    "LIF": Format("lif", "lif", rb"\x70\0\0\0.{4}\x2a.{4}<\0L\0M\0S\0"),
    "NIfTI": Format(
        "nifti",
        "nii nii.gz",
        rb"(\x5c\x01\0\0|\0\0\x01\x5c).{340}n\+1\0|(\x1c\x02\0\0|\0\0\x02\x1c)n\+2\0",
        True,
    ),
    "MRC": Format("mrc", "mrc mrcs", rb".{12}(.\0\0\0|\0\0\0.).{192}MAP[ \0]", True),
    "OME-Zarr": Format("ome_zarr", ""),
}
_PATTERNS = {name: re.compile(each.signature, re.DOTALL) for name, each in FORMATS.items()}
_SUFFIXES = tuple(f".{suffix}" for each in FORMATS.values() for suffix in each.suffixes.split())


def format_of(head: bytes, named: bool = False) -> str | None:
    """Return the format of a file that starts with `head`, or None.

    Only a file that the user `named` may be a PDF behind other bytes, since an archive can be too.
    """
    if head.startswith(GZIP):
        with suppress(zlib.error):
            inner = zlib.decompressobj(31).decompress(head, HEAD_BYTES)
            packed = (name for name, each in FORMATS.items() if each.may_be_gzipped)
            return next((name for name in packed if _PATTERNS[name].match(inner)), None)
    found = next((name for name, pattern in _PATTERNS.items() if pattern.match(head)), None)
    return found or ("PDF" if named and b"%PDF-" in head else None)


def named_like_image(name: str) -> bool:
    return name.lower().endswith(_SUFFIXES)


def is_zarr_image(path: str) -> bool:
    """Return whether a folder is one OME-Zarr image. A plate is a folder of such images."""
    if not os.path.isdir(path):
        return False
    for name in (os.path.join(path, each) for each in ("zarr.json", ".zattrs", ".zarray")):
        if os.path.isfile(name):
            with suppress(OSError), open(name, "rb") as file:
                # Consolidated metadata repeats the attributes of the images below a plate.
                text = file.read(_ZARR_METADATA_BYTES).partition(b'"consolidated_metadata"')[0]
                if b'"multiscales"' in text:
                    return True
                is_collection = re.search(rb'"(plate|well|bioformats2raw.layout)"', text)
                is_named = path.rstrip("/" + os.sep).lower().endswith(".zarr")
                return is_named and not is_collection and not _is_empty_group(text)
    return False


def _is_empty_group(text: bytes) -> bool:
    """Tell a mere group from a bare array or ruined metadata, which reading will report."""
    return b'"shape"' not in text and (text.rstrip().endswith((b"}", b",")))


def read_head(path: str) -> bytes:
    # Without blocking, in case the name is a pipe's.
    handle = os.open(path, os.O_RDONLY | getattr(os, "O_NONBLOCK", 0) | getattr(os, "O_BINARY", 0))
    try:
        return os.read(handle, HEAD_BYTES)
    finally:
        os.close(handle)
