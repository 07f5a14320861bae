"""The generators, the split, and, where PyTorch is installed, the training itself."""

import subprocess
import sys
from importlib.util import find_spec
from pathlib import Path

import numpy as np
import pytest

from segtool.methods.automatic import networks
from tests.helpers import PAGE, ROOT, save
from tests.kernels.test_convolution import channels_of
from tests.methods.automatic.test_networks import CASES
from training import lessons
from training.generate.rng import Rng
from training.sets import Sample, load_sets

needs_torch = pytest.mark.skipif(
    not find_spec("torch"), reason="PyTorch, of the train extra, is not installed"
)
REAL = {"set": [Sample("a", PAGE, PAGE < 130, True)]}
SOURCES = lessons.Sources(REAL, REAL)


@pytest.mark.parametrize("kind", ["page", "object_scene"])
def test_pictures_depend_on_their_seed_alone_and_show_their_truth(kind):
    make, agree = getattr(SOURCES, kind), []
    for seed in range(20):
        image, truth, dark = make(Rng(seed))
        assert image.shape == truth.shape
        if 0.01 < (truth > 127).mean() < 0.9:
            agree.append((image[truth > 127].mean() < image[truth <= 127].mean()) == dark)
    assert (make(Rng(19)).image == image).all()
    assert np.mean(agree) > 0.75


def test_a_turned_crop_keeps_its_place_in_the_overview():
    image = np.random.default_rng(0).integers(0, 256, (64, 64), np.uint8).repeat(8, 0).repeat(8, 1)
    example = lessons._lesson(lessons.page_inputs(image), image)
    _, _, places, truths, overview_truths = lessons.batch(Rng(0), [example] * 12, 2)
    assert np.allclose(overview_truths.ravel()[places], truths[:, ::8, ::8])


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

    from training.courses import CONFIGS
    from training.fitting import restore

    network, inputs = CONFIGS[name].network(), make()
    restore(network, networks.WEIGHTS / f"{name}.npz")
    given = (
        inputs.overview,
        channels_of(inputs, 160, 208) / np.float32(256),
        inputs.overview_places(0, 0, 160, 208),
    )
    wanted = (
        network(*(torch.tensor(array[None]) for array in given))[0][0, :150, :203].detach().numpy()
    )
    assert np.mean((networks.predict_logits(name, inputs) > 0) != (wanted > 0)) < 0.001


@needs_torch
def test_a_run_that_is_stopped_and_resumed_gives_the_same_weights(here, monkeypatch):
    import torch

    from training import fitting
    from training.courses import CONFIGS

    def train(name, stop=None):
        torch.manual_seed(0)
        network = CONFIGS["objects"].network()
        loss = CONFIGS["objects"].loss(network, SOURCES, 0)
        fitting.fit(network, lambda step: sys.exit() if step == stop else loss(step), 4, Path(name))

    monkeypatch.setattr(fitting, "_SAVE_EVERY", 2)
    with pytest.raises(SystemExit):
        train("broken.pt", stop=3)
    train("broken.pt"), train("whole.pt")
    assert Path("broken.npz").read_bytes() == Path("whole.npz").read_bytes()


@needs_torch
def test_one_freak_picture_does_not_set_the_scale_of_the_weights():
    import torch

    from training.fitting import _largest_value

    layer, peaks = torch.nn.Conv2d(1, 1, 1), [20, 22, 900, 21, 23]
    assert _largest_value(layer, lambda n: layer(torch.full((1, 1, 1), 1.0 * peaks[n])), 4) == 22


@needs_torch
def test_the_command(here):
    words = ["--steps", "1", "--only", "choice", "--work", here / "work", "--out", here / "out"]
    subprocess.run(
        [sys.executable, "-m", "training", *words], cwd=ROOT, check=True, capture_output=True
    )
    assert set(np.load("out/choice.npz")) == set(np.load(networks.WEIGHTS / "choice.npz"))
