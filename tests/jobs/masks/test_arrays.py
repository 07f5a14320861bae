"""`segtool.segment` on stacks with named axes."""

import numpy as np
import pytest
import tifffile
from hypothesis import given
from hypothesis import strategies as st
from scipy import ndimage

import segtool
from tests.helpers import run
from tests.pipeline.test_measuring import rows

BLOBS = ndimage.gaussian_filter(np.random.default_rng(0).normal(size=(2, 6, 40, 50)), (0, 1, 2, 2))
STACK = (100 + 400 * BLOBS).astype(np.uint8)  # C, Z, Y, X
OPTIONS = {"whole_stack": True, "volume": True, "objects": "bright", "measure": True}


@given(st.permutations("CZYX"))
def test_volumes_equal_scipys_in_any_order_of_axes(axes):
    order = ["CZYX".index(axis) for axis in axes]
    result = segtool.segment(STACK.transpose(order), "otsu", axes="".join(axes), **OPTIONS)
    labels = result.labels.transpose(np.argsort(order))
    for channel, found in zip(STACK, labels, strict=True):
        level = segtool.segment(channel.reshape(-1, 50), "otsu").threshold["gray"]
        assert np.array_equal(found, ndimage.label(channel > level, np.ones((3, 3, 3)))[0])


def test_one_channel_of_a_stack_equals_the_command(here):
    tifffile.imwrite("a.ome.tif", STACK, metadata={"axes": "CZYX"})
    run(
        "otsu", "a.ome.tif", "--channel=2", "--3d", "--whole-stack", "--objects=bright", "--measure"
    )
    result = segtool.segment(STACK, "otsu", axes="CZYX", channel=2, **OPTIONS)
    table = rows("segmented/a.ome.objects.csv")
    assert (result.axes, result.mask.shape, list(result.objects)) == (
        "ZYX",
        (6, 40, 50),
        [*table[0]],
    )
    for name in ("page", "volume", "mean_c1"):
        assert result.objects[name] == pytest.approx([float(row[name]) for row in table])


def test_color_planes():
    rgb = np.stack([STACK[0], STACK[1], STACK[0]], -1)
    masks = [segtool.segment(plane, "otsu").mask for plane in rgb]
    assert np.array_equal(segtool.segment(rgb, "otsu", axes="TYXS").mask, masks)


@pytest.mark.parametrize(
    "options", [{}, {"axes": "ZYX"}, {"axes": "ZZYX"}, {"axes": "CZYX", "channel": 3}]
)
def test_axes_that_do_not_fit_are_refused(options):
    with pytest.raises(ValueError, match=r"axes|channel"):
        segtool.segment(STACK, "otsu", **options)
