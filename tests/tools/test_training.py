"""`segtool train`. Its checks need no PyTorch, and its training does."""

import os
import signal
import sys
from functools import partial
from pathlib import Path

import numpy as np
import pytest
import tifffile
from scipy import ndimage

import segtool
from benchmarks.teaching import scribbles
from segtool.files.frame import ReadOptions
from segtool.tools.examples import pair_files, read_examples
from tests.helpers import load_mask, needs_torch, run, save, spawn, tree
from tests.methods.automatic.models import discs

WORDS = "train", "images", "labels", "-o", "m.npz"
IMAGE, LABELS = discs(100)


def write_examples(form=lambda labels: labels > 0, suffix="png"):
    for seed in range(3):
        image, labels = discs(seed)
        save(f"images/{seed}.png", image), save(f"labels/{seed}_mask.{suffix}", form(labels))


def retouched(labels):
    """Black objects, with soft edges and in color, as an editor may save them."""
    return np.dstack([ndimage.gaussian_filter(np.uint8(255) * (labels == 0), 1)] * 3)


def strokes(labels):
    return scribbles(labels > 0, np.random.default_rng(0))


@pytest.mark.parametrize(
    ("form", "suffix", "reading"),
    [
        (lambda labels: labels > 0, "png", "masks, with white objects"),
        (lambda labels: (labels > 0).astype(np.uint8), "png", "masks, with white objects"),
        (retouched, "png", "masks, with black objects"),
        (retouched, "jpg", "masks, with black objects"),
        (lambda labels: labels, "tif", "numbered objects"),
    ],
)
def test_how_labels_are_read(here, form, suffix, reading):
    write_examples(form, suffix)
    found = read_examples(pair_files("images", "labels"), ReadOptions(), False, None)
    assert reading in found.description
    assert (found.images[0].truth != (discs(0)[1] > 0)).mean() < 0.005


FAULTS = {
    "no single labels file": lambda: os.remove("labels/1_mask.png"),
    "no single image": lambda: os.remove("images/1.png"),
    "160×160 and labels/1_mask.png is 160×99": lambda: save("labels/1_mask.png", LABELS[:99] > 0),
    "only one class": lambda: write_examples(lambda labels: labels > 999),
    "examples of one kind": lambda: save("images/1.png", IMAGE[..., 0]),
    "add --overwrite": lambda: Path("m.npz").write_text("theirs"),
    "not a plain file": lambda: os.mkdir("m.npz"),
    "pip install 'segtool[train]' --extra-index-url": lambda: None,
}


@pytest.mark.parametrize("message", FAULTS)
def test_a_fault_is_named_before_training(here, monkeypatch, message):
    monkeypatch.setitem(sys.modules, "torch", None)
    write_examples(), FAULTS[message]()
    before, result = tree("."), run(*WORDS)
    assert (result.exit_code > 0, message in result.stderr, tree(".")) == (True, True, before)


def test_masks_are_no_scribbles_and_inputs_are_no_output(here):
    write_examples()
    assert "scribbles have only 0" in run(*WORDS, "--scribbles").stderr
    assert "never overwritten" in run(*WORDS[:4], "images/0.png", "--overwrite").stderr


@needs_torch
@pytest.mark.parametrize(
    ("form", "flags", "is_white"),
    [(retouched, [], False), (strokes, ["--scribbles"], True), (lambda labels: labels, [], True)],
)
def test_train_save_load_and_segment(here, form, flags, is_white):
    write_examples(form)
    result = run(*WORDS, *flags, "--steps", 120)
    assert result.exit_code == 0 and "after training" in result.stderr, result.stderr
    assert "no better" not in result.stderr
    assert run("auto", save("new.png", IMAGE), "--model", "m.npz", "--strict").exit_code == 0
    found = load_mask("segmented/new.png") == is_white
    assert segtool.evaluate(found, LABELS > 0, "bright").f_measure > 88


@needs_torch
def test_the_seed_decides_the_model_and_training_can_go_on(here):
    write_examples()
    for name, seed in (("a", 1), ("b", 1), ("c", 2)):
        run(*WORDS[:4], name, "--steps", 4, "--seed", seed)
    assert Path("a").read_bytes() == Path("b").read_bytes() != Path("c").read_bytes()
    assert "with the earlier model" in run(*WORDS, "--from", "a", "--steps", 4).stderr


@needs_torch
def test_a_model_that_is_no_better_says_so(here):
    for seed in range(2):
        gray = discs(seed)[0][..., 1]
        save(f"images/{seed}.png", gray), save(f"labels/{seed}.png", segtool.segment(gray).mask)
    assert "no better than auto" in run(*WORDS, "--steps", 3).stderr


@needs_torch
def test_all_channels_of_a_16_bit_stack_are_used(here):
    def write(path, image):
        Path(path).parent.mkdir(exist_ok=True)
        planes = np.moveaxis(image[..., ::-2], 2, 0) * np.uint16(16)
        tifffile.imwrite(path, planes, imagej=True, metadata={"axes": "CYX"})

    image, labels = discs(0, 240)
    write("images/a.tif", image), save("labels/a.png", labels > 0), write("new/b.tif", IMAGE)
    run(*WORDS, "--steps", 120), run("auto", "new", "--model", "m.npz")
    assert segtool.evaluate(load_mask("segmented/b.png"), LABELS > 0, "bright").f_measure > 88


@needs_torch
def test_an_interrupt_leaves_no_file(here):
    write_examples()
    # A shell makes its background jobs ignore interrupts, and their children too.
    listen = partial(signal.signal, signal.SIGINT, signal.SIG_DFL)
    before, process = tree("."), spawn(*WORDS, preexec_fn=listen)
    next(line for line in process.stderr if line.startswith(b"Starting"))
    process.send_signal(signal.SIGINT)
    process.communicate(timeout=60)
    assert (process.returncode, tree(".")) == (130, before)
