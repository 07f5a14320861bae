"""The established methods and the scores, against other tools and published values."""

import doxapy
import numpy as np
import pytest
import SimpleITK as sitk
from skimage import data, filters

import segtool
from benchmarks import peers, pictures
from segtool.scoring.metrics import mean_scores
from tests.helpers import SHARED, needs_shared
from training.sets import load_sets

PAGE, TRUTH = pictures.stained_print()
IMAGES = [data.camera(), data.coins(), data.page(), PAGE]


def level(image, method, **options):
    return segtool.segment(image, method, **options).threshold["gray"]


def test_known_values():
    assert [level(data.camera(), m) for m in ("otsu", "yen", "isodata", "minimum")] == [
        102,
        146,
        102,
        85,
    ]
    assert [level(data.coins(), m) for m in ("otsu", "yen", "isodata", "triangle")] == [
        107,
        110,
        107,
        80,
    ]
    result = segtool.segment(data.camera(), "multi-otsu", cut=2)
    assert (result.details["levels"], result.threshold) == ([87, 176], {"gray": 176})


@needs_shared
@pytest.mark.parametrize(
    ("name", "otsu", "pair"), [("lena", 117, (92, 150)), ("rice", 131, (144, 88))]
)
def test_the_papers_pictures(name, otsu, pair):
    image = next(segtool.read(SHARED / "data" / "classic" / f"{name}.png")).pixels
    assert level(image, "otsu") == otsu
    assert tuple(segtool.segment(image, "otsu2d", neighborhood="mean").threshold.values()) == pair


@pytest.mark.parametrize("method", ["otsu", "yen", "isodata", "triangle", "mean", "minimum"])
def test_global_methods_equal_scikit_image(method):
    deep = [] if method == "minimum" else [pictures.nuclei()[0]]
    for image in IMAGES + deep:
        assert (segtool.segment(image, method).mask == peers.scikit(method)(image)).all()


def test_li_is_near_scikit_images_iteration():
    assert level(data.camera(), "li") == pytest.approx(filters.threshold_li(data.camera()), abs=1)


@pytest.mark.parametrize(
    "method", ["huang", "moments", "shanbhag", "intermodes", "renyi-entropy", "max-entropy"]
)
def test_global_methods_equal_simpleitk(method):
    tool = peers.itk_filter(method.replace("max", "maximum").title().replace("-", ""))
    for image in IMAGES[:3]:
        tool.Execute(sitk.GetImageFromArray(image))
        assert level(image, method) == tool.GetThreshold()


@pytest.mark.parametrize("fraction", [1, 12.5, 50, 90])
def test_percentile_equals_numpy(fraction):
    assert level(PAGE, "percentile", percentile=fraction) == np.percentile(
        PAGE, fraction, method="inverted_cdf"
    )


def test_hysteresis_equals_scikit_image_in_either_polarity():
    coins = data.coins()
    expected = filters.apply_hysteresis_threshold(coins, 100, 170)
    assert (
        segtool.segment(coins, "hysteresis", low=100, high=170, objects="bright").mask == expected
    ).all()
    assert (segtool.segment(~coins, "hysteresis", low=84, high=154).mask != expected).all()


@pytest.mark.parametrize(
    ("method", "peer"),
    [
        ("local-mean", peers.scikit("local", block_size=25, method="mean", mode="nearest")),
        ("local-gaussian", peers.scikit("local", block_size=25, mode="nearest")),
        ("niblack", peers.scikit("niblack", window_size=25)),
        ("sauvola", peers.scikit("sauvola", window_size=25)),
        *((name, peers.doxa(name, window=25)) for name in ("wolf", "nick", "bernsen", "isauvola")),
    ],
)
def test_local_methods_equal_their_peers_away_from_the_border(method, peer):
    agree = segtool.segment(PAGE, method, window=25).mask == (peer(PAGE) > 0)
    assert agree[13:-13, 13:-13].mean() > 0.997


@pytest.mark.skipif(
    not hasattr(doxapy.Binarization.Algorithms, "PHANSALKAR"), reason="needs doxapy 0.9.9"
)
@pytest.mark.parametrize(
    ("method", "options"),
    [
        ("phansalkar", {"window": 25, "k": 0.25, "p": 2.0}),
        ("su", {"window": 15}),
        ("gatos", {"window": 75}),
    ],
)
def test_local_methods_equal_current_doxa(method, options):
    agree = segtool.segment(PAGE, method, **options).mask == (
        peers.doxa(method, **options)(PAGE) > 0
    )
    assert agree[40:-40, 40:-40].mean() > 0.995


def test_scores_equal_doxas():
    mask = PAGE > 140
    ours, theirs = (
        segtool.evaluate(mask, TRUTH),
        doxapy.calculate_performance(*(a * np.uint8(255) for a in (TRUTH, mask))),
    )
    assert (ours.f_measure, ours.psnr, ours.nrm, ours.mcc, 100 - 100 * ours.me) == pytest.approx(
        [theirs[key] for key in ("fm", "psnr", "nrm", "mcc", "accuracy")]
    )
    assert ours.drd == pytest.approx(theirs["drdm"], rel=0.1)  # doxapy 0.9.2 counts blocks by 7×7


@needs_shared
@pytest.mark.parametrize(
    ("name", "known"),
    [
        ("dibco2009", (78.60, 15.31, 22.57)),
        ("hdibco2010", (85.43, 17.52, 4.05)),
        ("dibco2011", (82.10, 15.72, 8.89)),
    ],
)
def test_otsus_known_scores(name, known):
    samples = load_sets([str(SHARED / "data" / "documents" / name)], pages=True)[name]
    mean = mean_scores(
        [segtool.evaluate(segtool.segment(s.image, "otsu").mask, ~s.truth) for s in samples]
    )
    assert (mean.f_measure, mean.psnr) == pytest.approx(known[:2], abs=0.006)
    assert mean.drd == pytest.approx(known[2], rel=0.01)  # 8.95 on 2011, as in doxapy 0.9.9
