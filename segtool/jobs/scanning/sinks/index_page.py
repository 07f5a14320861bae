"""The page for checking `scan`: each page before and after, with the doubtful ones first."""

import os
from html import escape
from typing import Any, BinaryIO, NamedTuple
from urllib.parse import quote

from segtool.jobs.scanning.sinks.pages import PREVIEW_ENDING
from segtool.sinks.base import FileResult, Names, page_style

_CODINGS = {
    "mask": "black and white",
    "layers": "in layers",
    "image": "as one image",
    "copied": "copied as it is",
}
_TEXTS = {"ocr": "with text from Tesseract", "kept": "with its own text"}


class Entry(NamedTuple):
    title: str
    picture: str  # its path from the page; a file that failed has none
    details: dict[str, Any]
    warnings: list[str]

    @property
    def doubt(self) -> tuple[Any, ...]:
        """Failures come first, then warnings, and then the pages that have changed most."""
        details = self.details
        changes = (name in details for name in ("blank", "parts", "sheet"))
        return (
            not self.picture,
            bool(self.warnings),
            *changes,
            bool(details.get("turned")),
            "borders" in details,
            abs(details.get("deskewed", 0)),
        )


class ScanPageSink:
    def __init__(self, file: BinaryIO, folder: str) -> None:
        self._file, self._folder = file, folder
        self._entries: list[Entry] = []

    def add(self, done: FileResult) -> None:
        report, name = done.report, done.report["input"]["path"]
        if report["error"]:
            self._entries.append(Entry(name, "", {}, [report["error"]["message"]]))
        numbers = Names("", len(report["pages"])).page_numbers
        for page, number in zip(report["pages"], numbers, strict=False):
            picture = os.path.relpath(done.stem + number + PREVIEW_ENDING, self._folder)
            title = f"{name}, page {page['page']}" if number else name
            warnings = [warning["message"] for warning in page["warnings"]]
            self._entries.append(Entry(title, picture, page["details"], warnings))

    def close(self) -> None:
        self._file.write(_page(self._entries))


def describe_page(details: dict[str, Any]) -> str:
    if parts := details.get("parts"):
        return f"{len(parts)} pages: " + "; ".join(map(describe_page, parts))
    if "blank" in details:
        return "blank" + (" but for show-through" if details["blank"] == "show-through" else "")
    steps = [
        ("cropped to the sheet and rectified" if "sheet" in details else ""),
        ("black borders removed" if "borders" in details else ""),
        (f"turned by {details.get('turned')}°" if details.get("turned") else ""),
        (f"deskewed by {details.get('deskewed', 0):.2f}°" if details.get("deskewed") else ""),
        _CODINGS[details["coded"]],
        _TEXTS.get(details["text"], ""),
    ]
    return ", ".join(filter(None, steps))


def _page(entries: list[Entry]) -> bytes:
    figures = "\n".join(map(_figure, sorted(entries, key=lambda each: each.doubt, reverse=True)))
    page = f"""<!doctype html>
<meta name="generator" content="segtool">
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>segtool scan</title>
<style>{page_style()}</style>
<h1>Each page before and after, with the doubtful ones first</h1>
<div id="overlays">
{figures}
</div>
<script>
onclick = (event) => event.target.closest("figure:has(img)")?.classList.toggle("large");
</script>
"""
    return page.encode("utf-8", "backslashreplace")


def _figure(entry: Entry) -> str:
    kind = "remark" if entry.picture else "failure"
    body = "".join(f'<p class="{kind}">{escape(warning)}</p>' for warning in entry.warnings)
    if entry.picture:
        source = quote(os.fsencode(entry.picture.replace(os.sep, "/")))
        picture = f'<img loading="lazy" alt="preview" width="1000" height="700" src="./{source}">'
        body = f'<p>{describe_page(entry.details)}</p>{body}<div class="view">{picture}</div>'
    return f"<figure><h3>{escape(entry.title)}</h3>{body}</figure>"
