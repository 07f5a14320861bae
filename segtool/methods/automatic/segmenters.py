"""Runs the built-in networks for `document` and `blobs`, and checks their masks."""

from functools import cache

import numpy as np

from segtool.kernels.bands import in_chunks
from segtool.kernels.blocks import BLOCK
from segtool.kernels.histogram import look_up
from segtool.kernels.network_io import FIXED_POINT_ONE, signed_log
from segtool.methods.automatic import (
    confidence,
    emptiness,
    guard,
    networks,
    omissions,
    sizing,
    views,
)
from segtool.methods.automatic.inputs import Inputs
from segtool.methods.picture import Picture
from segtool.methods.result import InstanceMaps, MethodResult
from segtool.methods.statistics import grids
from segtool.methods.statistics.noise import noise_map
from segtool.methods.statistics.strokes import weighted_quantile

_PALEST_KEPT = 0.55  # fraction of the ink's depth that a --weight of -1 still keeps
_FAINT_PAGE = 0.24  # of the paper's brightness: a page with no deeper ink may be a blank back
_FAINT_PAGE_KEPT = 0.4  # likewise: what a --weight of -1 still keeps on such a page
_ENLARGED_WEIGHT = 0.3  # an enlarged hairline is soft and pale, and would pass for show-through
# These two are fractions of the ink's depth.
_FAINTEST_MARK = 0.025  # below the paper around it
_BRIGHT_PAPER = 0.35  # above the middle between ink and white
# What a mark that is left out needs to get a warning.
_PALEST_INK = 0.15  # of the contrast of the ink that was kept
_SMALLEST_INK = 150  # pixels, which is about one letter
_SMALLEST_OBJECT = 0.12  # of the square of the objects' width
_SMALLEST_SPECK = 40  # pixels
_DUST = 0.1  # of a large image's contrast: a slide has fainter marks all over its glass


def find_ink(picture: Picture, weight: float) -> MethodResult:
    strokes = views.measure_ink(picture)
    view = views.view_for("pages", picture, views.page_factor(picture, strokes))
    inputs, factor, marked = view.inputs, view.factor, _marked_blocks(view) if weight <= 0 else None
    logits = networks.predict(networks.built_in("pages"), inputs, marked=marked).logits
    show_prediction(picture, inputs, logits)
    white, depth = inputs.contrast.split + inputs.contrast.gap / 2, inputs.contrast.gap
    is_all_faint = picture.dark and depth < _FAINT_PAGE * white
    if weight < 0:
        palest_kept = _FAINT_PAGE_KEPT * white / depth if is_all_faint else _PALEST_KEPT
        _drop_pale(logits, inputs, -weight * palest_kept, keep_solid=not is_all_faint)
    heavier = weight + _ENLARGED_WEIGHT * (picture.scale >= 2)
    ink = sizing.logits_to_mask(logits, heavier, factor, picture.pixels.shape)
    del logits
    width = weighted_quantile(strokes.widths, strokes.weights, 0.3)  # most lines cross aslant
    result = _checked(picture, ink, weight, True, stroke_width=round(width, 1))
    if is_all_faint and weight == 0 and not result.mask.all():
        picture.diagnostics.retract("left-out")  # of such a page, that goes without saying
        picture.diagnostics.warn(
            "show-through",
            "all its marks are very faint, so they may show through from the other side; if the "
            "page is blank, --weight -1 clears it",
        )
    return result


def _marked_blocks(view: views.View) -> np.ndarray:
    """Return the blocks of a page that may have ink: all but those of bare, bright paper."""
    (split, depth), paper, blocks = view.inputs.contrast, view.inputs.maps[0], view.blocks
    is_marked = blocks.low < np.maximum(
        paper - _FAINTEST_MARK * depth, split + _BRIGHT_PAPER * depth
    )
    # Logits that are to be enlarged are needed on both sides of an outline.
    return grids.maximum_filter(is_marked, 3) if view.factor > 1 else is_marked


def find_objects(picture: Picture, weight: float, split: bool) -> MethodResult:
    inputs, factor, _ = views.view_for("objects", picture, views.object_factor(picture), True)
    logits, instances = networks.predict(networks.built_in("objects"), inputs, split)
    show_prediction(picture, inputs, logits)
    # Whoever asks for a heavier mask wants the doubtful marks too.
    dropped = confidence.drop_doubtful(logits, inputs.image) if weight <= 0 else 0
    found = sizing.logits_to_mask(logits, weight, factor, picture.pixels.shape)
    del logits
    result = _checked(
        picture, found, weight, False, object_width=round(mean_width(found), 1), dropped=dropped
    )
    return result._replace(instance_maps=instance_maps(instances, factor, found.shape))


def predict_instances(picture: Picture) -> InstanceMaps | None:
    """Run the objects network only for `--split`, where something else has made the mask."""
    inputs, factor, _ = views.view_for("objects", picture, views.object_factor(picture), True)
    instances = networks.predict(networks.built_in("objects"), inputs, instances=True).instances
    return instance_maps(instances, factor, picture.pixels.shape)


def instance_maps(
    logits: np.ndarray | None, factor: int, shape: tuple[int, ...]
) -> InstanceMaps | None:
    """Convert a network's instance logits to maps of the image's own size."""
    if logits is None:
        return None
    planes = (
        look_up(sigmoid_table(), np.ascontiguousarray(each).view(np.uint16)) for each in logits
    )
    return InstanceMaps(*(sizing.upscale(plane, factor, shape) for plane in planes))


@cache
def sigmoid_table() -> np.ndarray:
    logits = np.arange(1 << 16, dtype=np.uint16).view(np.int16) / FIXED_POINT_ONE
    return np.rint(255 / (1 + np.exp(-logits))).astype(np.uint8)


def _checked(
    picture: Picture, found: np.ndarray, weight: float, is_page: bool, **details: float
) -> MethodResult:
    restored = 0
    if weight >= 0:  # whoever asks for a lighter mask has chosen to lose some marks
        view = views.bright_levels(picture)
        noise = noise_map(view[1])
        # In a field with nothing but dust, the dust is not the typical mark.
        usual = context.tones.contrast.gap if (context := views.context_of(picture)) else 0
        if marks := guard.reference_mask(*view, noise, usual):
            restored = guard.restore_components(picture, found, view, marks, is_page)
        if is_page:
            ink = marks.contrast if marks else 0
            criteria = omissions.Criteria(_PALEST_INK * ink, _SMALLEST_INK, may_touch=True)
        else:
            area = max(_SMALLEST_OBJECT * details["object_width"] ** 2, _SMALLEST_SPECK)
            criteria = omissions.Criteria(_DUST * usual, area, may_touch=False)
        omissions.warn_of_omissions(picture, found, view, noise, criteria)
    return emptiness.finalize(picture, found)._replace(details=details | {"restored": restored})


def show_prediction(picture: Picture, inputs: Inputs, logits: np.ndarray) -> None:
    picture.diagnostics.show("image", "background", image=inputs.maps[0])
    picture.diagnostics.show(
        "image", "probability of an object", image=lambda: np.tanh(logits / (4 * FIXED_POINT_ONE))
    )


def _drop_pale(logits: np.ndarray, inputs: Inputs, min_depth: float, keep_solid: bool) -> None:
    """Make paper of what is paler than `min_depth` times the ink, in place."""
    limits = np.array([3 * min_depth, 1.0 if keep_solid else 1e6])
    pale, dark = FIXED_POINT_ONE * signed_log(limits)
    height, width = (-(-size // BLOCK) for size in logits.shape)

    def drop(blocks: slice) -> None:
        part = logits[BLOCK * blocks.start : BLOCK * blocks.stop]
        box = BLOCK * blocks.start, 0, BLOCK * (blocks.stop - blocks.start), BLOCK * width
        both = inputs.channels(*box)[0, 1 : len(part) + 1, 2 : 2 * part.shape[1] + 2]
        part[(both[:, ::2] < pale) & (both[:, 1::2] < dark)] = 0

    in_chunks(drop, (height, width * BLOCK * BLOCK))


def mean_width(found: np.ndarray) -> float:
    """Estimate the objects' diameter. The mean chord of a disc is π/4 of it."""
    rows = found[:: 1 + (found.size >> 20)]
    chords = np.count_nonzero(rows[:, 1:] > rows[:, :-1]) + np.count_nonzero(rows[:, 0])
    return float(4 / np.pi * np.count_nonzero(rows) / max(int(chords), 1))
