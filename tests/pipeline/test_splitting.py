"""`--split`, and the size filters."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis.extra.numpy import arrays
from scipy import ndimage

import segtool
from benchmarks import pictures
from segtool.kernels.distance import distance_transform
from segtool.scoring.instances import evaluate_instances
from tests.helpers import as_bytes

IMAGE, LABELS = pictures.touching_nuclei()[0], pictures.touching_labels()
CORNERS = np.ones((3, 3))


@given(arrays(bool, (11, 13)))
def test_the_distance_transform_equals_scipy(mask):
    mask[3, 4] = False
    assert np.allclose(distance_transform(mask), ndimage.distance_transform_edt(mask))


@pytest.mark.parametrize("method", ["auto", "blobs", "otsu"])
def test_touching_nuclei_are_counted(method):
    joined = segtool.segment(IMAGE, method, objects="bright", labels=True)
    result = segtool.segment(IMAGE, method, objects="bright", split=True)
    assert evaluate_instances(joined.labels, LABELS).f1 < 50
    assert evaluate_instances(result.labels, LABELS).f1 > 90
    assert ((result.labels > 0) == joined.mask).all()
    assert ndimage.label(result.mask, CORNERS)[1] == pytest.approx(result.labels.max(), abs=1)


@given(arrays(bool, (12, 14)))
def test_labels_cover_the_mask_and_the_gaps_separate_them(found):
    found = ndimage.binary_dilation(found & np.roll(found, 3), iterations=2)
    result = segtool.segment(found * 9, "fixed", threshold=1, objects="bright", split=True)
    labels, parts = result.labels, ndimage.label(result.mask, CORNERS)[0]
    assert ((labels > 0) == found).all()
    assert list(dict.fromkeys(labels[found].tolist())) == list(range(1, labels.max() + 1))
    assert all(len(set(labels[parts == n].tolist())) == 1 for n in range(1, parts.max() + 1))


@pytest.mark.parametrize("method", ["auto", "otsu"])
@pytest.mark.parametrize("width", [3, 7, 14])
def test_fibers_and_worms_stay_in_one_piece(method, width):
    y, x = np.indices((420, 400))
    thickness = width / 2 * (1 + 0.12 * np.sin(x / 13 + y / 50))
    worms = (np.abs((y + 22 * np.sin(x / 45)) % 70 - 35) < thickness) & (abs(x - 200) < 170)
    scene = ndimage.gaussian_filter(40.0 + 140 * worms, 1)
    image = as_bytes(scene + np.random.default_rng(0).normal(0, 5, scene.shape))
    result = segtool.segment(image, method, objects="bright", split=True)
    assert result.labels.max() == ndimage.label(worms, CORNERS)[1]


@pytest.mark.parametrize("method", ["blobs", "otsu"])
def test_the_strength_splits_more_or_less(method):
    counts = [
        segtool.segment(IMAGE, method, objects="bright", split=True, split_strength=s).labels.max()
        for s in (-1, 0, 1)
    ]
    assert counts == sorted(counts) and counts[0] < counts[2]


def test_sizes_and_the_border_are_judged_after_splitting():
    def split(**options):
        return segtool.segment(IMAGE, "otsu", objects="bright", split=True, measure=True, **options)

    table = split().objects
    kept = split(min_size=450, max_size=600, clear_border=True)
    wanted = (table["area"] >= 450) & (table["area"] <= 600) & ~table["touches_border"]
    assert kept.objects["area"].tolist() == table["area"][wanted].tolist() != []
    assert not (kept.mask & (kept.labels == 0)).any()


def test_learned_maps_are_placed_inside_a_region_of_interest():
    region = np.pad(np.ones((200, 250), bool), ((60, 40), (130, 20)))
    result = segtool.segment(IMAGE, "blobs", objects="bright", split=True, roi=region)
    assert evaluate_instances(result.labels, LABELS * region).f1 > 85


@pytest.mark.parametrize("options", [{"split_strength": 0.5}, {"min_size": 9, "max_size": 3}])
def test_options_that_contradict_each_other(options):
    with pytest.raises(ValueError, match=r"--split|--min-size"):
        segtool.segment(IMAGE, "otsu", **options)
