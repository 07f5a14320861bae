"""`index.html`, for checking a batch. Pictures and rows stay in their own files until shown."""

import json
import os
from collections import Counter, defaultdict
from importlib.resources import files
from typing import Any, BinaryIO
from urllib.parse import quote

import numpy as np

from segtool.errors import SegtoolError
from segtool.jobs.counting.options import CountConfig
from segtool.jobs.counting.sinks.colors import COLORS
from segtool.jobs.counting.sinks.image_table import image_rows, own_objects
from segtool.jobs.counting.sinks.overlays import OVERLAY_ENDING, SCRIPT_ENDING
from segtool.sinks.base import FileResult, Names, page_style

_BINS_PER_DOUBLING = 16  # the page merges them to suit the range


class CountPageSink:
    def __init__(self, file: BinaryIO, config: CountConfig, folder: str) -> None:
        self._file, self._config, self._folder = file, config, folder
        self._sizes: dict[str, Counter[int]] = defaultdict(Counter)
        keys = "".join(
            f'<span class="key" style="--color:rgb{color}">{name}</span>'
            for name, color in COLORS.items()
        )
        head = _resource("index.html").replace("{style}", page_style())
        file.write(head.replace("{keys}", keys).encode() + b"<script>\nconst images = [\n")

    def add(self, done: FileResult) -> None:
        try:
            entry = self._entry(done)
        except SegtoolError as error:
            entry = {"error": str(error), "url": "./", "overlays": [], "script": ""}
        self._file.write(_in_script({"name": done.report["input"]["path"]} | entry) + b",\n")

    def _entry(self, done: FileResult) -> dict[str, Any]:
        if done.report["error"]:
            raise SegtoolError(done.report["error"]["message"])
        objects, pages = own_objects(done), done.report["pages"]
        rows = list(image_rows(pages, objects, self._config.volume))
        tally = {
            name.removeprefix("set_aside_").replace("_", " "): total
            for name in rows[0]
            if name.startswith("set_aside_") and (total := sum(row[name] for row in rows))
        }
        diameters = objects["equivalent_diameter"]
        bins = np.floor(np.log2(diameters[diameters > 0]) * _BINS_PER_DOUBLING)
        self._sizes[rows[0]["unit"]].update(bins.astype(int).tolist())
        stem = os.path.relpath(done.stem, self._folder).replace(os.sep, "/")
        return {
            "count": sum(row["count"] for row in rows),
            "setAside": tally,
            "figures": rows[0] if len(rows) == 1 else {},
            "warnings": list({w["message"]: 0 for page in pages for w in page["warnings"]}),
            "shape": [pages[0]["height"], pages[0]["width"]],
            "url": "./" + quote(os.fsencode(stem)),
            "overlays": [number + OVERLAY_ENDING for number in Names("", len(pages)).page_numbers],
            "script": SCRIPT_ENDING,
        }

    def close(self) -> None:
        sizes = {unit: sorted(bins.items()) for unit, bins in self._sizes.items() if bins}
        self._file.write(b"];\nconst sizes = %s;\n" % _in_script(sizes))
        self._file.write(b"const binsPerDoubling = %d;\n" % _BINS_PER_DOUBLING)
        self._file.write(_resource("index.js").encode() + b"</script>\n")


def _resource(name: str) -> str:
    return files("segtool.jobs.counting.sinks").joinpath(name).read_text("utf-8")


def _in_script(value: Any) -> bytes:
    """Encode a value so that no name can end the script."""
    return json.dumps(value, separators=(",", ":")).replace("<", "\\u003c").encode()
