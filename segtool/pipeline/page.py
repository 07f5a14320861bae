"""The steps for one page, in their order."""

from dataclasses import replace

import numpy as np

from segtool.core.calibration import UNCALIBRATED
from segtool.core.source import Page
from segtool.methods import find_method
from segtool.methods.diagnostics import Diagnostics
from segtool.methods.picture import Picture
from segtool.methods.result import InstanceMaps, MethodResult
from segtool.methods.statistics.stacks import StackSummary
from segtool.options.config import Config, polarity_name
from segtool.pipeline.arrays import cropped
from segtool.pipeline.cleaning import clean
from segtool.pipeline.columns import measured_columns
from segtool.pipeline.preparing import Prepared, prepare
from segtool.pipeline.result import Result


def process_page(
    page: Page,
    config: Config,
    warnings: tuple[tuple[str, str], ...] = (),
    stack: StackSummary | None = None,
    found: MethodResult | None = None,
) -> Result:
    """Segment a page with the config's method, unless a job has `found` its mask already."""
    diagnostics = Diagnostics(config.explain, warnings)
    prepared = prepare(page, config, diagnostics)
    found = found or threshold(prepared, config, diagnostics, stack)
    mask, dark, valid = found.mask, found.dark, prepared.valid
    for white, ignored in prepared.ignored.items():
        mask[ignored] = white
    clean(mask, dark, valid, config)
    layers, tables = {}, {}
    if config.needs_labels:
        from segtool.pipeline.labeling import label_objects

        layers["objects"], kept = label_objects(mask != dark, found.instance_maps, valid, config)
        mask = kept != dark
    if config.measure:
        from segtool.pipeline.measuring import properties_of

        shown = Page(prepared.pixels, channels=prepared.channels, valid=valid)
        properties = properties_of(layers["objects"], shown, prepared.calibration or UNCALIBRATED)
        tables["objects"] = [measured_columns(properties)]
    if prepared.padding is not None and not (config.polarity or found.chose_polarity):
        mask[prepared.padding] = False  # either class may be the background; viewers show black
    if config.invert:
        np.logical_not(mask, out=mask)
    result = result_of(page, prepared, found._replace(mask=mask), diagnostics, config)
    return replace(result, layers=layers, tables=tables)


def result_of(
    page: Page, prepared: Prepared, found: MethodResult, diagnostics: Diagnostics, config: Config
) -> Result:
    are_black, valid = found.dark != config.invert, prepared.valid
    return Result(
        found.mask,
        found.threshold,
        {**diagnostics.details, **found.details},
        diagnostics.warnings,
        polarity=polarity_name(are_black) if config.polarity or found.chose_polarity else None,
        scale=prepared.scale,
        objects_are_white=not are_black,
        valid_area=found.mask.size if valid is None else int(np.count_nonzero(valid)),
        padding=prepared.padding,
        plane=page.plane,
        dtype=page.pixels.dtype.name,
        dpi=prepared.dpi,
        calibration=prepared.calibration,
        debug_plots=diagnostics.debug_plots or [],
        source=page if config.explain else None,
    )


def warn_of_no_pixels(diagnostics: Diagnostics) -> None:
    message = "every pixel is ignored, outside the region of interest or not finite"
    diagnostics.warn("empty", message)


def threshold(
    page: Prepared, config: Config, diagnostics: Diagnostics, stack: StackSummary | None
) -> MethodResult:
    """Apply the method to the included pixels. All others become background."""
    dark = config.polarity != "bright"
    if page.included is not None and not page.included.any():
        warn_of_no_pixels(diagnostics)
        return MethodResult(np.full(page.pixels.shape, dark), dark=dark)
    box, inside, included = cropped(page.pixels, page.included)
    channels = tuple(plane[box] for plane in page.channels)
    diagnostics.origin = (int(box[0].start), int(box[1].start)) if box else (0, 0)
    picture = Picture(
        inside, included, diagnostics, dark, scale=page.scale, stack=stack, channels=channels
    )
    result = find_method(config.method).apply(picture, config)
    if page.included is None:
        return result
    mask = np.full(page.pixels.shape, result.dark)
    np.copyto(mask[box], result.mask, where=page.included[box])
    maps = result.instance_maps
    if maps is not None:
        (rows, columns), (height, width) = box, page.pixels.shape
        margins = (rows.start, height - rows.stop), (columns.start, width - columns.stop)
        maps = InstanceMaps(*(np.pad(plane, margins) for plane in maps if plane is not None))
    return result._replace(mask=mask, instance_maps=maps)
