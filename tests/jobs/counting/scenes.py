import csv

import numpy as np

from tests.helpers import as_bytes

Y, X = np.indices((240, 240))
FROM_CENTER = np.hypot(Y % 60 - 30, X % 60 - 30)
NUCLEI = FROM_CENTER < 11
NUMBERS = (Y // 60 * 4 + X // 60 + 1) * NUCLEI
OTSU = {"method": "otsu", "objects": "bright"}


def noisy(scene, seed=0, deviation=4):
    return as_bytes(scene + np.random.default_rng(seed).normal(0, deviation, np.shape(scene)))


def rows_of(path):
    with open(path, encoding="utf-8", newline="") as table:
        return list(csv.DictReader(table))


def dish(seed=0):
    """A dish with 30 dark colonies, a stroke of black ink and a reflection."""
    y, x = np.indices((520, 600))
    radius = np.hypot(y - 255, x - 310)
    scene = np.where(radius < 235, 190.0, 220) - 90 * (abs(radius - 228) < 5)
    for row, column in np.ndindex(5, 6):
        scene[np.hypot(y - 150 - 45 * row, x - 195 - 45 * column) < 8] = 130
    scene[(abs(y - 390 - 12 * np.sin(x / 15)) < 3) & (abs(x - 310) < 70)] = 10
    scene[np.hypot(y - 90, x - 310) < 7] = 255
    scene[np.hypot(y - 30, x - 30) < 8] = 130  # on the bench
    return noisy(scene, seed, 3)


def balls(z_spacing):
    """Three balls of radius 10, of which two touch along Z."""
    z, y, x = np.ogrid[: 48 // z_spacing, :60, :90]
    centers = (14, 30, 24), (33, 30, 25), (22, 30, 64)
    inside = [(z * z_spacing - a) ** 2 + (y - b) ** 2 + (x - c) ** 2 <= 100 for a, b, c in centers]
    return np.any(inside, 0)
