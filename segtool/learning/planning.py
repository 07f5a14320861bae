"""Chooses, from the labels, the network to start from and the scale to work at."""

from itertools import product

import numpy as np

from segtool.kernels.distance import distance_transform
from segtool.kernels.smoothing import blur
from segtool.learning.labeled import Labeled, f_measure
from segtool.methods.automatic import networks, sizing, views
from segtool.methods.automatic.model_file import Model
from segtool.methods.automatic.segmenters import mean_width
from segtool.methods.automatic.trained import extra_channels, usual_range

_WIDEST_OBJECT = 24  # pixels: objects are brought under twice this
_THINNEST_PART = 2  # pixels that the narrow parts must keep
_SHORTEST_SIDE = 96  # pixels: no image is made smaller
_SHORTEST_SCRIBBLED_SIDE = 192  # widths from scribbles are rough, and strokes shrink to dots
_LARGEST_FACTOR = 16
_TRIED_EXAMPLES = 6
_GOOD_FIT = 60  # F-measure: under this, a network's untrained masks say nothing
_PAGES_MARGIN = 2  # F-measure by which the smaller network for pages must win
_RINGS = (1, 2, 4, 8, 16, 32, 64, 128)  # pixels from a scribble


def plan_model(
    examples: list[Labeled], is_numbered: bool, is_sparse: bool, white_objects: bool, channel: str
) -> Model:
    """Return a model with a built-in network's weights, which lack the extra channels as yet."""
    count = max(len(examples[0].picture.channels), 1)
    factor = working_factor(examples, is_sparse, count)
    network, dark = _best_start(examples[:_TRIED_EXAMPLES], factor, is_numbered)
    ranges = np.array([usual_range(each.picture.pixels) for each in examples])
    return Model(
        network=network,
        dark_input=dark,
        white_objects=white_objects,
        factor=factor,
        channel=channel,
        channel_count=count,
        sample_bytes=examples[0].picture.pixels.itemsize,
        value_range=np.array([ranges.min(), ranges.max()]),
        scales=_scales(examples, factor, count),
        layers=networks.built_in_weights(network),
    )


def _scales(examples: list[Labeled], factor: int, count: int) -> np.ndarray:
    """Return the zero and the gain that standardize each extra channel."""
    samples = np.hstack(
        [
            [
                plane.ravel()[:: plane.size >> 14 | 1]
                for plane in extra_channels(each.picture, factor, count)
            ]
            for each in examples
        ]
    ).astype(float)
    spreads = samples.std(1)
    # A channel that hardly varies in the examples, such as the color of asphalt, is mostly noise.
    spreads = np.maximum(spreads, max(0.25 * spreads[0], 1e-20))
    return np.column_stack([samples.mean(1), 1.5 / spreads]).astype(np.float32)


def working_factor(examples: list[Labeled], is_sparse: bool, count: int) -> int:
    """Return by how much to downscale, so that the network sees whole objects and their parts."""
    if is_sparse:
        factor = _width_around_scribbles(examples[:_TRIED_EXAMPLES], count) / _WIDEST_OBJECT
    else:
        widths = np.concatenate([_run_lengths(each.objects) for each in examples])
        typical = np.median([mean_width(each.truth) for each in examples if each.truth.any()])
        factor = min(typical / _WIDEST_OBJECT, np.quantile(widths, 0.25) / _THINNEST_PART)
    shortest = min(min(each.known.shape) for each in examples)
    side = _SHORTEST_SCRIBBLED_SIDE if is_sparse else _SHORTEST_SIDE
    return max(1, min(int(factor), shortest // side, _LARGEST_FACTOR))


def _run_lengths(objects: np.ndarray) -> np.ndarray:
    """Return the lengths of the chords through the objects, along rows and columns."""
    lengths = []
    for lines in (objects, objects.T):
        flat = np.pad(lines, ((0, 0), (1, 1))).ravel()
        starts = np.flatnonzero(flat[1:] != flat[:-1]) + 1
        lengths.append(np.diff(starts)[flat[starts[:-1]] > 0])
    return np.concatenate(lengths)


def _width_around_scribbles(examples: list[Labeled], count: int) -> float:
    """Estimate the objects' width, from how far beyond their scribbles they look alike."""
    widths = []
    for example in examples:
        inside, outside = example.truth, example.known & ~example.truth
        if not (inside.any() and outside.any()):
            continue
        gray, texture, *colors = extra_channels(example.picture, 1, count)
        planes = np.array([gray, blur(texture, 2.0), *colors])
        planes = (planes - planes[:, inside].mean(1)[:, None, None]) / (
            planes.std((1, 2), keepdims=True) + 1e-20
        )
        # How far each pixel is from the look of the objects, against that of the background.
        change, rings = (
            np.abs(planes).sum(0),
            np.digitize(distance_transform(~inside), _RINGS, True),
        )
        own, other = change[inside].mean(), change[outside].mean()
        means = np.bincount(rings.ravel(), change.ravel()) / np.maximum(
            np.bincount(rings.ravel()), 1
        )
        faded = [
            r
            for r, mean in zip(_RINGS[1:], means[1:], strict=False)
            if mean > own + 0.35 * (other - own)
        ]
        widths.append(2 * min(faded, default=_RINGS[-1]))
    return float(np.median(widths)) if widths else 0.0


def _best_start(examples: list[Labeled], factor: int, is_numbered: bool) -> tuple[str, bool]:
    """Return the network and the polarity whose untrained masks fit the labels best."""
    scores = {}
    for network, dark in product(
        ("objects",) if is_numbered else ("objects", "pages"), (True, False)
    ):
        masks = []
        for picture, *_ in examples:
            inputs = views.view_for(network, picture.with_polarity(dark), factor).inputs
            logits = networks.predict(networks.built_in(network), inputs).logits
            masks.append(sizing.logits_to_mask(logits, 0, factor, picture.pixels.shape))
        scores[network, dark] = f_measure(masks, examples) - _PAGES_MARGIN * (network == "pages")
    best = max(scores, key=lambda start: scores[start])
    if scores[best] >= _GOOD_FIT:
        return best
    contrast = sum(
        float(
            each.picture.pixels[each.known & each.truth].mean()
            - each.picture.pixels[each.known & ~each.truth].mean()
        )
        for each in examples
        if (each.known & each.truth).any() and (each.known & ~each.truth).any()
    )
    return "objects", contrast < 0
