"""The scores."""

import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis.extra.numpy import arrays
from skimage import morphology

import segtool
from benchmarks import pictures
from segtool.scoring.skeleton import skeleton

MASKS = arrays(bool, (9, 17))


def test_a_worked_example():
    truth, mask = np.ones((2, 8, 8), bool)
    truth[0, :4], mask[0, 1:6] = False, False  # 3 hits, 1 missed, 2 extra, 58 clear
    scores = segtool.evaluate(mask, truth)
    assert (scores.me, scores.precision, scores.recall, scores.iou) == (3 / 64, 60, 75, 0.5)
    assert (scores.f_measure, scores.psnr, scores.nrm, scores.mcc) == pytest.approx(
        (
            200 / 3,
            10 * math.log10(64 / 3),
            (1 / 4 + 2 / 60) / 2,
            (3 * 58 - 2) / math.sqrt(5 * 4 * 60 * 59),
        )
    )


def test_a_lone_wrong_pixel_has_a_distortion_of_one():
    truth = np.ones((16, 16), bool)
    truth[0, 0] = False
    mask = truth.copy()
    mask[10, 10] = False
    assert segtool.evaluate(mask, truth).drd == pytest.approx(1)


@given(MASKS, MASKS)
def test_objects_names_the_class_that_is_scored(mask, truth):
    scores = segtool.evaluate(mask, truth, "dark")
    assert scores == segtool.evaluate(~mask, ~truth, objects="bright")
    assert 0 <= scores.f_measure <= 100 and -1 <= scores.mcc <= 1


def test_an_empty_truth():
    white = np.ones((8, 8), bool)
    assert (
        segtool.evaluate(white, white).f_measure,
        segtool.evaluate(np.eye(8) == 0, white).f_measure,
    ) == (100, 0)


@given(MASKS, MASKS)
def test_the_pseudo_f_measure_takes_recall_on_the_skeleton(mask, truth):
    lines, scores = morphology.thin(truth), segtool.evaluate(mask, truth, "bright")
    assert (skeleton(truth) == lines).all()
    if (mask & lines).any():
        recall = 100 * mask[lines].mean()
        assert scores.pseudo_f_measure == pytest.approx(2 / (1 / recall + 1 / scores.precision))


def test_the_skeleton_of_thick_shapes():
    truth = pictures.noisy_parts()[1]
    assert (skeleton(truth) == morphology.thin(truth)).all()
