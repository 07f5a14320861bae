"""Nothing that plainly shows is lost in silence, even when a network is made to fail."""

import numpy as np
import pytest
from scipy import ndimage

import segtool
from benchmarks import pictures
from benchmarks.gallery import METHODS, clean_failures
from segtool.methods.automatic import networks
from tests.helpers import as_bytes, codes


@pytest.fixture
def blind(monkeypatch):
    """Makes the network certain that a part of each image is background."""

    def install(box):
        honest = networks.predict

        def spoiled(*arguments, **options):
            prediction = honest(*arguments, **options)
            prediction.logits[box] = -5000
            return prediction

        monkeypatch.setattr(networks, "predict", spoiled)

    return install


def noisy(scene, deviation):
    return as_bytes(scene + np.random.default_rng(0).normal(0, deviation, scene.shape))


@pytest.mark.parametrize("method", METHODS)
def test_every_mark_of_a_clean_image_is_kept(method):
    assert clean_failures(method, range(60)) == []


@pytest.mark.parametrize("inverted", [False, True])
@pytest.mark.parametrize("size", [14, 18, 30, 36])
def test_a_lost_paragraph_comes_back_with_a_warning(blind, inverted, size):
    cover = pictures.typeset((500, 600), size)[0]
    page = noisy(225 - 180 * cover, 4) ^ np.uint8(255 * inverted)
    assert codes(segtool.segment(page)) == []
    blind(np.s_[330:])
    result = segtool.segment(page)
    ink, cover = result.foreground[370:460], cover[370:460]
    assert codes(result) == ["uncertain"] and result.details["restored"] > 50
    assert ink[cover > 0.8].mean() > 0.9 and ink[cover == 0].mean() < 0.01


def test_coarse_grain_is_no_lost_mark():
    grain = ndimage.gaussian_filter(np.random.default_rng(0).normal(size=(400, 400)), 2)
    disc = np.hypot(*(np.indices(grain.shape) - 200)) < 40
    image = as_bytes(150 - 60 * disc + grain * (16 / grain.std()))
    assert segtool.segment(image, "blobs", objects="dark").details["restored"] == 0


def test_lost_objects_are_restored_and_counted(blind):
    y, x = np.indices((320, 400))
    truth = np.hypot(y % 80 - 40, x % 80 - 40) < 18
    image = noisy(50 + 130 * truth, 4)
    assert segtool.segment(image).details["restored"] == 0
    blind(np.s_[:, 240:])
    result = segtool.segment(image)
    assert (codes(result), result.details["restored"]) == (["uncertain"], 8)
    assert (result.mask != truth).mean() < 0.01


@pytest.mark.parametrize("method", METHODS)
def test_a_lone_bar_is_never_called_blank(blind, method):
    bar = np.zeros((400, 500), bool)
    bar[180:215, 90:400] = True
    blind(np.s_[:])
    result = segtool.segment(noisy(240 - 200 * bar, 4), method)
    assert "blank" not in codes(result) and (result.mask == bar).mean() < 0.002


def test_faint_stars_are_kept_beside_bright_ones():
    sky, rng = np.zeros((400, 400)), np.random.default_rng(1)
    stars = tuple(np.mgrid[40:400:80, 40:400:80].reshape(2, -1) + rng.integers(-15, 15, (2, 25)))
    sky[stars] = rng.permutation(np.geomspace(2500, 400_000, 25))
    image = rng.normal(500 + ndimage.gaussian_filter(sky, 1.6), 10).astype(np.uint16)
    mask = segtool.segment(image).mask
    assert mask[stars].all() and ndimage.label(mask)[1] == 25


@pytest.mark.parametrize(
    "depth",
    [
        pytest.param(
            10, marks=pytest.mark.xfail(strict=True, reason="1.2% of the paper is taken for ink")
        ),
        14,
        25,
    ],
)
def test_faint_writing_beside_a_blot_and_a_dark_edge_is_kept(depth):
    cover = pictures.typeset((500, 700), 26)[0]
    scene = 200 - depth * cover
    scene[:, -14:] = scene[20:45, 20:50] = 30
    ink = segtool.segment(noisy(scene, 1.5), "document", objects="dark").foreground[60:, :-30]
    cover = cover[60:, :-30]
    assert ink[cover > 0.8].mean() > 0.95 and ink[cover == 0].mean() < 0.01


def test_blank_paper_beside_a_blot_and_a_dark_edge_stays_blank():
    scene = np.full((500, 700), 200.0)
    scene[:, -14:] = scene[20:45, 20:50] = 30
    page = as_bytes(scene + np.random.default_rng(0).normal(0, 1.5, scene.shape))
    assert segtool.segment(page, "document", objects="dark").mask[60:, :-30].all()


def test_shadows_and_show_through_are_not_lost_marks():
    for make in pictures.MAKERS.values():
        assert codes(segtool.segment(make()[0])) == []


def test_texture_is_something_and_noise_is_not():
    rng, block = np.random.default_rng(0), np.hypot(*(np.indices((240, 240)) - 120)) < 55
    noise = rng.normal(0, 1.5, block.shape)
    texture = rng.normal(0, 2.2, (120, 120)).repeat(2, 0).repeat(2, 1)
    assert codes(segtool.segment(as_bytes(140 + noise))) == ["blank"]
    result = segtool.segment(as_bytes(140 + noise + texture * block))
    marks = result.mask == (result.details["objects"] == "bright")
    assert "blank" not in codes(result)
    assert marks[block].mean() > 0.2 > 10 * marks[~block].mean()


@pytest.mark.parametrize("seed", range(6))
def test_a_dark_frame_of_photon_noise_stays_black(seed):
    frame = np.random.default_rng(seed).poisson(3 + 4 * seed, (128, 160)).astype(np.uint16)
    assert not segtool.segment(frame + np.uint16(100 * (seed % 2))).mask.any()


def test_a_filled_hole_is_opened_and_a_dim_object_stays(monkeypatch):
    y, x = np.indices((300, 500))
    radius, dim = np.hypot(y - 150, x - 140), np.hypot(y - 150, x - 380) < 50
    ring, logits = (radius < 90) & (radius > 60), np.where((radius < 90) | dim, 2000, -2000)
    prediction = networks.Prediction(logits.astype(np.int16), None)
    monkeypatch.setattr(networks, "predict", lambda *_: prediction)
    result = segtool.segment(noisy(40 + 180 * ring + 6 * dim, 3), "blobs", objects="bright")
    assert (result.mask == ring | dim).all() and result.details["restored"] == 1


def test_a_faint_stroke_is_no_filled_hole(monkeypatch):
    y, x = np.indices((300, 500))
    disc, stroke = np.hypot(y - 150, x - 100) < 40, (y == 160) & (x > 180)
    prediction = networks.Prediction(np.where(disc | stroke, 2000, -2000).astype(np.int16), None)
    monkeypatch.setattr(networks, "predict", lambda *_: prediction)
    result = segtool.segment(noisy(40 + 180 * disc + 12 * stroke, 3), "blobs", objects="bright")
    assert result.mask[stroke].all()
