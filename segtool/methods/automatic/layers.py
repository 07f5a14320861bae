"""The layers of a network: their shapes, their integer weights, and a proof against overflow."""

from collections.abc import Mapping
from itertools import pairwise
from typing import NamedTuple

import numpy as np

MAX_SHIFT = 14  # the most fractional bits that a layer's weights have
OVERVIEW_CHANNELS = 8
MASK_OUTPUTS = 8  # an offset and a slope for each of 2×2 pixels
INSTANCE_OUTPUTS = 16  # those, and the logits of the distance map and of contacts
_INT16_MAX = 2**15 - 1
_INT32_MAX = 2**31 - 1
Shape = tuple[int, int, int]  # outputs, inputs, and the width of the filter


class Architecture(NamedTuple):
    """The numbers of channels in a segmenter: two U-Nets, for the pixels and for an overview."""

    inputs: int
    detail: tuple[int, ...]  # at 1/2, 1/4, 1/8 and 1/16 of the size
    context: tuple[int, ...]  # at 1, 1/2, 1/4, 1/8 and 1/16 of the overview's size
    outputs: int

    @classmethod
    def of(cls, layers: Mapping[str, "LayerWeights"]) -> "Architecture":
        detail, context = (
            tuple(len(layers[f"{part}.{name}"].weight) for name in ("stem", *downs))
            for part, downs in (
                ("detail", ("down1", "down2", "down3")),
                ("context", ("down1", "down2", "down3", "down4")),
            )
        )
        inputs = layers["detail.stem"].weight.shape[1]
        return cls(inputs, detail, context, len(layers["detail.head"].weight))

    @property
    def shapes(self) -> dict[str, dict[str, Shape]]:
        """The shape of each layer, by part and name."""
        detail, context = self.detail, self.context
        return {
            "context": _u_net((context[0], OVERVIEW_CHANNELS, 3), context)
            | {
                "summary": (context[-1], context[-1], 1),
                "deep": (context[-1], context[-1], 3),
                "head": (detail[2], context[0], 1),
            },
            "detail": _u_net((detail[0], self.inputs, 4), detail)
            | dict.fromkeys(("deep1", "deep2"), (detail[-1], detail[-1], 3))
            | {"head": (self.outputs, detail[0], 1)},
        }


def _u_net(stem: Shape, widths: tuple[int, ...]) -> dict[str, Shape]:
    shapes = {"stem": stem}
    for level, (fine, coarse) in enumerate(pairwise(widths), 1):
        shapes[f"down{level}"] = coarse, fine, 3
        shapes[f"lateral{level}"] = fine, coarse, 1
        shapes[f"up{level}"] = fine, fine, 3
    return shapes | {"mix": (widths[2], widths[2], 3)}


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
