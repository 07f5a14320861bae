"""`index.html`: the page for checking a batch of `count`."""

from __future__ import annotations

import os
from typing import Any, BinaryIO

from segtool.config import Config
from segtool.errors import SegtoolError
from segtool.sinks.base import FileResult, Names
from segtool.sinks.images import image_rows, own_objects
from segtool.sinks.overlays import OVERLAY_ENDING, SCRIPT_ENDING
from segtool.views.count_page import CountPage


class CountPageSink:
    def __init__(self, file: BinaryIO, config: Config, folder: str) -> None:
        self._page, self._config, self._folder = CountPage(file), config, folder

    def add(self, done: FileResult) -> None:
        report = done.report
        entry: dict[str, Any] = {"name": report["input"]["path"]}
        try:
            if report["error"]:
                raise SegtoolError(report["error"]["message"])
            objects = own_objects(done)
        except SegtoolError as error:
            self._page.add_image(entry | {"error": str(error)})
            return
        pages, stem = report["pages"], os.path.relpath(done.stem, self._folder)
        rows = list(image_rows(pages, objects, self._config.volume))
        tally = {
            name.removeprefix("set_aside_").replace("_", " "): total
            for name in rows[0]
            if name.startswith("set_aside_") and (total := sum(row[name] for row in rows))
        }
        self._page.add_sizes(objects["equivalent_diameter"], rows[0]["unit"])
        self._page.add_image(
            entry
            | {
                "count": sum(row["count"] for row in rows),
                "setAside": tally,
                "figures": rows[0] if len(rows) == 1 else {},
                "warnings": list({w["message"]: 0 for page in pages for w in page["warnings"]}),
                "shape": [pages[0]["height"], pages[0]["width"]],
            },
            stem,
            [number + OVERLAY_ENDING for number in Names("", len(pages)).page_numbers],
            SCRIPT_ENDING,
        )

    def close(self) -> None:
        self._page.close()
