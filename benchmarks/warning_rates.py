"""How often `auto` warns of a good mask, and how often of one that has lost content."""

import argparse
from pathlib import Path

import numpy as np

import segtool
from benchmarks import ocr
from benchmarks.components import count_components
from benchmarks.quality import GOOD, f_measure
from benchmarks.tables import table
from training.sets import Sets, load_sets, select

_LOSS = 0.2  # of the truth's pixels, or of its components


def rows_for(title: str, sets: Sets) -> list[list[str]]:
    good, lossy = [], []
    for sample in (sample for samples in sets.values() for sample in samples):
        result = segtool.segment(sample.image)
        found = result.mask != sample.dark
        counts = count_components(found, sample.truth)
        if min(found[sample.truth].mean(), counts.kept / max(counts.total, 1)) < 1 - _LOSS:
            lossy.append(bool(result.warnings))
        elif f_measure(result.mask, sample) >= GOOD:
            good.append(bool(result.warnings))
    return [_row(f"{title} with a good mask", good), _row(f"{title} with a real loss", lossy)]


def _row(title: str, warned: list[bool]) -> list[str]:
    return [title, f"{np.sum(warned, dtype=int)} of {len(warned)}"]


def _is_warned(path: Path) -> bool:
    return bool(segtool.segment(next(segtool.read(path))).warnings)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    for flag in ("--pages", "--objects", "--text"):
        parser.add_argument(flag, nargs="*", default=[], metavar="FOLDER")
    given = parser.parse_args()
    modern = [page.path for pages in ocr.load_texts(given.text).values() for page in pages]
    rows = [_row("Modern pages", list(map(_is_warned, modern)))]
    rows += rows_for("Old pages", select(load_sets(given.pages, True), held_out=True))
    rows += rows_for("Objects", select(load_sets(given.objects, False), held_out=True))
    table("Warnings", ("Images", "With a warning"), rows)


if __name__ == "__main__":
    main()
