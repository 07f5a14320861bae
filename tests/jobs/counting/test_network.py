"""The counter, its second answer, and its models."""

from pathlib import Path

import numpy as np
import pytest
from PIL import Image, ImageDraw, ImageFont
from scipy import ndimage
from scipy.spatial import KDTree

import segtool
from segtool.jobs.counting.network.model_file import WEIGHTS, CounterModel, encode_counter
from segtool.methods.automatic.networks import built_in_weights
from segtool.scoring.instances import evaluate_instances
from tests.helpers import codes, needs_torch, report, run, save
from tests.jobs.counting.scenes import NUCLEI, NUMBERS, X, Y, noisy, rows_of


def grains():
    """Cells of a Voronoi diagram, of which only the dark walls show."""
    seeds = np.argwhere(np.ones((7, 7))) * 35 + 15 + np.random.default_rng(0).normal(0, 6, (49, 2))
    distances, nearest = KDTree(seeds).query(np.dstack([Y, X]), 2)
    is_wall = distances[..., 1] - distances[..., 0] < 2.2
    return noisy(ndimage.gaussian_filter(190.0 - 120 * is_wall, 0.7)), (
        nearest[..., 0] + 1
    ) * ~is_wall


def rods():
    angles = np.random.default_rng(0).uniform(0, np.pi, (4, 4))[Y // 60, X // 60]
    places = (X % 60 - 30 + 1j * (Y % 60 - 30)) * np.exp(1j * angles)
    inside = np.hypot(np.maximum(abs(places.real) - 22, 0), places.imag) < 4
    image = noisy(ndimage.gaussian_filter(150.0 - 80 * inside, 1))
    return image, (Y // 60 * 4 + X // 60 + 1) * inside


SCENES = {
    "grains": grains(),
    "rods": rods(),
    "dark and bright": (noisy(128 + 70 * NUCLEI * (-1.0) ** (NUMBERS + Y // 60)), NUMBERS),
    "color alone": (noisy(np.where(NUCLEI[..., None], (190, 100, 150), (100, 150, 130))), NUMBERS),
}


@pytest.mark.parametrize("name", SCENES)
def test_it_finds_objects_that_no_threshold_does(name):
    image, truth = SCENES[name]
    assert evaluate_instances(segtool.count(image).labels, truth).f1 > 90


def test_the_diameter_is_found_or_given_with_a_unit(here):
    image = noisy(40 + 120 * NUCLEI)
    run("count", save("a.png", image))
    assert report("counted/a.json")["pages"][0]["details"]["diameter"] == pytest.approx(
        22, rel=0.25
    )
    run("count", "a.png", "--diameter", "11um", "--pixel-size", "0.5um")
    assert report("counted/a.json")["pages"][0]["details"]["diameter"] == 22
    assert "--pixel-size" in run("count", "a.png", "--diameter", "11um", "-o", "b").stderr
    assert run("count", "a.png", "--diameter", 9, "--method", "otsu").exit_code == 2


def test_a_clear_image_has_agreement_and_a_muddle_has_a_warning(here):
    clouds = ndimage.gaussian_filter(np.random.default_rng(0).normal(size=(2, 240, 240)), (0, 3, 3))
    save("in/a.png", noisy(40 + 120 * NUCLEI))
    save("in/b.png", noisy(128 + 250 * clouds[0] + 900 * clouds[0] * clouds[1]))
    message = run("count", "in").stderr
    clear, muddle = rows_of("counted/images.csv")
    assert (clear["count"], clear["warnings"], float(clear["agreement"])) == ("16", "", 1)
    assert "uncertain" in muddle["warnings"] and float(muddle["agreement"]) < 0.85
    assert "`segtool count` with" in message


def test_a_batch_with_both_polarities_gets_a_warning(here):
    save("in/a.png", noisy(40 + 120 * NUCLEI)), save("in/b.png", noisy(200 - 120 * NUCLEI))
    assert "--objects dark or --objects bright" in run("count", "in", "-q").stderr


def test_a_named_method_or_polarity_keeps_its_meaning():
    image = SCENES["dark and bright"][0]
    assert "agreement" not in segtool.count(image, method="blobs").images
    found = segtool.count(image, objects="bright")
    assert image[found.labels > 0].mean() > 170


def test_noise_has_no_objects():
    found = segtool.count(noisy(np.full((200, 200), 90)))
    assert (found.labels.max(), codes(found)) == (0, ["blank"])


def test_a_model_of_format_2_counts_and_is_refused_for_masks(here):
    model = CounterModel("luma", 22.0, built_in_weights("counter", WEIGHTS))
    Path("m.npz").write_bytes(encode_counter(model))
    assert (
        "16 objects"
        in run("count", save("a.png", noisy(40 + 120 * NUCLEI)), "--model", "m.npz").stderr
    )
    assert "segtool count" in run("auto", "a.png", "--model", "m.npz").stderr


@needs_torch
def test_it_learns_which_objects_are_wanted(here):
    image, wanted = SCENES["dark and bright"][0], NUMBERS * ((NUMBERS + Y // 60) % 2)
    save("a.png", image), save("labels.png", wanted.astype(np.uint8))
    result = run("train", "a.png", "labels.png", "--for", "count", "-o", "m.npz", "--steps", 150)
    assert "object F1 is" in result.stderr and "count's error" in result.stderr
    found = segtool.count(np.rot90(image), model="m.npz").labels
    assert evaluate_instances(found, np.rot90(wanted)).f1 > 90


def on_a_grid(contrast):
    y, x = np.indices((480, 480))
    cells = np.hypot((y + 7 * (x // 53)) % 61 - 30, x % 53 - 26) < 7
    scene = np.maximum(140 * cells, contrast * ((y % 96 < 2) | (x % 96 < 2))) + 50.0
    found = segtool.count(noisy(ndimage.gaussian_filter(scene, 0.8)))
    return evaluate_instances(found.labels, ndimage.label(cells)[0]).f1, codes(found)


@pytest.mark.parametrize(
    "contrast",
    [130, pytest.param(70, marks=pytest.mark.xfail(strict=True, reason="blobs has it in pieces"))],
)
def test_a_ruled_grid_is_not_counted(contrast):
    assert on_a_grid(contrast)[0] > 90


def test_pieces_of_a_faint_grid_get_a_warning():
    assert "uncertain" in on_a_grid(70)[1]


def test_faint_dots_beside_bright_ones_are_counted_or_get_a_warning():
    heights = np.random.default_rng(0).permutation(np.geomspace(150, 20_000, 64)).reshape(8, 8)
    dots = heights[Y // 30, X // 30] * np.exp(-((Y % 30 - 15) ** 2 + (X % 30 - 15) ** 2) / 6)
    found = segtool.count(np.random.default_rng(1).normal(500 + dots, 8).astype(np.uint16))
    assert found.labels.max() >= 61 or "uncertain" in codes(found)


def test_one_large_particle_is_not_lost_beside_its_lettering():
    image = Image.fromarray(noisy(190 - 140 * (np.hypot(*(np.indices((500, 500)) - 240)) < 170)))
    for place, words in (((15, 10), "(a)"), ((15, 455), "100 nm")):
        ImageDraw.Draw(image).text(place, words, 0, ImageFont.load_default(34))
    assert segtool.count(np.asarray(image)).objects["equivalent_diameter"] == pytest.approx(
        [340], rel=0.03
    )


def test_what_only_the_counter_sees_is_added_to_the_objects_of_blobs():
    image = noisy(128 + 70 * NUCLEI * np.where(NUMBERS == 6, -1, 1))
    assert segtool.count(image).labels.max() == 16
