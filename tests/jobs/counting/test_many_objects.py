"""Very many objects in one image are worked through in parts."""

import tracemalloc

import numpy as np

import segtool
from benchmarks import pictures
from segtool.pipeline import grouping
from segtool.scoring import instances
from segtool.sinks import tables
from tests.helpers import run, save, tree


def test_the_size_of_the_parts_changes_no_output(here, monkeypatch):
    save("a.png", pictures.touching_nuclei()[0])
    run(*["count", "a.png", "-o", "whole"])
    monkeypatch.setattr(grouping, "_PIXELS_AT_ONCE", 999)
    monkeypatch.setattr(instances, "_PIXELS_AT_ONCE", 999)
    monkeypatch.setattr(tables, "_ROWS_AT_ONCE", 7)
    run(*["count", "a.png", "-o", "parts"])
    assert tree("parts") == tree("whole") != {}


def test_an_object_takes_under_750_bytes_with_its_25_pixels():
    """A million of them then fit into a gigabyte, beside the program."""
    cell = np.pad(np.full((2, 2), 200, np.uint8), (1, 2))
    options = {"method": "fixed", "threshold": 90, "objects": "bright"}
    segtool.count(np.tile(cell, (60, 60)), **options)
    tracemalloc.start()
    found = segtool.count(np.tile(cell, (300, 300)), **options)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert found.objects["area"].tolist() == [4] * 90_000
    assert peak < 750 * 90_000
