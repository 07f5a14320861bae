"""The papers' methods do what their papers say, on generated pictures."""

import numpy as np
import pytest

import segtool
from benchmarks import pictures
from benchmarks.papers import two_classes
from tests.helpers import error


def test_the_samples_are_what_their_script_makes():
    for name, make in pictures.MAKERS.items():
        stored = next(segtool.read(pictures.SAMPLES / "images" / f"{name}.png")).pixels
        assert (
            np.corrcoef(stored.ravel(), make()[0].ravel())[0, 1] > 0.95
        )  # fonts render a little apart


@pytest.mark.parametrize("method", ["otsu2d", "otsu3d", "min-error3d", "auto"])
@pytest.mark.parametrize("bright", [True, False])
def test_noisy_squares(method, bright):
    assert max(error(pictures.noisy_squares(seed, bright), method) for seed in range(3)) < 0.01


@pytest.mark.parametrize("fraction", [0.01, 0.03, 0.5, 0.97, 0.99])
@pytest.mark.parametrize("noise", [5, 10, 15])
def test_bimodal_finds_small_objects(fraction, noise):
    assert error(two_classes(0, (70, noise), (170, noise), fraction), "bimodal") < 0.003


@pytest.mark.parametrize("size", [32, 44, 60])
def test_water_flow_on_shaded_text(size):
    image, truth = pictures.shadowed_page(size, size, bold=size // 40)
    assert error((image, truth), "water-flow") < 0.031
    assert error((~image, ~truth), "water-flow", objects="bright") < 0.06


@pytest.mark.parametrize("method", ["gray-wave", "fuzzy-c-means", "phansalkar", "su", "gatos"])
def test_other_methods_for_uneven_light(method):
    assert error(pictures.shadowed_page(), method) < 0.06


@pytest.mark.parametrize("name", pictures.MAKERS)
def test_random_searches_come_near_the_exact_one(name):
    image = pictures.MAKERS[name]()[0]
    exact = segtool.segment(image, "otsu2d", neighborhood="mean").details["criterion"]
    for method in ("otsu2d-pso", "otsu2d-annealing"):
        found = np.array(
            [segtool.segment(image, method, seed=seed).details["criterion"] for seed in range(100)]
        )
        assert found.max() <= exact * (1 + 1e-12)
        assert (found >= 0.999 * exact).sum() >= 95


def test_a_seed_decides_the_search():
    image = pictures.noisy_parts()[0]
    pairs = [
        str(segtool.segment(image, "otsu2d-pso", particles=3, iterations=2, seed=s).threshold)
        for s in (1, 1, 2)
    ]
    assert pairs[0] == pairs[1] != pairs[2]
