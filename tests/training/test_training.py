"""The generators, the split, and, where PyTorch is installed, the training itself."""

import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from segtool.learning.augmentation import augment
from segtool.learning.batches import make_example, random_batch
from segtool.learning.labeled import Labeled
from segtool.learning.planning import plan_model
from segtool.learning.targets import Targets
from segtool.methods.automatic import networks
from segtool.methods.automatic.inputs import page_inputs
from segtool.methods.picture import Picture
from tests.helpers import PAGE, ROOT, needs_torch, save
from tests.kernels.test_convolution import channels_of
from tests.methods.automatic.test_networks import CASES
from training.examples import Sources
from training.generate.rng import Rng
from training.sets import Sample, load_sets

REAL = {"set": [Sample("a", PAGE, PAGE < 130, True)]}
SOURCES = Sources(REAL, REAL)


@pytest.mark.parametrize("kind", ["pages", "objects"])
def test_images_depend_on_their_seed_alone_and_show_their_truth(kind):
    def make(rng):
        return SOURCES.draw(rng, kind)[0]

    agree = []
    for seed in range(20):
        image, truth, dark, *_ = make(Rng(seed))
        assert image.shape == truth.shape
        if 0.01 < (truth > 127).mean() < 0.9:
            agree.append((image[truth > 127].mean() < image[truth <= 127].mean()) == dark)
    assert (make(Rng(19)).image == image).all()
    assert np.mean(agree) > 0.75


def test_a_turned_crop_keeps_its_place_in_the_overview():
    image = np.random.default_rng(0).integers(0, 256, (64, 64), np.uint8).repeat(8, 0).repeat(8, 1)
    example = make_example(page_inputs(image), Targets(image, np.full_like(image, 16)))
    batch = random_batch(np.random.default_rng(0), [example] * 12, 2)
    coarse = batch.overview_targets[:, 0].ravel()[batch.indices]
    assert np.allclose(255 * coarse, batch.targets[:, 0, ::8, ::8], atol=0.01)


def test_one_source_falls_on_one_side_of_the_split(here):
    for number in range(40):
        save(f"set/images/{number}.png"), save(f"set/truth/{number}.png", PAGE < 130)
    Path("set/sources.csv").write_text("".join(f"{n},paper {n // 2}\n" for n in range(40)))
    held = {int(s.name) for s in load_sets(["set"], pages=False)["set"] if s.held_out}
    assert 0 < len(held) < 40 and held == {number ^ 1 for number in held}


@needs_torch
@pytest.mark.parametrize(("name", "make"), CASES)
def test_the_kernels_run_the_network_that_was_trained(name, make):
    import torch

    from segtool.learning.quantization import restore
    from training.configs import CONFIGS

    network, inputs = CONFIGS[name].network(), make()
    restore(network, networks.built_in_weights(name))
    channels = channels_of(inputs, 160, 208) / np.float32(256)
    given = inputs.overview, channels, inputs.overview_indices(0, 0, 160, 208)
    (wanted, *_), _ = network(*(torch.tensor(array[None]) for array in given))
    found = networks.predict(networks.built_in(name), inputs).logits
    assert np.mean((found > 0) != (wanted[0, :150, :203].detach().numpy() > 0)) < 0.001


@needs_torch
def test_a_run_resumes_only_its_own_checkpoint_and_gives_the_same_weights(here, monkeypatch):
    from training import configs, runs

    def lines(folder, steps=4, data=SOURCES):
        run = runs.Run("objects", steps, 0.001, 0, None)
        Path(folder).mkdir(exist_ok=True)
        return runs.train(run, data, SOURCES, Path(folder))

    monkeypatch.setattr(runs, "SAVE_EVERY", 2), monkeypatch.setattr(configs, "_HEAD_START", 4)
    assert "validation loss" in next(lines("broken"))
    other = {"set": [Sample("a", ~PAGE, PAGE < 130, False)]}
    for change in ({"steps": 6}, {"data": Sources(REAL, other)}):
        with pytest.raises(SystemExit, match="other data, settings or code"):
            next(lines("broken", **change))
    assert "resuming" in "".join(lines("broken"))
    list(lines("whole"))
    assert Path("broken/objects.npz").read_bytes() == Path("whole/objects.npz").read_bytes()


@needs_torch
def test_averaging_weighs_layers_of_different_precision():
    from segtool.methods.automatic.layers import LayerWeights
    from training.average import averaged

    first, second = (
        {
            "a": LayerWeights(
                np.full((1, 1, 1, 1), value << shift), np.array([value << shift]), shift
            )
        }
        for value, shift in ((1, 10), (5, 4))
    )
    weight, bias, shift = averaged(first, second, 0.25)["a"]
    assert weight.item() == bias.item() == 2 << shift


@needs_torch
def test_one_freak_image_does_not_set_the_scale_of_the_weights():
    import torch

    from segtool.learning.quantization import typical_peak

    layer, peaks = torch.nn.Conv2d(1, 1, 1), [20, 22, 900, 21, 23]
    assert typical_peak(layer, lambda n: layer(torch.full((1, 1, 1), 1.0 * peaks[n]))) == 22


@needs_torch
def test_the_command_writes_to_build(here):
    command = [sys.executable, "-m", "training", "--steps", "1", "--only", "choice"]
    subprocess.run(command, env=os.environ | {"PYTHONPATH": str(ROOT)}, check=True)
    assert set(np.load("build/training/choice.npz")) == set(
        np.load(networks.WEIGHTS / "choice.npz")
    )


@needs_torch
def test_unlabeled_outlines_cost_least_on_an_edge():
    import torch

    from segtool.learning.losses import _unlabeled_loss

    columns = torch.arange(32).expand(1, 32, 32)
    looks, is_unlabeled = (columns < 16).float()[..., None], columns >= 4
    costs = [_unlabeled_loss((columns < end).float(), is_unlabeled, looks) for end in range(10, 26)]
    assert 10 + np.argmin(costs) == 16


def test_variants_change_the_white_balance_of_a_gray_image():
    gray = np.random.default_rng(0).integers(50, 200, (40, 40), np.uint8)
    example = Labeled(Picture(gray, channels=(gray,) * 3), gray > 128, gray > 0)
    model, rng = plan_model([example], False, False, True, "luma"), np.random.default_rng(0)
    variants = (augment(example, model, rng).picture.channels for _ in range(20))
    assert np.std([red.mean() - blue.mean() for red, _, blue in variants]) > 2
