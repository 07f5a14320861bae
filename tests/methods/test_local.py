"""The local methods that come from Doxa and Fiji, against their formulas and their peers."""

import doxapy
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import ndimage
from skimage import data, filters

import segtool
from benchmarks import peers, pictures
from segtool.kernels import ranks
from tests.helpers import PAGE, needs_imagej, run_with_imagej, save
from tests.kernels.test_loops import IMAGES, windows

SCAN = pictures.stained_print()[0]


def mask(image, method, **options):
    return segtool.segment(image, method, **options).mask


def test_formulas_of_the_window():
    views = windows(PAGE.astype(float), 15)
    m, s, low, high = (f(views, axis=(2, 3)) for f in (np.mean, np.std, np.min, np.max))
    d = np.abs(PAGE - m) / 255
    for method, paper in {
        "bradley": 0.85 * m < PAGE,
        "singh": m * (1 + 0.2 * (d / (1 - d) - 1)) < PAGE,
        "wan": (high + m) / 2 * (1 + 0.2 * (s / 127.5 - 1)) < PAGE,
        "local-contrast": high - PAGE <= PAGE - low,
    }.items():
        assert (mask(PAGE, method, window=15) != paper).sum() <= 1, method


@given(IMAGES, st.sampled_from([3, 5, 31]), st.integers(-9, 9))
def test_the_sliding_histogram(image, width, offset):
    image = image // 16 * 16
    views = windows(image, width)
    wanted = image > np.median(views, axis=(2, 3)) - offset
    assert (ranks.above_median(image, None, width, offset) == wanted).all()
    found = ranks.above_otsu(image, None, width)
    for place in np.ndindex(image.shape):
        values = views[place].ravel().astype(int)
        scores = {
            t: (values <= t).sum()
            * (values > t).sum()
            * (values[values <= t].mean() - values[values > t].mean()) ** 2
            for t in np.unique(values)[:-1]
        }
        best = [t for t in scores if scores[t] > max(scores.values()) * (1 - 1e-9)] or [-1]
        assert found[place] in [image[place] > t for t in best]


def test_ranks_equal_scikit_image():
    square = np.ones((15, 15), bool)
    for method, peer in (("local-median", filters.rank.median), ("local-otsu", filters.rank.otsu)):
        agree = mask(PAGE, method, window=15) == (peer(PAGE, square) < PAGE)
        assert agree[7:-7, 7:-7].mean() > 0.999


def test_wellner_is_its_recursion():
    mean, above, wanted = 127.0, np.full(131, 127.0), np.zeros(PAGE.shape, bool)
    for y, row in enumerate(PAGE):
        for x in range(131)[:: -1 if y % 2 else 1]:
            mean += (row[x] - mean) / 16
            wanted[y, x], above[x] = row[x] >= 0.85 * (mean + above[x]) / 2, mean
    assert (mask(PAGE, "wellner") == wanted).all()


def test_xdog_is_its_formula():
    narrow, wide = (
        ndimage.gaussian_filter(SCAN / 255, s, mode="nearest", truncate=3.5) for s in (1, 1.8)
    )
    assert (
        mask(SCAN, "xdog") == (1 + np.tanh(10 * (36 * narrow - 35 * wide - 0.2)) >= 0.5)
    ).mean() > 0.9999


def test_the_points_of_a_grid_have_their_own_windows_thresholds():
    adotsu, feng = (mask(SCAN, method, window=25) for method in ("adotsu", "feng"))
    whole = filters.threshold_otsu(SCAN)
    around = {
        (y, x): SCAN[y - 12 : y + 13, x - 12 : x + 13]
        for y in range(24, 340, 24)
        for x in range(24, 540, 24)
    }
    for (y, x), view in around.items():
        own = filters.threshold_otsu(view)
        assert adotsu[y, x] == (SCAN[y, x] > own or abs(own - whole) >= 25.5)
        near = [around.get((y + a, x + b)) for a in (-24, 0, 24) for b in (-24, 0, 24)]
        if all(each is not None for each in near):
            c, m, low = (
                view.std() / max(10, *(each.std() for each in near)),
                view.mean(),
                view.min(),
            )
            level = 0.88 * m + 0.025 * c**3 * (m - low) + 0.2 * c**2 * low
            assert feng[y, x] == (SCAN[y, x] > round(level))


@pytest.mark.parametrize(
    ("method", "name", "window", "fraction"),
    [
        ("bataineh", "BATAINEH", None, 0.995),
        ("singh", "TRSINGH", 25, 0.995),
        ("wan", "WAN", 25, 0.995),
        ("adotsu", "ADOTSU", 75, 0.995),
        ("bradley", "BRADLEY", 75, 0.995),
        ("feng", "FENG", 25, 0.995),
        ("wellner", "WELLNER", None, 0.995),
        ("xdog", "XDOG", None, 0.98),
    ],
)
def test_they_equal_doxa_away_from_the_border(method, name, window, fraction):
    # doxapy 0.9.2 lacks some, and has another form of Singh's.
    if not hasattr(doxapy.Binarization.Algorithms, "XDOG" if method == "singh" else name):
        pytest.skip("needs doxapy 0.9.9")
    options = {"window": window} if window else {}
    agree = mask(SCAN, method, **options) == (peers.doxa(name, **options)(SCAN) > 0)
    assert agree[40:-40, 40:-40].mean() > fraction


def imagejs_way(counts):
    counts, order = counts.astype(float), np.argsort(counts)
    if counts[order[-1]] > 2 * counts[order[-2]]:
        counts[order[-1]] = int(1.5 * counts[order[-2]])
    counts[0] = counts[255] = 0
    levels, (first, *_, last) = np.arange(256), np.flatnonzero(counts)
    for split in range(first, last):
        means = [
            np.average(levels, weights=counts * side) for side in (levels <= split, levels > split)
        ]
        if split + 2 > np.mean(means) or split + 2 >= last:
            return int(np.mean(means) + 0.5)
    return None


PHOTOS = [data.camera(), data.coins(), data.page(), np.pad(data.coins(), 60, constant_values=9)]


def test_imagej_default_is_its_loop():
    for image in PHOTOS:
        wanted = imagejs_way(np.bincount(image.ravel(), minlength=256))
        assert segtool.segment(image, "imagej-default").threshold == {"gray": wanted}


@needs_imagej
def test_imagej_default_equals_imagej(here):
    images = [*PHOTOS, pictures.nuclei()[0]]
    lines = run_with_imagej(
        "for (String name : args) { ImageProcessor p = IJ.openImage(name).getProcessor();"
        'p.setAutoThreshold("Default"); System.out.println((int) p.getMaxThreshold()); }',
        *(save(f"{number}.tif", image) for number, image in enumerate(images)),
    )
    assert [segtool.segment(i, "imagej-default").threshold["gray"] for i in images] == list(
        map(int, lines)
    )
