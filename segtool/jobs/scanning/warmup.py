"""Calls every kernel of `scan`, for `segtool warmup`."""

import tempfile
from pathlib import Path

import numpy as np

from segtool.files.writers.png import encode_rgb_png
from segtool.jobs.scanning.api import scan
from segtool.kernels.warping import warp


def warm_up(methods: list[str], pages: list[np.ndarray]) -> None:
    if "document" not in methods:
        return
    page = pages[0]
    photo = np.pad(np.dstack([page, page, page // 2]), ((60, 60), (60, 60), (0, 0)))
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "page.png").write_bytes(encode_rgb_png(photo))
        scan(Path(folder, "page.png"), folder, drop_blank=True)
    for image in (page[..., None], photo):
        warp(image, np.eye(3), (1, 1), image[0, 0])
