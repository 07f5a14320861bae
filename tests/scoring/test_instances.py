"""Matching whole objects, and `segtool evaluate --instances`."""

import json

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays
from scipy.optimize import linear_sum_assignment

from benchmarks import pictures
from segtool.scoring.instances import evaluate_instances
from tests.helpers import run, save

LABELS = arrays(np.uint8, (3, 6), elements=st.integers(0, 3))


@given(LABELS, LABELS)
def test_scores_equal_an_optimal_assignment(labels, truth):
    ours, theirs = ([a == n for n in np.unique(a) if n] for a in (labels, truth))
    ious = np.array([[(a & b).sum() / (a | b).sum() for b in theirs] for a in ours])
    f1s = []
    for threshold in np.arange(10, 20) / 20 if ours and theirs else ():
        matched = ious >= threshold
        f1s.append(200 * matched[linear_sum_assignment(-1 * matched)].sum() / sum(ious.shape))
    f1s = f1s or [100 * (len(ours) == len(theirs))]
    scores = evaluate_instances(labels, truth)
    assert (scores.f1, scores.mean_f1) == pytest.approx((f1s[0], np.mean(f1s)))
    assert (scores.count, scores.true_count) == (len(ours), len(theirs))


@pytest.mark.parametrize("dtype", [np.uint8, np.uint16])
@pytest.mark.parametrize("words", ["--split", "--split --labels", ""])
def test_the_command_takes_labels_or_masks_and_has_gates(here, words, dtype):
    image, truth = pictures.touching_nuclei()
    save("truth/a.png", pictures.touching_labels().astype(dtype)), save("pixels/a.png", truth)
    run("otsu", save("a.png", image), "--objects", "bright", "-o", "out", *words.split())
    mean = json.loads(run("evaluate", "out", "truth", "--instances", "--json").stdout)["mean"]
    assert (mean["true_count"], mean["f1"] > 90) == (70, bool(words))
    for gate in ("--min-f1=90", "--max-count-error=10"):
        assert run("evaluate", "out", "truth", "--instances", gate).exit_code == (not words)
        assert run("evaluate", "out", "truth", gate).exit_code == 2
    assert run("evaluate", "out", "pixels", "--min-f-measure", 90).exit_code == 0
