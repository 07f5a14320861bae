"""The odd one out is kept, or the report says where it was left out."""

import numpy as np
import pytest

import segtool
from benchmarks import ocr, odd_marks, pictures
from segtool.methods.automatic import networks
from tests.helpers import SHARED, as_bytes, codes, needs, needs_shared, run

Y, X = np.indices((320, 400))
DISCS = np.hypot(Y % 80 - 40, X % 80 - 40) < 16
DIM = DISCS & (Y // 80 == 2) & (X // 80 == 3)


@pytest.mark.parametrize("seed", range(8))
@pytest.mark.parametrize("kind", odd_marks.KINDS)
def test_the_short_form(kind, seed, request):
    if (kind, seed) == ("an object that fills the crop", 6):
        request.applymarker(pytest.mark.xfail(strict=True, reason="over 6% of it is wrong"))
    assert odd_marks.failures(kind, range(seed, seed + 1)) == []


@pytest.mark.parametrize("margin", [0, 24])
def test_what_a_network_leaves_out_gets_a_warning_with_its_box(monkeypatch, margin):
    logits = np.where(DISCS & ~DIM, 2000, -2000).astype(np.int16)
    monkeypatch.setattr(networks, "predict", lambda *_: networks.Prediction(logits, None))
    image = as_bytes(30 + 200 * DISCS - 170 * DIM + np.random.default_rng(0).normal(0, 2, Y.shape))
    region = np.pad(np.ones(Y.shape), margin)
    result = segtool.segment(np.pad(image, margin), "blobs", objects="bright", roi=region)
    assert codes(result) == ["left-out"]
    left, top, width, height = result.warnings[0]["box"].values()
    assert DIM[top - margin :, left - margin :][:height, :width].sum() > 0.9 * DIM.sum()
    assert max(width, height) < 64


@needs("tesseract")
@pytest.mark.parametrize("seed", range(2))
def test_tesseract_reads_tinted_rows(seed):
    page, _, _, words = odd_marks.tinted_rows(np.random.default_rng(seed))
    assert ocr.word_score(segtool.segment(page).mask, words) > 93


def test_a_page_in_one_bit_keeps_its_borders_as_the_help_says():
    page = pictures.typeset((300, 400), 24)[0] < 0.5
    page[:, :15] = False
    assert np.array_equal(segtool.segment(page, "document").mask, page)
    assert "stays as it is, with any borders" in " ".join(run("document", "--help").stdout.split())


def case(name, **options):
    return segtool.segment(next(segtool.read(SHARED / name)), **options)


@needs_shared
@pytest.mark.parametrize(
    ("name", "count"),
    [("dim-nuclei.tif", 12), ("two-large-discs.png", 2), ("two-soft-discs.png", 2)],
)
def test_counts_of_hard_cases(name, count):
    assert case(f"cases/masks/{name}", split=True).labels.max() == count


@needs_shared
def test_a_real_blank_back():
    assert (
        "show-through" in codes(result := case("jobs/office/stamped-form-back.jpg"))
        or result.mask.all()
    )
    assert case("jobs/office/stamped-form-back.jpg", weight=-1).mask.all()


@needs_shared
def test_a_real_heap_of_cells_is_foreground():
    assert case("jobs/cells/field1_F.tif").mask[290:370, 250:350].mean() > 0.95
