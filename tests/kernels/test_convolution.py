"""The layers of the networks, against plain NumPy."""

import numpy as np
from hypothesis import given
from hypothesis import strategies as st
from scipy import ndimage

from segtool.kernels.blocks import block_stats
from segtool.kernels.convolution import Layer
from segtool.kernels.multiply_add import LARGEST
from segtool.kernels.planes import Planes
from segtool.methods.automatic.inputs import object_inputs
from segtool.methods.automatic.layers import LayerWeights, can_overflow


def plain_layer(x, weight, bias, shift, stride=1, relu=True):
    """On integers by channel, row and column."""
    size = weight.shape[-1]
    padded = np.pad(x.astype(float), [(0, 0), *[((size - 1) // 2,) * 2] * 2])
    windows = np.lib.stride_tricks.sliding_window_view(padded, (size, size), (1, 2))
    sums = np.einsum("iyxab,oiab->oyx", windows[:, ::stride, ::stride], weight, optimize=True)
    return np.clip(
        (sums + bias[:, None, None] + 2**shift // 2) // 2**shift, 0 if relu else -LARGEST, LARGEST
    )


def by_channel(planes):
    return planes.inside.transpose(0, 3, 1, 2).reshape(-1, planes.height, planes.width)


def channels_of(inputs, height, width):
    pairs = inputs.channels(0, 0, height, width)[:, 1 : height + 1, 2:-2]
    return pairs.reshape(-1, height, width, 2).transpose(0, 3, 1, 2).reshape(-1, height, width)


@given(
    st.sampled_from([(1, 1), (3, 1), (3, 2)]),
    st.tuples(*[st.sampled_from([8, 16, 24])] * 2),
    st.tuples(st.integers(1, 4), st.integers(1, 20)),
    st.booleans(),
    st.integers(0, 99),
)
def test_a_layer_gives_the_very_same_numbers(form, channels, halves, relu, seed):
    rng, (size, stride) = np.random.default_rng(seed), form
    weight = rng.integers(-3000, 3000, (*channels, size, size), np.int16)
    bias = rng.integers(-(2**22), 2**22, channels[0], np.int32)
    x = rng.integers(-4000, 4000, (channels[1], 2 * halves[0], 2 * halves[1]))
    out = Layer(weight, bias, 12)(Planes.of(x), stride, relu)
    assert (by_channel(out) == plain_layer(x, weight, bias, 12, stride, relu)).all()
    assert np.count_nonzero(out.data) == np.count_nonzero(out.inside)


@given(st.integers(1, 7), st.integers(1, 30), st.sampled_from([8, 16, 24]), st.integers(0, 99))
def test_pairs_of_rows_are_exact_at_the_limits(height, width, outputs, seed):
    rng = np.random.default_rng(seed)
    # The signs agree in the first output, so that its sums come as near to overflow as is allowed.
    weight = rng.choice([-900, 900], (outputs, 8, 3, 3)).astype(np.int16)
    weight[0], bias = 900, np.full(outputs, 2**24, np.int32)
    assert not can_overflow(LayerWeights(weight, bias, 17))
    x = rng.choice([-LARGEST, LARGEST], (8, height, width), p=[seed / 99, 1 - seed / 99])
    out = Layer(weight, bias, 17)(Planes.of(x), relu=False)
    assert (by_channel(out) == plain_layer(x, weight, bias, 17, relu=False)).all()
    assert np.count_nonzero(out.data) == np.count_nonzero(out.inside)


def test_filters_too_large_to_combine_are_still_exact():
    weight, bias = np.zeros((8, 8, 3, 3), np.int16), np.zeros(8, np.int32)
    weight[:, 0, :, 1] = 20_000
    x = np.random.default_rng(0).integers(0, 4000, (8, 5, 9))
    out = Layer(weight, bias, 14)(Planes.of(x))
    assert (by_channel(out) == plain_layer(x, weight, bias, 14)).all()


def test_sums_of_planes_stay_in_range():
    fine, coarse = (np.random.default_rng(0).integers(0, LARGEST, (8, n, n)) for n in (6, 3))
    doubled = coarse.repeat(2, 1).repeat(2, 2)
    one, other = Planes.of(fine), Planes.of(fine)
    one.add(Planes.of(coarse).at(np.arange(9).reshape(3, 3).repeat(2, 0).repeat(2, 1)))
    other.add_doubled(Planes.of(coarse))
    for planes in (one, other):
        assert (by_channel(planes) == np.minimum(fine + doubled, LARGEST)).all()
        assert np.count_nonzero(planes.data) == np.count_nonzero(planes.inside)


@given(st.integers(1, 30), st.integers(1, 30))
def test_block_statistics(height, width):
    image = np.random.default_rng(height).integers(0, 65536, (height, width), np.uint16)
    padded = np.pad(image, [(0, -n % 8) for n in image.shape], "edge").astype(float)
    fours = padded.reshape(len(padded) // 8, 4, 2, -1, 4, 2)
    pairs, blocks = fours.mean((2, 5)), block_stats(image)
    steps = sum(np.abs(np.diff(fours, axis=axis)).sum((1, 2, 4, 5)) for axis in (2, 5)) / 64
    assert np.allclose(blocks, [pairs.mean((1, 3)), pairs.min((1, 3)), pairs.max((1, 3)), steps])


def test_inputs_interpolate_their_maps():
    image = np.random.default_rng(0).integers(0, 256, (48, 72), np.uint8)
    inputs = object_inputs(image)
    maps = ndimage.zoom(inputs.maps, (1, 8, 8), order=1, mode="nearest", grid_mode=True)
    values = (image - maps[::2]) * maps[1::2]
    powers = np.arange(17)  # the logarithm is linear between powers of two
    wanted = 256 * np.sign(values) * np.interp(1 + np.abs(values), 2.0**powers, powers)
    assert np.abs(channels_of(inputs, 48, 72) - wanted).max() < 1.1


@given(
    st.sampled_from([(1, 1), (3, 1), (3, 2)]),
    st.sampled_from([1, 2, 4, 8]),
    st.tuples(st.integers(1, 5), st.integers(1, 30)),
    st.integers(0, 99),
)
def test_a_layer_is_exact_in_the_cells_that_are_asked_for(form, side, pairs, seed):
    rng, (size, stride) = np.random.default_rng(seed), form
    weight, bias = rng.integers(-3000, 3000, (16, 8, size, size), np.int16), np.zeros(16, np.int32)
    x = rng.integers(-4000, 4000, (8, *(side * stride * n for n in pairs)))
    where = rng.random([2 * n for n in pairs]) < 0.05
    out = by_channel(Layer(weight, bias, 12)(Planes.of(x), stride, where=where))
    halves = where.repeat(side, 0).repeat(side, 1)
    is_asked = halves.reshape(out.shape[1], 2, -1, 2).any((1, 3))
    assert (out == plain_layer(x, weight, bias, 12, stride))[:, is_asked].all()
