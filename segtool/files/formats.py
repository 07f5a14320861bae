"""Tells an image's format from its first bytes."""

import os
import re
import zlib
from contextlib import suppress

HEAD_BYTES = 1032  # PDFium takes a header that starts anywhere in the first 1,024

_ZARR_METADATA_BYTES = 1 << 22

# Each format with the module that reads it.
READERS = {
    "PNG": "png", "JPEG": "jpeg", "TIFF": "tiff", "PDF": "pdf", "PNM": "pnm", "HEIC": "heic",
    "JPEG 2000": "jpeg2000", **dict.fromkeys(("BMP", "GIF", "WebP", "AVIF"), "web_formats"),
    "JPEG XL": "jxl_qoi", "QOI": "jxl_qoi", "PFM": "pfm", "FITS": "fits", "DICOM": "dicom",
    "CZI": "czi", "ND2": "nd2", "LIF": "lif", "MRC": "mrc", "NIfTI": "nifti",
    "OME-Zarr": "ome_zarr",
}  # fmt: skip
GZIP = b"\x1f\x8b"
GZIPPED = ("FITS", "MRC", "NIfTI")  # the formats that are commonly stored that way
REFUSED = {
    "camera raw": "develop it to TIFF first, for example with darktable or dcraw",
    **dict.fromkeys(("Photoshop", "OpenEXR", "DjVu"), "convert it to TIFF or PNG first"),
}
_SIGNATURES = {
    "DICOM": rb".{128}DICM",
    "camera raw": (
        rb"II\*\0.{4}CR|IIR[OS]|MMOR|IIU\0|FUJIFILMCCD|FOVb|\0MRM"
        rb"|II\x1a\0\0\0HEAP|.{4}ftypcrx "
    ),
    "PNG": rb"\x89PNG",
    "JPEG": rb"\xff\xd8\xff",
    "TIFF": rb"II[*+]\0|MM\0[*+]",
    "GIF": rb"GIF8[79]a",
    "WebP": rb"RIFF.{4}WEBP",
    "BMP": rb"BM.{12}[\x0c\x10\x28\x34\x38\x40\x6c\x7c]\0\0\0",
    "AVIF": rb".{4}ftyp(.{4}){0,8}?avi[fs]",
    "HEIC": rb".{4}ftyp(hei[cxms]|hev[cxms]|m[is]f1)",
    "JPEG 2000": rb"\0\0\0\x0cjP  \r\n\x87\n|\xff\x4f\xff\x51",
    "PNM": (
        rb"P[1-6](\s|#[^\r\n]*[\r\n])+(\d+(\s|#[^\r\n]*[\r\n])+\d|#[^\r\n]*\Z)"
        rb"|P7\s+(#|WIDTH|HEIGHT|DEPTH|MAXVAL|TUPLTYPE)"
    ),
    "PDF": rb"(\xef\xbb\xbf)?\s*%PDF-",
    "JPEG XL": rb"\xff\x0a|\0\0\0\x0cJXL ",
    "Photoshop": rb"8BPS\0",
    "OpenEXR": rb"v/1\x01",
    "DjVu": rb"AT&TFORM",
    "FITS": rb"SIMPLE  =",
    "PFM": rb"P[Ff]\s+\d+\s+\d+\s",
    "QOI": rb"qoif\0",
    "CZI": rb"ZISRAWFILE",
    "ND2": rb"\xda\xce\xbe\x0a",
    "LIF": rb"\x70\0\0\0.{4}\x2a.{4}<\0L\0M\0S\0",
    "NIfTI": rb"(\x5c\x01\0\0|\0\0\x01\x5c).{340}n\+1\0|(\x1c\x02\0\0|\0\0\x02\x1c)n\+2\0",
    "MRC": rb".{12}(.\0\0\0|\0\0\0.).{192}MAP[ \0]",
}
_PATTERNS = {name: re.compile(pattern, re.DOTALL) for name, pattern in _SIGNATURES.items()}
_IMAGE_NAME = re.compile(
    r"\.(png|jpe?g|jfif|tiff?|bmp|gif|webp|avif|hei[cf]|jp2|j2k|p[bgpna]m|pdf|dcm|tga|pcx|ico)\Z",
    re.IGNORECASE,
)


def format_of(head: bytes, named: bool = False) -> str | None:
    """Return the format of a file that starts with `head`, or None.

    Only a file that the user `named` may be a PDF behind other bytes, since an archive can be too.
    """
    if head.startswith(GZIP):
        with suppress(zlib.error):
            inner = zlib.decompressobj(31).decompress(head, HEAD_BYTES)
            return next((name for name in GZIPPED if _PATTERNS[name].match(inner)), None)
    found = next((name for name, pattern in _PATTERNS.items() if pattern.match(head)), None)
    return found or ("PDF" if named and b"%PDF-" in head else None)


def named_like_image(name: str) -> bool:
    return _IMAGE_NAME.search(name) is not None


def named_like_volume(name: str) -> bool:
    return re.search(r"\.(czi|nd2|lif|mrcs?|nii(\.gz)?)\Z", name, re.IGNORECASE) is not None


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
