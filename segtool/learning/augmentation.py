"""Makes many training examples from a few, by changing their size, angle, light and color."""

import numpy as np
from PIL import Image

from segtool.learning.batches import Example, make_example
from segtool.learning.labeled import Labeled
from segtool.learning.targets import WEIGHT_ONE, Targets, component_weights, instance_targets
from segtool.methods.automatic import sizing
from segtool.methods.automatic.model_file import Model
from segtool.methods.automatic.trained import model_inputs
from segtool.methods.picture import Picture

_ZOOM = 0.4  # the largest change of size, as a natural logarithm
_LIGHT = 0.35  # likewise, of the contrast
_CAST = 0.1  # likewise, of one channel against the others
_SHIFT = 0.08  # of the examples' range: the largest change of their level
_TINT = 0.04  # likewise, of one channel's level, or the network would rely on the white balance
_SOFT_EDGE = 0.12  # the doubt that is left beside an outline, so that --weight can move it
_COMPONENT_STRENGTH = 0.3  # a user's labels have ragged edges, which must not count for too much


def augment(example: Labeled, model: Model, rng: np.random.Generator) -> Labeled:
    zoom, angle = np.exp(rng.uniform(-_ZOOM, _ZOOM)), rng.uniform(-np.pi / 4, np.pi / 4)
    height, width = example.known.shape
    size = max(round(width * zoom), 1), max(round(height * zoom), 1)
    cos, sin = np.cos(angle) / zoom, np.sin(angle) / zoom
    margin = int(0.3 * max(height, width)) + 2
    shift_x = margin + width / 2 - (cos * size[0] + sin * size[1]) / 2
    shift_y = margin + height / 2 - (cos * size[1] - sin * size[0]) / 2

    def random_affine(plane: np.ndarray, is_smooth: bool) -> np.ndarray:
        # The corners are filled with mirror images, which are as true as the rest.
        padded = np.pad(plane.astype(np.float32 if is_smooth else np.int32), margin, "symmetric")
        kind = Image.Resampling.BICUBIC if is_smooth else Image.Resampling.NEAREST
        matrix = cos, sin, shift_x, -sin, cos, shift_y
        return np.asarray(
            Image.fromarray(padded).transform(size, Image.Transform.AFFINE, matrix, kind)
        )

    picture, (low, high) = example.picture, model.value_range
    gain, level = np.exp(rng.uniform(-_LIGHT, _LIGHT)), rng.uniform(-_SHIFT, _SHIFT) * (high - low)
    middle = float(picture.pixels.mean())

    def add_illumination(plane: np.ndarray, cast: float = 1, tint: float = 0) -> np.ndarray:
        values = (random_affine(plane, True) - middle) * float(gain * cast) + float(
            middle + level + tint
        )
        if plane.dtype.kind in "fb":
            return values
        limits = np.iinfo(plane.dtype)
        return np.clip(np.rint(values), limits.min, limits.max).astype(plane.dtype)

    channels = tuple(
        add_illumination(
            plane, np.exp(rng.uniform(-_CAST, _CAST)), rng.uniform(-_TINT, _TINT) * (high - low)
        )
        for plane in picture.channels
    )
    return Labeled(
        Picture(add_illumination(picture.pixels), channels=channels),
        random_affine(example.objects, False).astype(example.objects.dtype),
        random_affine(example.known, False) > 0,
    )


def training_example(example: Labeled, model: Model, is_sparse: bool) -> Example:
    """Return the network's inputs and targets, at the model's working scale."""

    def reduced(mask: np.ndarray) -> np.ndarray:
        return sizing.downscale(mask.astype(np.float32), model.factor)

    known, truth = reduced(example.known), reduced(example.truth & example.known)
    truth /= np.maximum(known, 1e-6)
    weight = (
        np.full(known.shape, WEIGHT_ONE, np.uint8)
        if is_sparse
        else component_weights(truth > 0.5, _COMPONENT_STRENGTH)
    )
    if not is_sparse:
        for _ in range(2):  # along each axis
            edged = np.pad(truth, ((1, 1), (0, 0)), "edge")
            truth = (truth + _SOFT_EDGE * (edged[2:] + edged[:-2] - 2 * truth)).T
    targets = Targets(
        np.rint(255 * truth).astype(np.uint8), weight * (known > (0 if is_sparse else 0.5))
    )
    if example.objects.dtype != np.bool_:
        rows, columns = (
            np.minimum(np.arange(small) * model.factor + model.factor // 2, size - 1)
            for small, size in zip(known.shape, example.known.shape, strict=True)
        )
        distance, contact = instance_targets(example.objects[np.ix_(rows, columns)])
        targets = targets._replace(distance=distance, contact=contact)
    return make_example(model_inputs(example.picture, model), targets)
