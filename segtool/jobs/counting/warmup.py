"""Calls every kernel of `count`, for `segtool warmup`."""

from typing import Any

import numpy as np

from segtool.jobs.counting.api import count


def warm_up(methods: list[str], pages: list[np.ndarray]) -> None:
    options: dict[str, Any] = {"method": methods[0]}
    options |= {"threshold": 100} if methods[0] == "fixed" else {}
    # A ring that is too large to read whole is traced in parts.
    ring = np.pad(np.zeros((2050, 2050), np.uint8), 1, constant_values=255)
    count(ring, method="fixed", threshold=0, objects="bright", split=False, tile_size=1024)
    for page in pages[1:3]:
        if "blobs" in methods:
            count(page, roi=np.tri(len(page)))
            count(np.dstack([page, page, page // 2]), diameter=40)
        count(page, grow=2, spots=1, tile_size=300, **options)
        count(page, grow="c1", spots=1, **options)
        count(np.stack([page[:130, :130]] * 3), axes="ZYX", volume=True, grow=3, **options)
