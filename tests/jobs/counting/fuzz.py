"""Mutates regions, patterns, conditions and streams of pictures, and parses each.

`python -m tests.jobs.counting.fuzz COUNT [SEED]` fails on a hang, or on any error but segtool's.
"""

import faulthandler
import io
import logging
import random
import sys
import tempfile
import warnings
import zipfile
from contextlib import chdir, suppress
from pathlib import Path

import numpy as np
import roifile

from segtool.core.file_pattern import in_order, parse_pattern
from segtool.core.source import Box
from segtool.errors import SegtoolError
from segtool.files.frame import ReadOptions
from segtool.files.picture_streams import pictures_in
from segtool.jobs.counting.conditions import Condition
from segtool.jobs.counting.diameters import parse_diameter
from segtool.jobs.counting.metadata import parse_name_pattern
from segtool.jobs.counting.regions import open_any_region
from tests.cli.test_shell import encoded
from tests.files.fuzz import mutated
from tests.jobs.counting.test_regions import shapes

TABLE = {"object": np.arange(3), "area": np.array([0, 5, np.nan])}
NAME = "p1_A01_" + "z-1_" * 40 + "DAPI.tif"


def region(name):
    def parse(data):
        Path(name).write_bytes(data)
        open_any_region(name, ReadOptions()).mask((64, 64), Box(0, 0, 64, 64))

    return parse


def text(parse):
    return lambda data: parse(data.decode("latin-1"))


def parsers():
    polygon = roifile.ImagejRoi.frompoints(
        np.array([[4, 5], [50, 9], [40, 55], [9, 40]], "f4"), name="a"
    )
    plain, geojson = polygon.tobytes(), shapes(("a", 0, 30, 0), ("b", 20, 60, 1)).encode()
    polygon.options |= roifile.ROI_OPTIONS.SPLINE_FIT
    path = np.array([0, 5, 5, 3, 9, 40, 30, 60, 50, 50, 2, 60, 9, 30, 2, 4], "f4")
    curves = roifile.ImagejRoi(
        roitype=roifile.ROI_TYPE.RECT, multi_coordinates=path, shape_roi_size=path.size
    )
    with zipfile.ZipFile(archive := io.BytesIO(), "w") as file:
        (
            file.writestr(zipfile.ZipInfo("a.roi"), plain),
            file.writestr(zipfile.ZipInfo("b.geojson"), geojson),
        )
    stream = b"".join(encoded(np.eye(8, dtype="u1"), kind) for kind in ("JPEG", "PNG", "JPEG"))
    return [
        *((region("r.roi"), seed) for seed in (plain, polygon.tobytes(), curves.tobytes())),
        (region("r.geojson"), geojson),
        (region("r.zip"), archive.getvalue()),
        (
            text(lambda t: Condition("--keep", t).holds(TABLE)),
            b"5 < area ** 2 / 3 and not (area != -1e3)",
        ),
        (text(lambda t: parse_pattern(t).match(NAME)), b"_*_z{Z}_*_{C}.tif"),
        (text(lambda t: parse_name_pattern(t).values(NAME)), b"{plate}_{well}_*_{stain}.*"),
        (text(lambda t: in_order(t.split())), b"-1.5 2,5 +3 z4um 10"),
        (text(parse_diameter), b"12.5um"),
        (lambda data: list(pictures_in(data)), stream),
    ]


def faults(count, seed=0):
    every, found = parsers(), []
    for number in range(count):
        parse, data = (rng := random.Random(f"{seed} {number}")).choice(every)
        faulthandler.dump_traceback_later(60, exit=True, file=sys.__stderr__)
        try:
            with suppress(SegtoolError), warnings.catch_warnings(action="ignore"):
                parse(data := mutated(data, rng))
        except Exception as error:
            found.append(f"{number}: {error!r} on {data[:60]}")
    faulthandler.cancel_dump_traceback_later()
    return found


if __name__ == "__main__":
    logging.disable()
    with tempfile.TemporaryDirectory() as folder, chdir(folder):
        sys.exit("\n".join(faults(int(sys.argv[1]), *sys.argv[2:])) or 0)
