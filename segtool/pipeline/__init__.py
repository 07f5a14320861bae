"""Segments one array: prepare it, threshold it, clean the mask, and measure its objects."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from segtool.calibration import UNCALIBRATED, Calibration, parse_pixel_size
from segtool.errors import MAX_PIXELS
from segtool.lazy import Deferred
from segtool.methods import find_method
from segtool.methods.definition import Method
from segtool.methods.diagnostics import Diagnostics
from segtool.methods.picture import Picture
from segtool.methods.result import InstanceMaps, MethodResult
from segtool.methods.settings import Settings, polarity_name
from segtool.methods.statistics.stacks import StackSummary
from segtool.pipeline.arrays import channels_of, cropped, gray_array
from segtool.pipeline.cleaning import clean
from segtool.pipeline.preparing import Prepared, prepare
from segtool.pipeline.result import Result

_labeling = Deferred("segtool.pipeline.labeling")
_measuring = Deferred("segtool.pipeline.measuring")


class Extras(NamedTuple):
    """What is known of a page besides its gray pixels, and what is wanted besides its mask."""

    channels: tuple[np.ndarray, ...] = ()  # its colors, or all channels of this plane of a stack
    calibration: Calibration | None = None
    labels: bool = False
    measure: bool = False


def segment(
    image: ArrayLike,
    method: str = "auto",
    *,
    roi: ArrayLike | None = None,
    channel: str | int = "luma",
    measure: bool = False,
    labels: bool = False,
    pixel_size: str | None = None,
    **options: Any,
) -> Result:
    """Turn an image into a black-and-white mask.

    Parameters
    ----------
    image : array_like or Page
        Gray pixels of shape (height, width), RGB or RGBA pixels of shape (height, width, 3 or 4),
        or a page from `segtool.read`. Any integer, float or boolean type will do. It is never
        changed.
    method : str, default "auto"
        The thresholding method. ``segtool methods`` lists them all.
    roi : array_like, optional
        A region of interest of the image's size. Pixels where it is zero become background.
    channel : str or int, default "luma"
        How a color image is converted to gray: a name such as "red" or "hematoxylin", or the
        number of a channel, counted from 1.
    measure : bool, default False
        Measure each object, and give the table in ``objects``.
    labels : bool, default False
        Number the objects in ``labels``. ``measure=True`` and ``split=True`` do that too.
    pixel_size : str, optional
        The size of a pixel for the measurements, such as "0.65um". By default it is the
        calibration of a page that has one.
    **options
        The method's command-line options, with ``_`` in place of ``-``, such as ``window=51`` or
        ``fill_holes=True``.

    Returns
    -------
    Result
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
    definition, diagnostics = find_method(method), Diagnostics()
    settings = definition.settings(options)
    pixels = gray_array(
        image, settings.channel_for(channel) if np.ndim(image) == 3 else channel, diagnostics
    )
    calibration = getattr(image, "calibration", None)
    if pixel_size is not None:
        calibration = parse_pixel_size(pixel_size).overriding(calibration)
    channels = channels_of(image) if measure or settings.model else ()
    extras = Extras(channels, calibration, labels=labels, measure=measure)
    page = pixels if getattr(image, "valid", None) is None else image
    return run_method(page, definition, settings, roi=roi, diagnostics=diagnostics, extras=extras)


def run_method(
    pixels: ArrayLike,
    method: Method,
    settings: Settings,
    *,
    roi: ArrayLike | None = None,
    diagnostics: Diagnostics | None = None,
    max_pixels: int = MAX_PIXELS,
    stack: StackSummary | None = None,
    extras: Extras | None = None,
) -> Result:
    """Do the work of `segment`, for a gray array and settings that are already checked."""
    diagnostics, extras = diagnostics or Diagnostics(), extras or Extras()
    page = prepare(pixels, settings, roi, diagnostics, max_pixels, extras.channels)
    found = _threshold(page, method, settings, diagnostics, stack)
    mask, dark = found.mask, found.dark
    for white, ignored in page.ignored.items():
        mask[ignored] = white
    clean(mask, dark, page.valid, settings)
    labels = objects = None
    if settings.split or settings.filters_size or extras.labels or extras.measure:
        labels, kept = _labeling.label_objects(
            mask != dark, found.instance_maps, page.valid, settings
        )
        mask = kept != dark
    if extras.measure:
        calibration = (extras.calibration or UNCALIBRATED).scaled(page.scale)
        objects = _measuring.measure_objects(
            labels, page.pixels, page.channels, page.valid, calibration
        )
    if page.padding is not None and not (settings.objects or found.chose_polarity):
        mask[page.padding] = False  # nobody has said which class is background; viewers show black
    if settings.invert:
        np.logical_not(mask, out=mask)
    are_black = dark != settings.invert
    return Result(
        mask,
        found.threshold,
        {**diagnostics.details, **found.details},
        diagnostics.warnings,
        objects,
        labels,
        valid_area=mask.size if page.valid is None else int(np.count_nonzero(page.valid)),
        polarity=polarity_name(are_black) if settings.objects or found.chose_polarity else None,
        scale=page.scale,
        objects_are_white=not are_black,
        padding=page.padding,
        debug_plots=diagnostics.debug_plots or [],
    )


def _threshold(
    page: Prepared,
    method: Method,
    settings: Settings,
    diagnostics: Diagnostics,
    stack: StackSummary | None,
) -> MethodResult:
    """Apply the method to the included pixels. All others become background."""
    dark = settings.objects != "bright"
    if page.included is not None and not page.included.any():
        diagnostics.warn(
            "empty", "every pixel is ignored, outside the region of interest or not finite"
        )
        return MethodResult(np.full(page.pixels.shape, dark), dark=dark)
    box, inside, included = cropped(page.pixels, page.included)
    channels = tuple(plane[box] for plane in page.channels)
    picture = Picture(
        inside, included, diagnostics, dark, scale=page.scale, stack=stack, channels=channels
    )
    result = method.apply(picture, settings)
    if page.included is None:
        return result
    mask = np.full(page.pixels.shape, result.dark)
    np.copyto(mask[box], result.mask, where=page.included[box])
    maps = result.instance_maps
    if maps is not None:
        (rows, columns), (height, width) = box, page.pixels.shape
        margins = (rows.start, height - rows.stop), (columns.start, width - columns.stop)
        maps = InstanceMaps(*(np.pad(plane, margins) for plane in maps))
    return result._replace(mask=mask, instance_maps=maps)
