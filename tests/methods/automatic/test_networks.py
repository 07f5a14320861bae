"""The networks as they run, in tiles, against the same layers in NumPy over the whole picture."""

import numpy as np
import pytest

import segtool
from benchmarks import pictures
from benchmarks.kernel_speed import bytes_per_pixel
from benchmarks.timing import tiled
from segtool.methods.automatic import networks, segmenters
from segtool.methods.automatic.inputs import object_inputs, page_inputs
from segtool.methods.statistics import grids
from tests.kernels.test_convolution import channels_of, plain_layer


def plain_logits(name, inputs, height, width):
    layers = networks.built_in_weights(name)

    def layer(name, x, stride=1, relu=True):
        return plain_layer(x, *layers[name], stride, relu)

    def upsample(part, level, deep, skip):
        lateral = layer(f"{part}.lateral{level}", deep, relu=False)
        return layer(f"{part}.up{level}", skip + lateral.repeat(2, 1).repeat(2, 2))

    skips = [layer("context.stem", np.rint(inputs.overview * 256))]
    for level in (1, 2, 3, 4):
        x = layer(f"context.down{level}", skips[-1], 2)
        skips.append(layer("context.mix", x) if level == 2 else x)
    x = skips.pop()
    summary = layer("context.summary", np.rint(x.mean((1, 2), keepdims=True)), relu=False)
    x = layer("context.deep", x + summary)
    for level in (4, 3, 2, 1):
        x = upsample("context", level, x, skips.pop())
    context = layer("context.head", x, relu=False).reshape(-1, 64 * 64)

    channels = channels_of(inputs, height, width)
    half = layer("detail.stem", channels, 2)
    quarter = layer("detail.down1", half, 2)
    local = context[:, inputs.overview_indices(0, 0, height, width)]
    eighth = layer("detail.mix", layer("detail.down2", quarter, 2) + local)
    x = layer("detail.down3", eighth, 2)
    x = x + layer("detail.deep2", layer("detail.deep1", x))
    for level, skip in ((3, eighth), (2, quarter), (1, half)):
        x = upsample("detail", level, x, skip)
    head = layer("detail.head", x, relu=False).reshape(-1, 2, 2, height // 2, width // 2)
    offset, slope, *instances = head.transpose(0, 3, 1, 4, 2).reshape(-1, height, width)
    return np.array([np.clip(offset + slope * channels[0] // 256, -32767, 32767), *instances])


CASES = [
    ("pages", lambda: page_inputs(pictures.stained_print()[0][:150, :203].copy())),
    ("objects", lambda: object_inputs(pictures.nuclei()[0][:150, :203].copy())),
]


@pytest.mark.parametrize(("name", "make"), CASES)
@pytest.mark.parametrize("tile", [(48, 64), (256, 512)])
def test_tiles_give_the_very_same_logits(monkeypatch, name, make, tile):
    monkeypatch.setattr(networks, "TILE", tile)
    inputs = make()
    logits, instances = networks.predict(networks.built_in(name), inputs, name == "objects")
    found = [logits, *([] if instances is None else instances)]
    assert np.array_equal(found, plain_logits(name, inputs, 160, 208)[:, :150, :203])


@pytest.mark.parametrize("name", ["pages", "objects", "choice"])
def test_no_sum_can_overflow(name):
    for weight, bias, shift in networks.built_in_weights(name).values():
        worst = np.abs(weight.astype(object)).sum((1, 2, 3)) * 2**15 + abs(bias.astype(object))
        assert worst.max() + 2**shift < 2**31


def test_the_weights_are_small_plain_integers():
    files = sorted(networks.WEIGHTS.iterdir())
    assert [path.name for path in files] == [
        "choice.npz",
        "objects.npz",
        "pages.npz",
    ]
    assert sum(path.stat().st_size for path in files) < 3_000_000
    files += networks.WEIGHTS.parents[2].glob("jobs/*/weights/*.npz")
    assert all(a.dtype.kind == "i" for p in files for a in np.load(p, allow_pickle=False).values())


@pytest.mark.parametrize("make", [pictures.stained_print, pictures.nuclei])
def test_a_page_takes_at_most_16_bytes_a_pixel(make):
    assert bytes_per_pixel(tiled(make()[0], (1800, 1800)), "auto") <= 16


@pytest.mark.parametrize("seed", range(6))
@pytest.mark.parametrize("tile", [(48, 64), (384, 848)])
def test_marked_blocks_get_the_very_same_logits(monkeypatch, seed, tile):
    monkeypatch.setattr(networks, "TILE", tile)
    inputs = page_inputs(tiled(pictures.stained_print()[0], (610, 995)))
    marked = np.random.default_rng(seed).random(inputs.maps.shape[1:]) < 0.001
    whole, part = (
        networks.predict(networks.built_in("pages"), inputs, marked=each).logits
        for each in (None, marked)
    )
    inside = grids.as_pixels(marked, whole.shape)
    assert (part == whole)[inside].all() and (part[~inside] < -4 * 256).all()


@pytest.mark.parametrize("depth", [4, 6, 9, 14, 25, 60])
@pytest.mark.parametrize("noise", [0, 1])
def test_skipping_bare_paper_loses_no_pale_writing(monkeypatch, depth, noise):
    ink = pictures.typeset((400, 600), 18)[0]
    ink[100:200], ink[200:] = 0, ink[200:] * depth / 220
    grain = np.random.default_rng(0).normal(0, noise, ink.shape)
    page = np.rint(245 - 220 * ink + grain).astype(np.uint8)
    mask = segtool.segment(page, "document").mask
    monkeypatch.setattr(segmenters, "_marked_blocks", lambda view: None)
    assert (mask == segtool.segment(page, "document").mask).all()
