"""`--table`: one table for a batch."""

import os
from pathlib import Path

import numpy as np
import pytest
import tifffile

from tests.helpers import PAGE, run, save
from tests.pipeline.test_measuring import rows

WORDS = "otsu", "in", "--table", "all.csv"


@pytest.fixture
def batch(here):
    save("in/=gray.png"), save("in/rgb.png", np.dstack([PAGE] * 3)), Path("in/bad.png").touch()
    tifffile.imwrite(
        "in/z.tif", np.array([PAGE, PAGE[::-1]]), imagej=True, metadata={"axes": "ZYX"}
    )
    return run(*WORDS)


def test_the_table_has_every_row_with_its_file_and_plane(batch):
    table = rows("all.csv")
    assert list(table[0])[:7] == ["file", "series", "T", "Z", "C", "page", "object"]
    assert f"{len(table)} objects" in batch.stderr
    for name in ("=gray.png", "rgb.png", "z.tif"):
        own = rows(f"segmented/{name[:-4]}.objects.csv")
        gathered = [row for row in table if row["file"] == f"in/{name}"]
        assert all(a.items() <= b.items() for a, b in zip(own, gathered, strict=True))
    assert {(row["Z"], bool(row["mean_c3"])) for row in table} == {
        ("", False),
        ("", True),
        ("1", False),
        ("2", False),
    }


def test_the_table_is_complete_after_resume(batch):
    before = Path("all.csv").read_bytes()
    os.remove("segmented/rgb.json")
    assert "2 already done" in run(*WORDS, "--resume").stderr
    assert Path("all.csv").read_bytes() == before
    os.remove("all.csv"), Path("all.csv").write_bytes(before)  # as a copy, with no digest attached
    assert "--overwrite" not in run(*WORDS, "--resume").stderr


def test_an_edited_table_is_not_replaced(batch):
    Path("all.csv").write_bytes(edited := Path("all.csv").read_bytes() + b"total\r\n")
    assert "--overwrite" in run(*WORDS).stderr
    assert Path("all.csv").read_bytes() == edited


def test_a_ruined_table_of_one_file_is_named(batch):
    Path("segmented/z.objects.csv").write_text("notes\nnone\n")
    assert "z.objects.csv is no longer a table" in run(*WORDS, "--resume").stderr


def test_labels_and_masks_never_share_a_name(here):
    save("in/a.png"), save("in/a.labels.png")
    assert run("otsu", "in", "--labels", "--format", "tiff").exit_code == 0
    assert len(os.listdir("segmented")) == 6
