"""A plain U-Net from half size down, on the kernels. `learning/networks.py` has it in PyTorch."""

import numpy as np

from segtool.kernels.planes import Planes
from segtool.methods.automatic.layers import Shape
from segtool.methods.automatic.networks import Layers, upsample

DEEP_LAYERS = "deep1", "deep2"


def u_net_shapes(inputs: int, widths: tuple[int, ...], maps: int) -> dict[str, Shape]:
    """Return the shapes of the layers. The `widths` are the channels at 1/2, 1/4 and so on."""
    shapes = {"stem": (widths[0], inputs, 4)}
    for level in range(1, len(widths)):
        fine, coarse = widths[level - 1 : level + 1]
        shapes[f"down{level}"] = coarse, fine, 3
        shapes[f"mix{level}"] = coarse, coarse, 3
        shapes[f"lateral{level}"] = fine, coarse, 1
        shapes[f"up{level}"] = fine, fine, 3
    shapes |= dict.fromkeys(DEEP_LAYERS, (widths[-1], widths[-1], 3))
    return shapes | {"head": (4 * maps, widths[0], 1)}


def run_u_net(layers: Layers, pairs: np.ndarray, height: int, width: int) -> np.ndarray:
    """Return the maps in fixed point. The sides are multiples of the coarsest level's step."""

    def add_residual(name: str, x: Planes) -> Planes:
        x.add(layers[name](x))
        return x

    skips = [layers["stem"].on_pixels(pairs, height, width)]
    while f"down{len(skips)}" in layers:
        skips.append(add_residual(f"mix{len(skips)}", layers[f"down{len(skips)}"](skips[-1], 2)))
    x = skips.pop()
    for name in DEEP_LAYERS:
        x = add_residual(name, x)
    while skips:
        x = upsample(layers, len(skips), x, skips.pop())
    # Each position of the head has two maps for each group, and 2×2 pixels for each map.
    head = layers["head"](x, relu=False).inside.reshape(-1, height // 2, width // 2, 2, 2, 2)
    return head.transpose(0, 3, 1, 4, 2, 5).reshape(-1, height, width)
