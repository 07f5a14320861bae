"""`segtool.segment`."""

import warnings
from dataclasses import replace
from typing import Any, overload

import numpy as np
from numpy.typing import ArrayLike

from segtool.config import Config
from segtool.configure import configure
from segtool.files.arrays import TWO_PLANES, image_source, stack_source
from segtool.files.frame import ReadOptions
from segtool.files.named_files import with_files_open
from segtool.pipeline import process
from segtool.pipeline.result import Result
from segtool.pipeline.stack_result import StackResult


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
    results = results_for(image, config, channel)
    return StackResult(results, config.axes, np.shape(image)) if config.axes else results[0]


def results_for(image: Any, config: Config, channel: str | int | None) -> list[Result]:
    """Return the result of each plane of an array. `channel` is what the caller has named."""
    reading = ReadOptions.of(config)
    if config.roi is not None or config.from_labels is not None:
        config = with_files_open(config)
    if config.axes:
        source = stack_source(image, config.axes, replace(reading, max_pages=np.size(image)))
        return list(process(source, config, in_memory=True))
    # A model's own channel is for images with color, and a gray one has been converted already.
    channel = config.channel if np.ndim(image) == 3 else channel or "luma"
    (result,) = process(image_source(image, channel, reading.all_channels), config, in_memory=True)
    if np.shape(image)[2:] == (2,) and isinstance(channel, str):
        result.warnings.insert(0, {"code": "alpha", "message": TWO_PLANES})
        warnings.warn(TWO_PLANES, stacklevel=2)
    return [result]


def _truth(value: object) -> bool | None:
    """`measure` and `labels` take any value as true or false, and not only a boolean."""
    return None if value is None else bool(value)
