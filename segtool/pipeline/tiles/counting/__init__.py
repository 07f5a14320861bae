"""`segtool count` on a tiled plane: the steps of `pipeline/counting`, over all tiles together."""

from dataclasses import replace

import numpy as np

from segtool.config import Config, polarity_name
from segtool.methods import find_method
from segtool.pipeline.counting.debris import AROUND, debris_among, debris_sums
from segtool.pipeline.counting.finding import unfiltered, warn_of_noise
from segtool.pipeline.result import Result
from segtool.pipeline.tiles.counting.framing import framed, has_dark_objects, is_only_noise
from segtool.pipeline.tiles.counting.lettering import find_lettering
from segtool.pipeline.tiles.counting.slide import Slide
from segtool.pipeline.tiles.counting.tabulating import tabulate
from segtool.pipeline.tiles.grid import Tiles
from segtool.pipeline.tiles.objects import components_of
from segtool.pipeline.tiles.segmenting import segment_tiles


def count_tiles(tiles: Tiles, config: Config, is_kept_whole: bool) -> Result:
    """If the result `is_kept_whole`, its picture is the plane, and otherwise a reduced copy."""
    tiles, bar = framed(tiles, config)
    plain, is_formula = unfiltered(config), find_method(config.method).is_formula
    if is_formula and not config.polarity:
        plain = replace(plain, polarity=polarity_name(has_dark_objects(tiles, plain)))
    result, objects = segment_tiles(tiles, plain)
    assert objects
    if is_formula and config.method != "fixed" and is_only_noise(tiles, plain):
        objects = objects.only(np.zeros(objects.count, np.bool_))
        warn_of_noise(result)
    slide = Slide(objects, result)
    if not config.keep_lettering:
        is_letter = find_lettering(slide, config)
        if is_letter.any():  # letters that touch are one mark
            slide.set_aside("lettering", is_letter)
            slide.tally["lettering"] = components_of(tiles, objects.filled(is_letter)).count
    if slide.objects.count and not config.keep_debris:
        sums = slide.sums("looking for debris", debris_sums, AROUND // 2)
        slide.set_aside("debris", debris_among(sums, slide.objects.areas))
    if bar:
        result.details["data_bar"], slide.tally["data_bar"], slide.bar = bar.as_report(), 1, bar
    return tabulate(slide, config, is_kept_whole)
