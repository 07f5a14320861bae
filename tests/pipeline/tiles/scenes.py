"""Small random images with what makes tiles hard, and the comparison with one tile."""

import numpy as np
from hypothesis import strategies as st

from segtool.kernels.smoothing import blur

SEEDS, TILES = st.integers(0, 10**6), st.integers(16, 90)
DEPTHS = {
    "8 bits": lambda scene: scene.astype(np.uint8),
    "12 bits": lambda scene: (scene * 16).astype(np.uint16),
    "signed": lambda scene: (scene * 50 - 3000).astype(np.int16),
    "widened": lambda scene: scene.astype(np.uint8) * np.uint16(257),
    "fractions": lambda scene: scene.astype(np.uint8) / np.float32(255),
    "floats": lambda scene: (scene / 7).astype(np.float32),
    "32 bits": lambda scene: (scene * 70_000).astype(np.int32),
}


def clouds(rng, shape, sigma):
    smooth = blur(rng.normal(size=shape).astype(np.float32), sigma)
    return (smooth - smooth.mean()) / smooth.std()


def scene(seed, depth="8 bits"):
    """Clumps with holes and specks under uneven light, and a flat corner."""
    rng = np.random.default_rng(seed)
    shape = tuple(rng.integers(60, 170, 2).tolist())
    objects = clouds(rng, shape, rng.uniform(1.5, 4)) > rng.uniform(0, 1.2)
    gray = 150 + 15 * clouds(rng, shape, 15) - 90 * objects + rng.normal(0, 12, shape)
    gray[: rng.integers(40), : rng.integers(40)] = rng.choice([0, 150, 255])
    return DEPTHS[depth](np.clip(gray, 0, 255))


def region(seed, shape):
    """Patches with gaps between them, and often whole rows or columns that are left out."""
    rng = np.random.default_rng(seed)
    inside = clouds(rng, shape, rng.uniform(4, 14)) > rng.uniform(-1.2, 0.5)
    inside[(top := rng.integers(shape[0])) : top + rng.integers(25)] = False
    inside[:, : rng.integers(25)] = False
    return inside


def assert_same_rows(tiled, whole, rtol=0):
    assert list(tiled) == list(whole)
    for name, column in whole.items():
        assert tiled[name].dtype == column.dtype, name
        if column.dtype.kind == "f":
            np.testing.assert_allclose(tiled[name], column, rtol, err_msg=name)
        else:
            np.testing.assert_array_equal(tiled[name], column, name)


def assert_same(tiled, whole):
    np.testing.assert_array_equal(tiled.mask, whole.mask)
    np.testing.assert_array_equal(tiled.foreground, whole.foreground)
    np.testing.assert_array_equal(tiled.labels, whole.labels)
    facts = ("threshold", "details", "warnings", "polarity", "valid_area", "dtype")
    assert [getattr(tiled, name) for name in facts] == [getattr(whole, name) for name in facts]
    assert_same_rows(tiled.objects or {}, whole.objects or {})
