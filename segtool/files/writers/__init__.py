"""Encodes masks, one page at a time.

Each file carries the signature that `files/signatures.py` looks for. It carries no date, so the
same mask always gives the same bytes.
"""

from typing import BinaryIO

from segtool.files.writers.base import Contents, Writer


def open_writer(format: str, file: BinaryIO, contents: Contents) -> Writer:
    """Start a file in one of the `MASK_FORMATS`. Only that format's libraries are imported."""
    if format == "png":
        from segtool.files.writers.png import PngWriter

        return PngWriter(file)
    if format == "pbm":
        from segtool.files.writers.pbm import PbmWriter

        return PbmWriter(file)
    if format == "tiff":
        from segtool.files.writers.tiff.chain import Group4Writer

        return Group4Writer(file)
    if format == "pdf":
        from segtool.files.writers.pdf.masks import PdfToPdfWriter, PdfWriter

        return PdfToPdfWriter(file, contents) if contents.frames[0].pdf_page else PdfWriter(file)
    if format == "imagej":
        from segtool.files.writers.tiff.imagej import ImageJWriter

        return ImageJWriter(file, contents)
    from segtool.files.writers.tiff.ome import OmeTiffWriter

    return OmeTiffWriter(file, contents)
