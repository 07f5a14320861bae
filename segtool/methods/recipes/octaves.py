"""What a page holds at each size.

At each halving of the page, the third moment of the Laplacian is taken. Noise and the edges of
shadows are symmetric and add nothing to it. Objects add most at their own size, with the sign of
their tone. The Hessian there tells ridges from round spots.
"""

from typing import NamedTuple

import numpy as np

from segtool.kernels.smoothing import blur, shrink

_SAMPLE_PIXELS, _STRIP_ROWS = 120_000, 16


class Octave(NamedTuple):
    moment: float  # positive where objects are dark
    skew: float
    elongation: tuple[float, float]  # of the bright features, and of the dark


def measure_octaves(image: np.ndarray) -> list[Octave]:
    octaves = []
    while min(image.shape) >= 10:
        octaves.append(_measure(image))
        # Blocks alone alias, but the large octaves are only sampled and a blur would cost most.
        image = shrink(image if image.size > _SAMPLE_PIXELS else blur(image, 1.2), 2)
    return octaves


def _measure(image: np.ndarray) -> Octave:
    height = image.shape[0]
    step = round(_STRIP_ROWS * image.size / _SAMPLE_PIXELS)
    if step > 2 * _STRIP_ROWS and height > 2 * _STRIP_ROWS:
        margin, tall = 5, _STRIP_ROWS + 10
        strips = np.stack([image[y : y + tall] for y in range(0, height - tall + 1, step)])
        smooth = blur(strips.reshape(-1, image.shape[1]), 1.2).reshape(strips.shape)[
            :, margin - 2 : 2 - margin
        ]
    else:  # extended along its slope, so that the border of the page is no feature
        smooth = np.pad(blur(image, 1.2), 2, mode="reflect", reflect_type="odd")[None]
    center = 2 * smooth[:, 2:-2, 2:-2]
    xx = smooth[:, 2:-2, 4:] + smooth[:, 2:-2, :-4] - center
    yy = smooth[:, 4:, 2:-2] + smooth[:, :-4, 2:-2] - center
    xy = 2 * (
        smooth[:, 3:-1, 3:-1]
        + smooth[:, 1:-3, 1:-3]
        - smooth[:, 3:-1, 1:-3]
        - smooth[:, 1:-3, 3:-1]
    )
    laplacian = xx + yy
    squares, size = laplacian * laplacian, np.abs(laplacian)
    uneven = np.minimum(np.sqrt((xx - yy) ** 2 + xy * xy), 1.5 * size) * squares
    cubes, dark = size * squares, laplacian > 0
    dark_cubes, dark_uneven, all_cubes, all_uneven = (
        float(a.mean()) for a in (cubes * dark, uneven * dark, cubes, uneven)
    )
    moment = 2 * dark_cubes - all_cubes
    elongation = (
        (all_uneven - dark_uneven) / (all_cubes - dark_cubes + 1e-12),
        dark_uneven / (dark_cubes + 1e-12),
    )
    return Octave(moment, moment / (float(squares.mean()) ** 1.5 + 1e-12), elongation)
