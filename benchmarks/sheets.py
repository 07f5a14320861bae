"""How often `scan` finds sheets and sets pages upright, and when it warns."""

import argparse
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import cv2
import numpy as np
from PIL import Image, ImageOps

from benchmarks.tables import table
from segtool.jobs.scanning.options import ScanConfig
from segtool.jobs.scanning.steps.quadrilaterals import filled_outline
from segtool.jobs.scanning.steps.straightening import straighten
from segtool.methods.diagnostics import Diagnostics
from segtool.settings.configure import configure

Row = tuple[str, int, int]  # what is counted, how many are so, and of how many


def load(path: Path) -> np.ndarray:
    return np.array(ImageOps.exif_transpose(Image.open(path)).convert("RGB"))


def decided(image: np.ndarray, **options: Any) -> tuple[list[dict], bool]:
    """Return the details of each page that a picture gives, and whether there was a warning."""
    config, diagnostics = (
        configure(None, {"deskew": False} | options, kind=ScanConfig),
        Diagnostics(),
    )
    leaves = straighten(np.ascontiguousarray(image), config, False, diagnostics)
    return [leaf.details for leaf in leaves], bool(diagnostics.warnings)


def tally(name: str, results: list[tuple[bool, bool]]) -> Iterator[Row]:
    right, warned = np.array(results, np.bool_).reshape(-1, 2).T
    yield name, right.sum(), right.size
    yield "  of those, with a warning", warned[right].sum(), right.sum()
    yield "  of the others, with a warning", warned[~right].sum(), (~right).sum()


def opencv_sheet(image: np.ndarray) -> list[np.ndarray]:
    """The usual script: the largest contour of Canny's edges that has four corners."""
    zoom = 500 / len(image)
    gray = cv2.GaussianBlur(
        cv2.resize(image, None, fx=zoom, fy=zoom).mean(2).astype("u1"), (5, 5), 0
    )
    edges = cv2.dilate(cv2.Canny(gray, 50, 150), np.ones((3, 3)))
    contours = cv2.findContours(edges, cv2.RETR_LIST, cv2.CHAIN_APPROX_SIMPLE)[0]
    largest = sorted(contours, key=cv2.contourArea, reverse=True)[:5]
    shapes = (cv2.approxPolyDP(each, 0.02 * cv2.arcLength(each, True), True) for each in largest)
    return [each[:, 0] / zoom for each in shapes if len(each) == 4][:1]


def photos(paths: list[Path]) -> Iterator[Row]:
    ours, peer = [], 0
    for path in paths:
        truth = np.asarray(Image.open(path.parents[1] / "labels" / f"{path.stem}.png")) > 0
        pages, warned = decided(image := load(path), rotate=0)
        scores = []
        for outlines in (
            [np.array(p["sheet"]) for p in pages if "sheet" in p],
            opencv_sheet(image),
        ):
            kept = np.any(
                [filled_outline(each, truth.shape) for each in outlines] or [truth | True], 0
            )
            scores.append((kept & truth).sum() / (kept | truth).sum() >= 0.85)
        ours, peer = [*ours, (scores[0], warned)], peer + scores[1]
    yield from tally("Photos that are cropped to their sheet, at an IoU of 0.85", ours)
    yield "The same, by an OpenCV script", peer, len(paths)


def pages(paths: list[Path]) -> Iterator[Row]:
    upright, turned, cropped = [], [], 0
    for number, path in enumerate(paths):
        image, turns = load(path), 1 + number % 3
        (first, *_), warned = decided(image)
        upright.append((first["turned"] == 0, warned))
        cropped += "sheet" in first
        (first, *_), warned = decided(np.rot90(image, turns), crop=False)
        turned.append((first["turned"] == 90 * turns, warned))
        if not upright[-1][0]:
            print(f"{path} was turned.")
    yield from tally("Upright pages that stay so", upright)
    yield from tally("Turned pages that come upright", turned)
    yield "Pages that are cropped", cropped, len(paths)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--photos", nargs="+", type=Path, help="in SET/images, beside SET/labels")
    parser.add_argument("--pages", nargs="+", type=Path, help="upright pages")
    given = vars(parser.parse_args())
    parts = (part(given[part.__name__]) for part in (photos, pages) if given[part.__name__])
    table(
        "Sheets",
        ("What", "Count"),
        ([what, f"{n} of {of}"] for part in parts for what, n, of in part),
    )


if __name__ == "__main__":
    main()
