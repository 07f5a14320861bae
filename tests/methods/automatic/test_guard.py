"""`uncertain`: a network that is made to fail must not lose content in silence."""

import numpy as np
import pytest

import segtool
from benchmarks import pictures
from segtool.methods.automatic import networks
from tests.helpers import as_bytes, codes


@pytest.fixture
def spoil(monkeypatch):
    """Makes the network certain, rightly or not, about a part of each picture."""

    def install(box, is_object):
        honest = networks.predict_logits

        def spoiled(*arguments):
            logits = honest(*arguments)
            logits[box] = 5000 if is_object else -5000
            return logits

        monkeypatch.setattr(networks, "predict_logits", spoiled)

    return install


@pytest.mark.parametrize("buried", [False, True])
@pytest.mark.parametrize("inverted", [False, True])
@pytest.mark.parametrize("size", [14, 30])
def test_a_lost_paragraph_comes_back_with_a_warning(spoil, buried, inverted, size):
    cover = pictures.typeset((500, 600), size)[0]
    page = as_bytes(225 - 180 * cover + np.random.default_rng(0).normal(0, 4, cover.shape))
    page = ~page if inverted else page
    assert codes(segtool.segment(page)) == []
    spoil(np.s_[330:], buried)
    result = segtool.segment(page)
    ink = (result.mask == inverted)[370:460, 40:500]
    assert codes(result) == ["uncertain"]
    assert "bottom" in result.warnings[0]["message"]
    assert ink[cover[370:460, 40:500] > 0.8].mean() > 0.9
    assert ink[cover[370:460, 40:500] == 0].mean() < (0.15 if buried else 0.01)


@pytest.mark.parametrize("depth", [10, 14])
def test_faint_writing_beside_a_blot_and_a_dark_edge_is_kept(depth):
    cover = pictures.typeset((500, 700), 26)[0]
    scene = 200 - depth * cover
    scene[:, -14:] = scene[20:45, 20:50] = 30
    page = as_bytes(scene + np.random.default_rng(0).normal(0, 1.5, cover.shape))
    result = segtool.segment(page, "document", objects="dark")
    ink, cover = ~result.mask[60:, :-30], cover[60:, :-30]
    assert codes(result) == ["uncertain"]
    assert ink[cover > 0.8].mean() > 0.95 and ink[cover == 0].mean() < 0.01


def test_blank_paper_beside_a_blot_and_a_dark_edge_stays_blank():
    scene = np.full((500, 700), 200.0)
    scene[:, -14:] = scene[20:45, 20:50] = 30
    page = as_bytes(scene + np.random.default_rng(0).normal(0, 1.5, scene.shape))
    assert segtool.segment(page, "document", objects="dark").mask[60:, :-30].all()


def test_fainter_writing_is_not_taken_for_speckle_around_a_lone_mark(spoil):
    scene = np.full((400, 480), 200.0)
    scene[40:46, 40:80] -= 40
    scene[200:204] -= 5
    spoil(np.s_[200:204], True)
    page = as_bytes(scene + np.random.default_rng(0).normal(0, 3, scene.shape))
    ink = ~segtool.segment(page, "document", objects="dark").mask
    assert ink[40:46, 40:80].mean() > 0.9 and ink[200:204].mean() > 0.9


def test_the_bare_end_of_a_shaded_row_is_no_bar(spoil):
    cover, scene = pictures.typeset((300, 300), 22)[0], np.full((400, 700), 244.0)
    scene[100:260, 30:660] = 205
    scene[50:350, 30:330] -= 180 * cover
    spoil(np.s_[100:260, 400:660], True)
    page = as_bytes(scene + np.random.default_rng(0).normal(0, 2, scene.shape))
    mask = segtool.segment(page, "document", objects="dark").mask
    assert mask[100:260, 400:660].mean() > 0.99
    assert mask[50:350, 30:330][cover > 0.8].mean() < 0.05


def test_lost_objects_come_back_with_a_warning(spoil):
    y, x = np.indices((320, 400))
    truth = np.hypot(y % 80 - 40, x % 80 - 40) < 18
    image = as_bytes(50 + 130 * truth + np.random.default_rng(0).normal(0, 4, truth.shape))
    assert codes(segtool.segment(image)) == []
    spoil(np.s_[:, 240:], False)
    result = segtool.segment(image)
    assert codes(result) == ["uncertain"]
    assert (result.mask != truth).mean() < 0.01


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


@pytest.mark.parametrize("method", ["document", "blobs"])
def test_a_smudge_on_bare_ground_goes_and_a_faint_line_stays(spoil, method):
    scene = np.full((400, 480), 220.0)
    scene[:120] -= 170 * pictures.typeset((120, 480), 22)[0]
    scene[340:344, 40:440] -= 14
    image = as_bytes(scene + np.random.default_rng(0).normal(0, 3, scene.shape))
    spoil(np.s_[340:344, 40:440], True)
    spoil(np.s_[180:250, 100:300], True)
    mask = segtool.segment(image, method, objects="dark").mask
    assert mask[150:300].all() and not mask[340:344, 40:440].any()


def test_a_plain_split_completes_objects_and_keeps_dim_ones(spoil):
    y, x = np.indices((320, 400))
    truth = np.hypot(y % 80 - 40, x % 80 - 40) < 28
    scene = 40 + np.where((y < 80) & (x < 80), 40, 170) * truth
    image = as_bytes(scene + np.random.default_rng(0).normal(0, 3, truth.shape))
    spoil(np.s_[195:205], False)
    assert (segtool.segment(image, objects="bright").mask != truth).mean() < 0.004


def test_large_bodies_in_a_large_picture_are_found_from_farther_away(monkeypatch):
    honest = networks.predict_logits

    def blind_from_near(name, inputs):
        logits = honest(name, inputs)
        return logits if len(logits) < 1000 else np.full_like(logits, -5000)

    monkeypatch.setattr(networks, "predict_logits", blind_from_near)
    y, x = np.indices((1200, 1200))
    truth = np.hypot(y % 300 - 150, x % 300 - 150) < 60
    image = as_bytes(50 + 25 * truth + np.random.default_rng(0).normal(0, 8, truth.shape))
    result = segtool.segment(image, "blobs", objects="bright")
    assert codes(result) == [] and (result.mask != truth).mean() < 0.005
