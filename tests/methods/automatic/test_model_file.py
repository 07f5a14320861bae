"""Models open, run and are refused without PyTorch."""

import hashlib
import io
import shutil
import zipfile
from pathlib import Path

import numpy as np
import pytest

import segtool
from segtool.errors import UsageError
from segtool.methods.automatic.model_file import encode_model, load_model
from tests.helpers import ROOT, codes, load_mask, report, run, save
from tests.methods.automatic.models import discs

# Release 0.3 trained it on `discs`, with numbered objects. It must never be rewritten.
MODEL = ROOT / "tests" / "model_1" / "green-discs.npz"
IMAGE, LABELS = discs(100)


@pytest.mark.parametrize("method", ["auto", "document", "blobs"])
def test_a_model_of_format_1_keeps_only_what_it_was_taught(method):
    result = segtool.segment(IMAGE, method, model=MODEL, split=True, measure=True)
    assert segtool.evaluate(result.mask, LABELS > 0, "bright").f_measure > 95
    assert (result.objects["object"].size, codes(result)) == (np.unique(LABELS).size - 1, [])


def test_a_model_is_written_back_byte_for_byte():
    assert encode_model(load_model(MODEL)) == MODEL.read_bytes()


def test_weight_and_region():
    areas = [segtool.segment(IMAGE, model=MODEL, weight=w).mask.sum() for w in (-1, 0, 1)]
    assert areas == sorted(set(areas))
    region = np.indices(LABELS.shape)[1] >= 80
    mask = segtool.segment(IMAGE, model=MODEL, roi=region).mask
    assert (mask != (LABELS > 0) & region).mean() < 0.01


def test_the_batch_records_guards_and_resumes_by_the_model(here):
    shutil.copy(MODEL, "m.npz")
    words = "auto", save("a.png", IMAGE), "--model", "m.npz", "--resume"
    assert "1 file done" in run(*words).stderr and "1 already done" in run(*words).stderr
    assert (
        report("segmented/a.json")["options"]["model"]
        == hashlib.sha256(MODEL.read_bytes()).hexdigest()
    )
    assert (load_mask("segmented/a.png") == segtool.segment(IMAGE, model=MODEL).mask).all()
    Path("m.npz").write_bytes(encode_model(load_model(MODEL)._replace(white_objects=False)))
    assert "1 file done" in run(*words).stderr
    assert (load_mask("segmented/a.png") != segtool.segment(IMAGE, model=MODEL).mask).all()
    shutil.copy(MODEL, "m.png")
    assert run("auto", "a.png", "--model", "m.png", "-o", "m.png", "--overwrite").exit_code == 1
    assert Path("m.png").read_bytes() == MODEL.read_bytes()


@pytest.mark.parametrize("words", [["-m", f"auto:model={MODEL}"], ["-m", "otsu", "--model", MODEL]])
def test_compare(here, words):
    result = run("compare", save("a.png", IMAGE), "--truth", save("t.png", LABELS > 0), *words)
    assert result.exit_code == 0 and "warning" not in result.stderr
    assert "--model" in Path("sheet.html").read_text("utf-8")


def test_an_unlike_image_is_an_error_or_a_warning(here):
    save("in/gray.png", IMAGE[..., 0]), save("in/color.png", IMAGE)
    assert "1 file done, 1 failed" in run("auto", "in", "--model", MODEL).stderr
    assert report("segmented/gray.json")["error"]["code"] == "model-mismatch"
    for other in (IMAGE * np.uint16(257), IMAGE / 255):
        assert codes(segtool.segment(other, model=MODEL)) == ["unfamiliar"]


def changed(**arrays):
    with np.load(MODEL) as stored:
        kept = {name: values for name, values in {**stored, **arrays}.items() if values is not None}
    np.savez(content := io.BytesIO(), **kept)
    return content.getvalue()


def bomb():
    with zipfile.ZipFile(content := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("factor.npy", bytes(1 << 25))
    return content.getvalue()


BAD = {
    "upgrade segtool": lambda: changed(segtool_model_version=3),
    "lacks": lambda: changed(factor=None),
    "out of range": lambda: changed(factor=10**9),
    "neither numbers": lambda: changed(factor=np.array([print], object)),
    "not finite": lambda: changed(scales=np.full((4, 2), np.nan)),
    "do not fit": lambda: changed(**{"detail.up1.weight": np.zeros((16, 8, 3, 3), "i2")}),
    "overflow": lambda: changed(**{"detail.up1.weight": np.full((16, 16, 3, 3), 999, "i2")}),
    "can overflow": lambda: changed(**{"detail.up1.shift": 40}),
    "unknown arrays": lambda: changed(more=1),
    "too large": bomb,
    "damaged": lambda: MODEL.read_bytes()[:-99],
    "not a segtool model": lambda: (
        ROOT / "segtool/methods/automatic/weights/pages.npz"
    ).read_bytes(),
}


@pytest.mark.parametrize("cause", BAD)
def test_a_bad_model_is_refused_before_any_work(here, cause):
    Path("m.npz").write_bytes(BAD[cause]())
    with pytest.raises(UsageError, match=f"m.npz.*{cause}"):
        segtool.segment(IMAGE, model="m.npz")
    assert run("auto", save("a.png"), "--model", "m.npz").exit_code == 2
    assert not Path("segmented").exists()
