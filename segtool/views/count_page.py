"""Writes the page of `count`. Pictures and rows stay in their own files, and load when shown."""

from __future__ import annotations

import json
import os
from collections import Counter, defaultdict
from collections.abc import Sequence
from importlib.resources import files
from typing import Any, BinaryIO
from urllib.parse import quote

from segtool.lazy import np
from segtool.views.colors import COLORS

_BINS_PER_DOUBLING = 16  # the page merges them to suit the range


class CountPage:
    def __init__(self, file: BinaryIO) -> None:
        self._file = file
        self._sizes: dict[str, Counter[int]] = defaultdict(Counter)
        keys = "".join(
            f'<span class="key" style="--color:rgb{color}">{name}</span>'
            for name, color in COLORS.items()
        )
        head = _resource("count.html").replace("{style}", _resource("count.css"))
        file.write(head.replace("{keys}", keys).encode() + b"<script>\nconst images = [\n")

    def add_image(
        self, entry: dict[str, Any], stem: str = "", overlays: Sequence[str] = (), script: str = ""
    ) -> None:
        """Add an image. Its files are named `stem` and an ending, relative to the page."""
        url = "./" + quote(os.fsencode(stem.replace(os.sep, "/")))
        entry = entry | {"url": url, "overlays": list(overlays), "script": script}
        self._file.write(_in_script(entry) + b",\n")

    def add_sizes(self, diameters: np.ndarray, unit: str) -> None:
        bins = np.floor(np.log2(diameters[diameters > 0]) * _BINS_PER_DOUBLING)
        self._sizes[unit].update(bins.astype(int).tolist())

    def close(self) -> None:
        sizes = {unit: sorted(bins.items()) for unit, bins in self._sizes.items() if bins}
        self._file.write(b"];\nconst sizes = %s;\n" % _in_script(sizes))
        self._file.write(b"const binsPerDoubling = %d;\n" % _BINS_PER_DOUBLING)
        self._file.write(_resource("count.js").encode() + b"</script>\n")


def _resource(name: str) -> str:
    return files("segtool.views").joinpath(name).read_text("utf-8")


def _in_script(value: Any) -> bytes:
    """Encode a value so that no name can end the script."""
    return json.dumps(value, separators=(",", ":")).replace("<", "\\u003c").encode()
