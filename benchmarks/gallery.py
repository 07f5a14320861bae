"""Scores the automatic methods by component, on generated images of many kinds."""

import argparse
import zlib
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path

import numpy as np

import segtool
from benchmarks.clean_marks import clean_marks
from benchmarks.components import ComponentCounts, count_components, percent_kept
from benchmarks.tables import table
from segtool.options.config import polarity_name
from segtool.sinks.panels import Comparison, Panel, as_png, error_png, for_display
from segtool.tools.html_sheet import html_sheet
from training.generate import graphics, objects, pages
from training.generate.marks import generated_marks
from training.generate.rng import UNLABELED, Rng, Scene

METHODS = ("auto", "document", "blobs")
_STREAM = 9  # training draws from the streams 0 to 3 of each seed, so it never sees these images
Maker = Callable[[Rng], Scene]
PAGE_KINDS: dict[str, Maker] = {
    kind: partial(pages.generated_page, kind=kind)
    for kind in (*pages.KINDS, *pages.FORMS, *graphics.KINDS)
}
OBJECT_KINDS: dict[str, Maker] = {
    **{kind: partial(objects.generated_objects, kind=kind) for kind in objects.KINDS},
    **{kind: partial(generated_marks, kind=kind) for kind in ("marks", "lone mark")},
}
KINDS = PAGE_KINDS | OBJECT_KINDS


def scenes(kind: str, count: int) -> Iterator[Scene]:
    for number in range(count):
        yield KINDS[kind](Rng(zlib.crc32(kind.encode()), _STREAM, number))


def score(scene: Scene, method: str) -> tuple[ComponentCounts, np.ndarray]:
    """Return the counts and the mask. All methods but `auto` are told the polarity."""
    objects = None if method == "auto" else polarity_name(scene.dark)
    mask = segtool.segment(scene.image, method, objects=objects).mask
    truth = scene.truth
    return count_components(mask != scene.dark, truth > UNLABELED, truth == UNLABELED), mask


def report_gallery(count: int, sheet: Path | None) -> None:
    methods, results, worst = (*METHODS, "otsu"), {}, []
    for kind in KINDS:
        scored = [
            (scene, [score(scene, name) for name in methods]) for scene in scenes(kind, count)
        ]
        results[kind] = [[row[k][0] for _, row in scored] for k in range(len(methods))]
        scene, row = min(scored, key=lambda item: percent_kept([item[1][0][0]]))
        worst.append((percent_kept([row[0][0]]), kind, scene, row[0][1]))
    kept = {kind: [percent_kept(each) for each in rows] for kind, rows in results.items()}
    invented = {
        kind: [np.median([image.invented for image in each]) for each in rows]
        for kind, rows in results.items()
    }
    table(
        f"Percent of components kept, and the median number invented, on {count} images of a kind",
        ("Kind", *(f"`{name}` {what}" for what in ("kept", "invented") for name in methods)),
        ([kind, *(f"{v:.0f}" for v in (*kept[kind], *invented[kind]))] for kind in KINDS),
    )
    table(
        "Percent of components kept, over the kinds",
        (
            "Method",
            "Page kinds",
            "Object kinds",
            "Worst kind",
            "Kept in it",
            "Invented in an image",
        ),
        (
            [
                f"`{name}`",
                *(
                    f"{np.mean([kept[kind][k] for kind in group]):.1f}"
                    for group in (PAGE_KINDS, OBJECT_KINDS)
                ),
                lowest := min(kept, key=lambda kind, k=k: kept[kind][k]),
                f"{kept[lowest][k]:.1f}",
                f"{np.mean([row[k] for row in invented.values()]):.1f}",
            ]
            for k, name in enumerate(methods)
        ),
    )
    if sheet:
        shown = [_comparison(*item[1:]) for item in sorted(worst, key=lambda item: item[0])]
        sheet.write_bytes(html_sheet(shown, "The worst image of each kind"))


def _comparison(kind: str, scene: Scene, mask: np.ndarray) -> Comparison:
    errors = error_png(mask, (scene.truth > UNLABELED) != scene.dark, polarity_name(scene.dark))
    panel = Panel("auto", "", "", as_png(mask), errors)
    return Comparison(kind, mask.shape[::-1], as_png(for_display(scene.image)), [panel])


def clean_failures(method: str, seeds: range) -> list[int]:
    """Return the seeds of the clean images on which a method loses or invents a component."""
    failures = []
    for seed in seeds:
        image, cover, dark = clean_marks(seed)
        counts = count_components(
            segtool.segment(image, method).mask != dark, cover > 0.5, cover > 0.15
        )
        if counts.kept < counts.total or counts.invented:
            failures.append(seed)
    return failures


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--count", type=int, default=8, help="images of each kind")
    parser.add_argument("--clean", type=int, default=1000, help="clean images of random marks")
    parser.add_argument("--sheet", type=Path, help="write the worst image of each kind as HTML")
    arguments = parser.parse_args()
    report_gallery(arguments.count, arguments.sheet)
    seeds = range(10_000, 10_000 + arguments.clean)  # lower seeds were in view during development
    table(
        f"Clean images, of {len(seeds)}, on which a component is lost or invented",
        ("Method", "Images"),
        ((f"`{method}`", len(clean_failures(method, seeds))) for method in METHODS),
    )


if __name__ == "__main__":
    main()
