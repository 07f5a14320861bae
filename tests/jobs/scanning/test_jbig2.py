import io

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from PIL import Image
from scipy import ndimage

import segtool
from benchmarks import pictures
from segtool.files import fax
from segtool.jobs.scanning.pdf.layered import LayeredPdfWriter
from segtool.jobs.scanning.result import Rasters, ScannedPage
from segtool.jobs.scanning.steps.layers import bilevel
from segtool.kernels.jbig2 import encode_jbig2
from tests.helpers import needs, shell


def as_pdf(black):
    writer = LayeredPdfWriter(file := io.BytesIO())
    writer.add(ScannedPage(black.shape[::-1], None, Rasters(bilevel(black))))
    writer.close()
    return file.getvalue()


def random_mask(seed, height, width, cover, smoothing):
    noise = ndimage.gaussian_filter(np.random.default_rng(seed).random((height, width)), smoothing)
    return noise < np.quantile(noise, cover) + (cover == 1)


SIDES = st.integers(3, 300)


@given(
    st.integers(0, 999), SIDES, SIDES, st.sampled_from([0, 0.002, 0.1, 0.5, 1]), st.integers(0, 3)
)
def test_pdfium_returns_the_same_bits(seed, height, width, cover, smoothing):
    black = random_mask(seed, height, width, cover, smoothing)
    assert np.array_equal(next(segtool.read(as_pdf(black), dpi=72)).pixels == 0, black)


@needs("pdfimages")
@pytest.mark.parametrize("cover", [0.001, 0.5])
def test_poppler_returns_the_same_bits(here, cover):
    (here / "a.pdf").write_bytes(as_pdf(black := random_mask(0, 700, 901, cover, 0)))
    shell("pdfimages a.pdf a")
    assert np.array_equal(np.asarray(Image.open("a-000.pbm")) == 0, black)


def test_text_is_smaller_than_in_group_4():
    mask = pictures.shadowed_page()[1]
    assert len(encode_jbig2(~mask)) < 0.85 * len(fax.encode_group4(mask))
