"""Runs the built-in networks for `document` and `blobs`, and checks their masks."""

from functools import cache

import numpy as np

from segtool.kernels.bands import in_chunks
from segtool.kernels.blocks import BLOCK
from segtool.kernels.histogram import look_up
from segtool.kernels.network_io import FIXED_POINT_ONE, signed_log
from segtool.methods.automatic import confidence, emptiness, guard, networks, sizing, views
from segtool.methods.automatic.inputs import Inputs
from segtool.methods.picture import Picture
from segtool.methods.result import InstanceMaps, MethodResult
from segtool.methods.statistics.strokes import weighted_quantile

_PALEST_KEPT = 0.55  # fraction of the ink's depth that a --weight of -1 still keeps
_ENLARGED_WEIGHT = 0.3  # an enlarged hairline is soft and pale, and would pass for show-through


def find_ink(picture: Picture, weight: float) -> MethodResult:
    strokes = views.measure_ink(picture)
    inputs, factor = views.view_for("pages", picture, views.page_factor(picture, strokes))
    logits = networks.predict(networks.built_in("pages"), inputs).logits
    show_prediction(picture, inputs, logits)
    if weight < 0:
        _drop_pale(logits, inputs, -weight * _PALEST_KEPT)
    heavier = weight + _ENLARGED_WEIGHT * (picture.scale >= 2)
    ink = sizing.logits_to_mask(logits, heavier, factor, picture.pixels.shape)
    del logits
    width = weighted_quantile(strokes.widths, strokes.weights, 0.3)  # most lines cross aslant
    return _checked(picture, ink, weight, stroke_width=round(width, 1))


def find_objects(picture: Picture, weight: float, split: bool) -> MethodResult:
    inputs, factor = views.view_for("objects", picture, views.object_factor(picture))
    logits, instances = networks.predict(networks.built_in("objects"), inputs, split)
    show_prediction(picture, inputs, logits)
    # Whoever asks for a heavier mask wants the doubtful marks too.
    dropped = confidence.drop_doubtful(logits, inputs.image) if weight <= 0 else 0
    found = sizing.logits_to_mask(logits, weight, factor, picture.pixels.shape)
    del logits
    result = _checked(
        picture, found, weight, object_width=round(mean_width(found), 1), dropped=dropped
    )
    return result._replace(instance_maps=instance_maps(instances, factor, found.shape))


def predict_instances(picture: Picture) -> InstanceMaps | None:
    """Run the objects network only for `--split`, where something else has made the mask."""
    inputs, factor = views.view_for("objects", picture, views.object_factor(picture))
    instances = networks.predict(networks.built_in("objects"), inputs, instances=True).instances
    return instance_maps(instances, factor, picture.pixels.shape)


def instance_maps(
    logits: np.ndarray | None, factor: int, shape: tuple[int, ...]
) -> InstanceMaps | None:
    """Convert a network's instance logits to maps of the image's own size."""
    if logits is None:
        return None
    planes = (
        look_up(_sigmoid_table(), np.ascontiguousarray(each).view(np.uint16)) for each in logits
    )
    return InstanceMaps(*(sizing.upscale(plane, factor, shape) for plane in planes))


@cache
def _sigmoid_table() -> np.ndarray:
    logits = np.arange(1 << 16, dtype=np.uint16).view(np.int16) / FIXED_POINT_ONE
    return np.rint(255 / (1 + np.exp(-logits))).astype(np.uint8)


def _checked(picture: Picture, found: np.ndarray, weight: float, **details: float) -> MethodResult:
    # Whoever asks for a lighter mask has chosen to lose some marks.
    restored = guard.restore_components(picture, found) if weight >= 0 else 0
    return emptiness.finalize(picture, found)._replace(details=details | {"restored": restored})


def show_prediction(picture: Picture, inputs: Inputs, logits: np.ndarray) -> None:
    picture.diagnostics.show("image", "background", image=inputs.maps[0])
    picture.diagnostics.show(
        "image", "probability of an object", image=lambda: np.tanh(logits / (4 * FIXED_POINT_ONE))
    )


def _drop_pale(logits: np.ndarray, inputs: Inputs, fraction: float) -> None:
    """Make paper of what is paler than `fraction` of the ink, in place. Solid areas stay."""
    least, dark = FIXED_POINT_ONE * signed_log(np.array([3 * fraction, 1.0]))
    height, width = (-(-size // BLOCK) for size in logits.shape)

    def drop(blocks: slice) -> None:
        part = logits[BLOCK * blocks.start : BLOCK * blocks.stop]
        box = BLOCK * blocks.start, 0, BLOCK * (blocks.stop - blocks.start), BLOCK * width
        both = inputs.channels(*box)[0, 1 : len(part) + 1, 2 : 2 * part.shape[1] + 2]
        part[(both[:, ::2] < least) & (both[:, 1::2] < dark)] = 0

    in_chunks(drop, (height, width * BLOCK * BLOCK))


def mean_width(found: np.ndarray) -> float:
    """Estimate the objects' diameter. The mean chord of a disc is π/4 of it."""
    rows = found[:: 1 + (found.size >> 20)]
    chords = np.count_nonzero(rows[:, 1:] > rows[:, :-1]) + np.count_nonzero(rows[:, 0])
    return float(4 / np.pi * np.count_nonzero(rows) / max(int(chords), 1))
