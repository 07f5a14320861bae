"""A small network that sees a picture's sheets, a book's gutter, and whether it is a scan."""

from typing import NamedTuple

import numpy as np
from PIL import Image

from segtool.jobs.scanning import WEIGHTS
from segtool.jobs.scanning.steps.images import as_pillow
from segtool.kernels.network_io import FIXED_POINT_ONE
from segtool.kernels.smoothing import blur
from segtool.methods.automatic.networks import built_in
from segtool.methods.automatic.u_net import run_u_net, u_net_shapes

SIDE = 224  # pixels: a picture is squeezed to a square
SHAPES = u_net_shapes(4, (16, 32, 48, 64, 80), maps=4)


class SheetMaps(NamedTuple):
    """Probabilities over the squeezed picture."""

    inside: np.ndarray  # of a sheet. An open book is one
    edge: np.ndarray
    gutter: np.ndarray
    scan: np.ndarray  # that all of the picture is a scan, and no photo


def squeeze(image: np.ndarray) -> np.ndarray:
    """Return the RGB square that the network sees."""
    small = as_pillow(image).resize((SIDE, SIDE), Image.Resampling.BILINEAR, reducing_gap=2)
    return np.asarray(small.convert("RGB"))


def sheet_inputs(square: np.ndarray) -> np.ndarray:
    """Return the gray, its fine detail and two differences of colors, along the last axis."""
    red, green, blue = np.moveaxis(square.astype(np.float32), 2, 0)
    gray = (red + green + blue) / 3
    around = blur(gray, 2.0)
    # Detail is compressed, so that a white sheet on a white desk shows as well as print does.
    detail = (gray - around) / (around + 20)
    tints = ((each * 5 / (gray + 40)).clip(-3, 3) for each in (red - green, blue - green))
    return np.dstack([gray / 64 - 2, 2 * detail / (np.abs(detail) + 0.06), *tints])


def predict_sheets(square: np.ndarray) -> SheetMaps:
    values = np.rint(sheet_inputs(square) * FIXED_POINT_ONE).reshape(SIDE, SIDE, 2, 2)
    pairs = np.zeros((2, SIDE + 4, SIDE + 2, 2), np.int16)
    pairs[:, 1 : SIDE + 1, 1:-1] = values.transpose(2, 0, 1, 3)
    layers = built_in("sheets", WEIGHTS)["detail"]
    logits = run_u_net(layers, pairs.reshape(2, SIDE + 4, -1), SIDE, SIDE) / FIXED_POINT_ONE
    return SheetMaps(*(0.5 + 0.5 * np.tanh(logits.astype(np.float32) / 2)))


def look_at(image: np.ndarray) -> SheetMaps:
    """Average two looks, the second turned and mirrored. Where they differ, a map is unsure."""
    square = squeeze(image)
    first, second = predict_sheets(square), predict_sheets(square[::-1, ::-1].transpose(1, 0, 2))
    return SheetMaps(*((a + b.T[::-1, ::-1]) / 2 for a, b in zip(first, second, strict=True)))
