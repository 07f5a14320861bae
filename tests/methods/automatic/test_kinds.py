"""Kinds of image that easily lose content. None is drawn by the training generator."""

import numpy as np
import pytest
from PIL import Image, ImageDraw, ImageFont
from scipy import ndimage

import segtool
from benchmarks import codes, ocr, pictures
from segtool.methods.automatic import sizing
from tests.helpers import as_bytes, needs

RNG = np.random.default_rng


def captured(scene, blur=0.7, noise=3):
    return as_bytes(
        ndimage.gaussian_filter(scene * 1.0, blur) + RNG(0).normal(0, noise, scene.shape)
    )


def discs(shape, pitch, radius):
    y, x = np.indices(shape)
    return np.hypot(y % pitch - pitch / 2, (x + y // pitch * 17) % pitch - pitch / 2) < radius


def f_measure(mask, truth):
    return segtool.evaluate(mask, truth, "bright").f_measure


def test_an_office_page_keeps_its_banner_chart_and_footnote():
    page, bars = pictures.office_page()
    mask = segtool.segment(page).mask
    assert (mask != bars).mean() < 0.02
    for box in pictures.OFFICE_PARTS.values():
        assert segtool.evaluate(mask[box], bars[box]).f_measure > 80


@needs("tesseract")
def test_both_halves_of_a_split_slide_can_be_read():
    cover, text = pictures.typeset((400, 450), 26)
    mask = segtool.segment(captured(np.hstack([45 + 190 * cover, 245 - 215 * cover]))).mask
    assert min(ocr.word_score(half, text) for half in (~mask[:, :450], mask[:, 450:])) > 90


def test_a_dark_plate_leaves_its_paper_white():
    scene = np.full((700, 560), 205.0)
    scene[70:500, 80:480] = 70 + 300 * ndimage.gaussian_filter(RNG(1).normal(size=(430, 400)), 9)
    cover = pictures.typeset((80, 400), 20)[0]
    scene[560:640, 80:480] -= 150 * cover
    mask = segtool.segment(captured(scene)).mask
    assert mask[:60].all() and mask[510:555].all() and mask[80:490, 90:470].mean() < 0.25
    assert mask[560:640, 80:480][cover > 0.8].mean() < 0.1


def test_the_bars_of_a_blurred_barcode_stay_apart():
    runs = RNG(2).integers(1, 5, 59)
    row = np.pad(np.repeat(np.arange(59) % 2 == 0, 3 * runs), 40)
    mask = segtool.segment(
        captured(225 - 180 * np.pad(np.tile(row, (160, 1)), ((40, 40), (0, 0))), 1.1)
    ).mask
    assert np.count_nonzero(np.diff(mask[120])) == 60
    assert (mask[120] == row).mean() < 0.04


def test_a_low_weight_drops_pale_ruling_and_keeps_the_writing():
    cover, ruling = pictures.typeset((400, 600), 34)[0], np.zeros((400, 600), bool)
    ruling[:, 20::45] = ruling[:, 21::45] = True
    page = captured(235 - np.maximum(140 * cover, 55 * ruling))
    ink = ~segtool.segment(page, weight=-1).mask
    assert ink[ruling & ~ndimage.binary_dilation(cover > 0, iterations=2)].mean() < 0.02
    assert ink[cover > 0.9].mean() > 0.85


def test_soft_bright_objects_are_kept_beside_dust():
    y, x = np.indices((400, 500))
    heads = [(70, 90), (130, 380), (250, 200), (330, 420)]
    glow = sum(220 * np.exp(-((y - a) ** 2 + (x - b) ** 2) / 200) for a, b in heads)
    mask = segtool.segment(captured(12 + glow + 50 * discs((400, 500), 61, 2.5), noise=1.5)).mask
    assert all(mask[a - 4 : a + 5, b - 4 : b + 5].all() for a, b in heads)
    assert mask.mean() < 0.05


def test_pores_in_a_solid():
    distance = np.hypot(*(np.indices((480, 480)) - 240))
    inside = distance < 190
    pores = ndimage.binary_opening(discs((480, 480), 55, 6) & (distance < 175), np.ones((7, 7)))
    mask = segtool.segment(captured(np.where(inside & ~pores, 175, 35), 1, 6)).mask
    found = ~mask & (distance < 184)
    assert ndimage.label(found)[1] == ndimage.label(pores)[1]
    assert found.sum() == pytest.approx(pores.sum(), rel=0.1)


def test_dark_objects_in_a_bright_well():
    distance = np.hypot(*(np.indices((420, 520)) - np.array([210, 260])[:, None, None]))
    seeds = discs((420, 520), 62, 11) & (distance < 170)
    mask = segtool.segment(captured(np.where(distance < 205, 200 - 110 * seeds, 8), 1.2)).mask
    assert f_measure(~mask[distance < 195][None], seeds[distance < 195][None]) > 93


def test_a_data_bar_does_not_change_the_rest():
    grains = discs((440, 600), 70, 12)
    plain, bar = captured(85 + 50 * grains, 1, 4), Image.new("L", (600, 60))
    ImageDraw.Draw(bar).text(
        (12, 8), "15.0 kV  x2,000  WD 9.8 mm\nsample 4", 255, ImageFont.load_default(19)
    )
    result = segtool.segment(np.vstack([plain, bar]))
    assert result.details["chose"] == "blobs"
    assert f_measure(result.mask[:435], grains[:435]) > 95


def test_padding_is_background():
    imaged = np.kron([[1, 1, 0], [1, 1, 1], [0, 1, 0]], np.ones((170, 170), bool)) > 0
    blocks = discs(imaged.shape, 57, 10) & imaged
    assert f_measure(segtool.segment(captured(95 + 55 * blocks, 1, 4) * imaged).mask, blocks) > 95


@pytest.mark.parametrize("seed", range(4))
def test_a_grainy_nucleus_is_solid(seed):
    nucleus = np.hypot(*((np.indices((180, 180)) - 90) / np.array([58, 42])[:, None, None])) < 1
    grain = ndimage.gaussian_filter(RNG(seed).normal(size=nucleus.shape), 1.6)
    image = RNG(seed).poisson(20 + 150 * nucleus * np.exp(0.5 * grain / grain.std()))
    assert f_measure(segtool.segment(image.astype(np.uint16)).mask, nucleus) > 93


def test_thin_fibers():
    y, x = np.indices((400, 400))
    fibers = np.abs((y + 25 * np.sin(x / 40) + x / 3) % 57 - 28) < 1.6
    assert f_measure(segtool.segment(captured(30 + 90 * fibers, 0.8, 6)).mask, fibers) > 85


def test_a_page_scanned_too_finely_is_told_from_a_sharp_one():
    page = captured(235 - 200 * pictures.typeset((300, 400), 34)[0])
    large = np.asarray(Image.fromarray(page).resize((800, 600), Image.Resampling.BICUBIC))
    found = [sizing.is_oversampled(each, sizing.dark_features(each)) for each in (page, large)]
    assert found == [False, True]


@needs("zbarimg")
def test_codes_decode_at_least_as_often_as_after_otsu():
    assert codes.decoded("auto", range(24)) >= codes.decoded("otsu", range(24)) > 12
