"""The integer weights of a network's layers, and the proof that their sums cannot overflow."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

MAX_SHIFT = 14  # the most fractional bits that a layer's weights have
_INT16_MAX, _INT32_MAX = 2**15 - 1, 2**31 - 1


class LayerWeights(NamedTuple):
    """A convolution gives (Σ weight·input + bias) / 2**shift, rounded."""

    weight: np.ndarray  # int16, by output, input, row and column
    bias: np.ndarray  # int32
    shift: int


def can_overflow(layer: LayerWeights) -> bool:
    """Return False only if no 16-bit input can take a sum, or a part of one, beyond 32 bits."""
    weight, bias = (np.abs(array.astype(np.float64)) for array in layer[:2])
    bound = weight.sum((1, 2, 3)) * (_INT16_MAX + 1) + bias + 2**layer.shift
    return not (weight.max() <= _INT16_MAX and bound.max() <= _INT32_MAX)


def to_arrays(layers: Mapping[str, LayerWeights]) -> dict[str, np.ndarray]:
    """Flatten layers to arrays named like `detail.stem.weight`, as `.npz` files hold them."""
    return {
        f"{name}.{field}": np.asarray(values, dtype)
        for name, layer in layers.items()
        for field, values, dtype in zip(layer._fields, layer, ("<i2", "<i4", "<i4"), strict=True)
    }


def from_arrays(arrays: Mapping[str, np.ndarray]) -> dict[str, LayerWeights]:
    names = (key.removesuffix(".weight") for key in arrays if key.endswith(".weight"))
    return {
        name: LayerWeights(
            arrays[f"{name}.weight"], arrays[f"{name}.bias"], int(arrays[f"{name}.shift"])
        )
        for name in names
    }
