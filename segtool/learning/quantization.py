"""Converts a network between PyTorch's floats and the integers that the kernels run."""

from collections.abc import Callable, Mapping

import numpy as np
import torch
from torch import nn

from segtool.errors import SegtoolError
from segtool.kernels.multiply_add import LARGEST
from segtool.kernels.network_io import FIXED_POINT_ONE
from segtool.methods.automatic.layers import MAX_SHIFT, LayerWeights, can_overflow

_HEADROOM = 0.6  # the part of the 16-bit range that the activations of a typical batch may fill
_OUTPUT_LAYERS = ("detail.head", "classifier.head")


def restore(network: nn.Module, layers: Mapping[str, LayerWeights]) -> None:
    """Load quantized weights in place. The network may have more channels than they do.

    Its extra inputs start with weights of zero, so at first it computes just what they did.
    """
    with torch.no_grad():
        for name, (weight, bias, shift) in layers.items():
            target = network.get_submodule(name)
            outputs, inputs = weight.shape[:2]
            target.weight[:outputs] = 0
            target.weight[:outputs, :inputs] = torch.from_numpy(weight / 2**shift)
            target.bias[:outputs] = torch.from_numpy(bias / 2**shift / FIXED_POINT_ONE)


@torch.no_grad()
def typical_peak(network: nn.Module, run_batch: Callable[[int], object], batches: int = 5) -> float:
    """Return the largest activation between two layers, as the median over some batches.

    A freak image can give ten times as much. The kernels clip that, since scaling for it would
    cost every other image its precision.
    """
    seen: list[float] = []
    hooks = [
        layer.register_forward_pre_hook(lambda _, inputs: seen.append(float(inputs[0].abs().max())))
        for layer in network.modules()
        if isinstance(layer, nn.Conv2d)
    ]
    peaks = []
    for number in range(batches):
        seen[:] = [1.0]
        run_batch(number)
        peaks.append(max(seen))
    for hook in hooks:
        hook.remove()
    return float(np.median(peaks))


def quantize(network: nn.Module, peak: float) -> dict[str, LayerWeights]:
    """Return integer weights, with as many bits for each layer as its sums have room for.

    All activations between the stems and the output are scaled to fit, which changes no result.
    """
    layers, scale = {}, min(_HEADROOM * LARGEST / FIXED_POINT_ONE / peak, 1)
    for name, layer in network.named_modules():
        if isinstance(layer, nn.Conv2d):
            weight, bias = (each.detach().double().numpy() for each in (layer.weight, layer.bias))
            if name in _OUTPUT_LAYERS:
                weight = weight / scale
            else:
                weight, bias = weight * (scale if name.endswith("stem") else 1), bias * scale
            layers[name] = quantize_layer(weight, bias * FIXED_POINT_ONE)
    return layers


def quantize_layer(weight: np.ndarray, bias: np.ndarray) -> LayerWeights:
    for shift in range(MAX_SHIFT, 0, -1):
        rounded = LayerWeights(np.rint(weight * 2**shift), np.rint(bias * 2**shift), shift)
        if not can_overflow(rounded):
            weights = np.ascontiguousarray(rounded.weight, np.int16)
            return LayerWeights(weights, rounded.bias.astype(np.int32), shift)
    raise SegtoolError("training diverged; try again with another --seed", "diverged")
