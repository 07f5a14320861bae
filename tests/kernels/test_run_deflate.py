import zlib

import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st

from segtool.kernels.components import run_edges
from segtool.kernels.run_deflate import zlib_of_runs

LENGTHS = st.one_of(st.integers(1, 12), st.integers(250, 265), st.integers(1, 2000))


def check(lengths, starts_white):
    mask = np.repeat(np.arange(len(lengths)) % 2 != starts_white, lengths)
    unpacker = zlib.decompressobj()
    assert unpacker.decompress(zlib_of_runs(run_edges(mask), mask.size)) == bytes(
        mask * np.uint8(255)
    )
    assert unpacker.eof and not unpacker.unused_data


@settings(max_examples=200)
@given(st.lists(LENGTHS, min_size=1), st.booleans())
def test_zlib_reads_the_mask_back(lengths, starts_white):
    check(lengths, starts_white)


def test_runs_of_every_length_fit():
    for length in (*range(1, 800), 20_000):
        check([length] * 41, starts_white=True)
