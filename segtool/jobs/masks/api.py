"""`segtool.run` and `segtool.segment`."""

from collections.abc import Iterable, Iterator
from typing import Any, overload

import numpy as np
from numpy.typing import ArrayLike

from segtool.batch.calling import Path, paths_of, process_array, results_of
from segtool.batch.plan import plan_batch
from segtool.jobs.masks.job import MASKS
from segtool.pipeline.result import Result
from segtool.pipeline.stack_result import StackResult
from segtool.settings.configure import configure
from segtool.sinks.base import FileResult


def run(
    inputs: Path | Iterable[Path], output: Path = "segmented", method: str = "auto", **options: Any
) -> Iterator[FileResult]:
    """Run a batch as ``segtool METHOD`` does, and write the same bytes.

    The options and the inputs are checked at once. The files are processed as you iterate, and
    the batch's own tables appear after the last.

    Parameters
    ----------
    inputs : path or iterable of paths
        Image files, and folders to search for them.
    output : path, default "segmented"
        The folder for masks and reports. With one input, it can also be a file name.
    method : str, default "auto"
        The thresholding method. ``segtool methods`` lists them all.
    **options
        The options of the command line, with ``_`` in place of ``-``, such as ``resume=True`` or
        ``table="all.csv"``. ``volume=True`` is ``--3d``. Nothing is printed, so ``json``,
        ``quiet`` and ``verbose`` have no effect.

    Returns
    -------
    iterator of FileResult
        For each file in order, its ``report``, and whether ``resume`` has ``skipped`` it. A file
        that fails has the ``status`` "error" in its report, and the others go on.

    Raises
    ------
    ValueError
        If the method or an option is unknown, a value is not valid, or no image is found.
    segtool.errors.SegtoolError
        During iteration, if the batch has to stop, as on a full disk. After the last file, if a
        folder could not be searched, a file is missing from a table of the batch, or with
        ``strict=True`` a file has a warning.

    Examples
    --------
    >>> import segtool
    >>> for done in segtool.run("scans", "masks", "sauvola", window=51):  # doctest: +SKIP
    ...     print(done.report["input"]["path"], done.report["status"])
    """
    config = configure(method, options | {"output": output})
    return results_of(plan_batch(MASKS, paths_of(inputs), config))


@overload
def segment(image: ArrayLike, method: str = ..., *, axes: None = ..., **options: Any) -> Result: ...
@overload
def segment(image: ArrayLike, method: str = ..., *, axes: str, **options: Any) -> StackResult: ...
def segment(
    image: ArrayLike,
    method: str = "auto",
    *,
    axes: str | None = None,
    roi: ArrayLike | None = None,
    channel: str | int | None = None,
    measure: bool | None = None,
    labels: bool | None = None,
    pixel_size: str | None = None,
    **options: Any,
) -> Result | StackResult:
    """Turn an image into a black-and-white mask.

    Parameters
    ----------
    image : array_like or Page
        Gray pixels of shape (height, width), RGB or RGBA pixels of shape (height, width, 3 or 4),
        a stack whose `axes` are given, or a page from `segtool.read`. Any integer, float or
        boolean type will do. It is never changed.
    method : str, default "auto"
        The thresholding method. ``segtool methods`` lists them all.
    axes : str, optional
        A letter for each axis of a stack, such as "ZYX" or "TCYX". S is for the samples of RGB.
    roi : array_like or path, optional
        A region of interest of a plane's size. Pixels where it is zero become background.
    channel : str or int, optional
        How a color image is converted to gray: a name such as "red" or "hematoxylin", or the
        number of a channel, counted from 1. The default is "luma".
    measure : bool, optional
        Measure each object, and give the table in ``objects``.
    labels : bool, optional
        Number the objects in ``labels``. ``measure=True`` and ``split=True`` do that too.
    pixel_size : str, optional
        The size of a pixel for the measurements, such as "0.65um". By default it is the
        calibration of a page that has one.
    **options
        The other options of the command line, with ``_`` in place of ``-``, such as ``window=51``,
        ``whole_stack=True`` or ``config="nuclei.toml"``. ``volume=True`` is ``--3d``.

    Returns
    -------
    Result, or StackResult for a stack
        The ``mask``, which is True where white, and the ``foreground``, which is True on objects,
        with the ``threshold``, ``details`` and ``warnings``.

    Raises
    ------
    ValueError
        If the method or an option is unknown, or a value or the array's shape is not valid.

    Examples
    --------
    >>> import segtool
    >>> segtool.segment([[10, 20, 200, 210]], "otsu")
    <Result 4×1, 50.0% foreground, threshold={'gray': 20}>
    """
    named = {"axes": axes, "roi": roi, "channel": channel, "pixel_size": pixel_size}
    named |= {"measure": _truth(measure), "labels": _truth(labels)}
    config = configure(method, options | named, scopes=("pixels",))
    results = process_array(MASKS, image, config, channel)
    return StackResult(results, config.axes, np.shape(image)) if config.axes else results[0]


def _truth(value: object) -> bool | None:
    """`measure` and `labels` take any value as true or false, and not only a boolean."""
    return None if value is None else bool(value)
