"""`segtool.scan`."""

from collections.abc import Iterable
from typing import Any

from segtool.batch.calling import Path, paths_of, raise_failures, results_of
from segtool.batch.plan import plan_batch
from segtool.jobs.scanning.job import SCAN
from segtool.jobs.scanning.options import ScanConfig
from segtool.settings.configure import configure
from segtool.sinks.base import FileResult


def scan(
    inputs: Path | Iterable[Path], output: Path = "scanned", **options: Any
) -> list[FileResult]:
    """Turn scans and photos into PDF, as ``segtool scan`` does, and write the same bytes.

    Parameters
    ----------
    inputs : path or iterable of paths
        Images, PDFs, and folders to search for them. They are taken in natural order.
    output : path, default "scanned"
        A PDF that joins them all, or a folder in which each gets its own.
    **options
        The options of the command, with ``_`` in place of ``-``, such as ``ocr="eng"``,
        ``drop_blank=True`` or ``straighten=False``.

    Returns
    -------
    list of FileResult
        For each input its ``report``, whose pages say in their ``details`` what was done.

    Raises
    ------
    ValueError
        If an option is unknown or not valid, or Tesseract lacks a language.
    segtool.errors.SegtoolError
        If an input has failed. The others are done first, and ``resume=True`` will skip them.

    Examples
    --------
    >>> import segtool
    >>> segtool.scan("pages", "book.pdf", ocr="eng")  # doctest: +SKIP
    """
    config = configure(None, options | {"output": output}, kind=ScanConfig)
    done: list[FileResult] = []
    try:
        done.extend(results_of(plan_batch(SCAN, paths_of(inputs), config)))
    finally:  # the cause of a failure says more than that the book was not written
        raise_failures([each.report["error"] for each in done if each.report.get("error")])
    return done
