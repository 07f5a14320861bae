"""One pass of two-class fuzzy c-means under an illumination field (after Ma and Staunton 2007)."""

import numpy as np

from segtool.kernels.compiling import allocating_kernel


@allocating_kernel
def fuzzy_pass(
    f: np.ndarray,
    g: np.ndarray,
    alpha: float,
    centers: tuple[float, float],
    field: np.ndarray,
    cell: int,
    weights: np.ndarray,
    moments: np.ndarray,
) -> None:
    """For each class and each cell of the field, add up u² and u²·z.

    `u` is the membership, and `z` the gray `f` blended with its neighborhood mean `g`.
    """
    height, width = f.shape
    light, sums = np.empty(width, np.float32), np.empty((4, width), np.float32)
    dark_w, dark_m, light_w, light_m = sums[0], sums[1], sums[2], sums[3]
    a, low, high = np.float32(alpha), np.float32(centers[0]), np.float32(centers[1])
    one, tiny = np.float32(1), np.float32(1e-6)
    for block in range(field.shape[0]):
        sums[:] = 0
        for x in range(width):
            light[x] = field[block, x // cell]
        for y in range(block * cell, min(block * cell + cell, height)):
            gray, near = f[y], g[y]
            for x in range(width):
                p, q = np.float32(gray[x]), np.float32(near[x])
                dark, bright = low * light[x], high * light[x]
                to_dark = (p - dark) * (p - dark) + a * (q - dark) * (q - dark) + tiny
                to_bright = (p - bright) * (p - bright) + a * (q - bright) * (q - bright) + tiny
                u, z = to_bright / (to_dark + to_bright), (p + a * q) / (one + a)
                dark_w[x] += u * u
                dark_m[x] += u * u * z
                light_w[x] += (one - u) * (one - u)
                light_m[x] += (one - u) * (one - u) * z
        for x in range(width):
            weights[0, block, x // cell] += dark_w[x]
            moments[0, block, x // cell] += dark_m[x]
            weights[1, block, x // cell] += light_w[x]
            moments[1, block, x // cell] += light_m[x]
