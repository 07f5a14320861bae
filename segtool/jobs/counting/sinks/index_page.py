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

_SAMPLE, _BARS = 200_000, 40  # for the histogram of --positive
_BINS_PER_DOUBLING = 16  # the page merges them to suit the range


class CountPageSink:
    def __init__(self, file: BinaryIO, config: CountConfig, folder: str) -> None:
        self._file, self._config, self._folder = file, config, folder
        self._sizes: dict[str, Counter[int]] = defaultdict(Counter)
        # The first column of --positive, for a sample of the objects, and whether each is positive.
        self._column = next(iter(config.positive.columns if config.positive else ()), None)
        self._sample, self._stride, self._seen = np.empty((0, 2)), 1, 0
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
        objects, pages = own_objects(done, *filter(None, [self._column])), done.report["pages"]
        rows = list(image_rows(pages, objects, self._config.volume))
        tally = {
            name.removeprefix("set_aside_").replace("_", " "): total
            for name in rows[0]
            if name.startswith("set_aside_") and (total := sum(row[name] for row in rows))
        }
        diameters = objects["equivalent_diameter"]
        bins = np.floor(np.log2(diameters[diameters > 0]) * _BINS_PER_DOUBLING)
        self._sizes[rows[0]["unit"]].update(bins.astype(int).tolist())
        if self._column in objects and "positive" in objects:
            self._add_to_sample(np.column_stack([objects[self._column], objects["positive"]]))
        stem = os.path.relpath(done.stem, self._folder).replace(os.sep, "/")
        return {
            "count": sum(row["count"] for row in rows),
            "setAside": tally,
            "summary": rows[0] if len(rows) == 1 else {},
            "positives": int(objects["positive"].sum()) if "positive" in objects else None,
            "overTime": _counts_over_time(rows),
            "warnings": list({w["message"]: 0 for page in pages for w in page["warnings"]}),
            "shape": [pages[0]["height"], pages[0]["width"]],
            "url": "./" + quote(os.fsencode(stem)),
            "overlays": [number + OVERLAY_ENDING for number in Names("", len(pages)).page_numbers],
            "script": SCRIPT_ENDING,
        }

    def _add_to_sample(self, rows: np.ndarray) -> None:
        """Keep every nth row of the batch, with an n that doubles whenever there are too many."""
        self._sample = np.vstack([self._sample, rows[-self._seen % self._stride :: self._stride]])
        self._seen += len(rows)
        while len(self._sample) > _SAMPLE:
            self._sample, self._stride = self._sample[::2], 2 * self._stride

    def _positive_histogram(self) -> dict[str, Any] | None:
        values, is_positive = self._sample[np.isfinite(self._sample).all(1)].T
        if not values.size:
            return None
        low, high = np.percentile(values, (0.2, 99.8))  # the outer bars take in the outliers
        edges = np.linspace(low, high if high > low else low + 1, _BARS + 1)
        bars = (
            np.histogram(values[is_positive == kind].clip(low, high), edges)[0] for kind in (0, 1)
        )
        return {
            "condition": str(self._config.positive),
            "column": self._column,
            "edges": edges.tolist(),
            "bars": [(each * self._stride).tolist() for each in bars],
        }

    def close(self) -> None:
        sizes = {unit: sorted(bins.items()) for unit, bins in self._sizes.items() if bins}
        self._file.write(b"];\nconst sizes = %s;\n" % _in_script(sizes))
        self._file.write(b"const positive = %s;\n" % _in_script(self._positive_histogram()))
        self._file.write(b"const binsPerDoubling = %d;\n" % _BINS_PER_DOUBLING)
        self._file.write(_resource("index.js").encode() + b"</script>\n")


def _counts_over_time(rows: list[dict[str, Any]]) -> list[int]:
    counts = Counter[int]()
    for row in rows:
        counts[row.get("T", 1)] += row["count"]
    return [counts[time] for time in sorted(counts)] if len(counts) > 1 else []


def _resource(name: str) -> str:
    return files("segtool.jobs.counting.sinks").joinpath(name).read_text("utf-8")


def _in_script(value: Any) -> bytes:
    """Encode a value so that no name can end the script."""
    return json.dumps(value, separators=(",", ":")).replace("<", "\\u003c").encode()
