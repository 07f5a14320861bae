"""Tells an image's format from its first bytes."""

import os
import re

HEAD_BYTES = 1032  # PDFium takes a header that starts anywhere in the first 1,024

# Each format with the module that reads it.
READERS = {
    "PNG": "png", "JPEG": "jpeg", "TIFF": "tiff", "PDF": "pdf", "PNM": "pnm", "HEIC": "heic",
    "JPEG 2000": "jpeg2000", **dict.fromkeys(("BMP", "GIF", "WebP", "AVIF"), "web_formats"),
    "JPEG XL": "jxl_qoi", "QOI": "jxl_qoi", "PFM": "pfm", "FITS": "fits", "DICOM": "dicom",
}  # fmt: skip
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
    found = next((name for name, pattern in _PATTERNS.items() if pattern.match(head)), None)
    return found or ("PDF" if named and b"%PDF-" in head else None)


def named_like_image(name: str) -> bool:
    return _IMAGE_NAME.search(name) is not None


def read_head(path: str) -> bytes:
    # Without blocking, in case the name is a pipe's.
    handle = os.open(path, os.O_RDONLY | getattr(os, "O_NONBLOCK", 0) | getattr(os, "O_BINARY", 0))
    try:
        return os.read(handle, HEAD_BYTES)
    finally:
        os.close(handle)
