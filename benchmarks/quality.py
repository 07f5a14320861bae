"""The F-measure of our methods beside the peers', on the images that training never sees."""

import argparse
import shutil
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import nullcontext
from pathlib import Path
from typing import TypeVar
from unittest import mock

import numpy as np
from PIL import Image

import segtool
from benchmarks import ocr, peers
from benchmarks.components import count_components, percent_kept
from benchmarks.tables import machine, table
from segtool.kernels.bands import usable_cores
from segtool.methods.automatic import confidence, guard
from segtool.sinks.panels import Comparison, Panel, as_png, error_png, for_display
from segtool.tools.html_sheet import html_sheet
from training.sets import Sample, Sets, load_sets, select

T = TypeVar("T")
Scorer = Callable[[Sample], float]
FAR_BELOW = 15  # points under Otsu
GOOD = 85  # F-measure: a warning about such a mask is a false alarm
WORST = 8  # images that are listed


def f_measure(mask: np.ndarray, sample: Sample) -> float:
    """Score a mask that has the image's own polarity."""
    found = (mask != 0) != sample.dark
    total = np.count_nonzero(found) + np.count_nonzero(sample.truth)
    return 200 * np.count_nonzero(found & sample.truth) / total if total else 100.0


def polarity(sample: Sample) -> str:
    return "dark" if sample.dark else "bright"


def auto(sample: Sample) -> float:
    return f_measure(segtool.segment(sample.image).mask, sample)


def told(method: str) -> Scorer:
    return lambda s: f_measure(segtool.segment(s.image, method, objects=polarity(s)).mask, s)


def peer(threshold: peers.Peer) -> Scorer:
    return lambda sample: f_measure(threshold(sample.image), sample)


def inverted(sample: Sample) -> float:
    return auto(sample._replace(image=~sample.image, dark=not sample.dark))


def rotated(sample: Sample) -> float:
    return auto(sample._replace(image=np.rot90(sample.image), truth=np.rot90(sample.truth)))


def enlarged(sample: Sample) -> float:
    height, width = sample.image.shape
    large = Image.fromarray(sample.image).resize((2 * width, 2 * height), Image.Resampling.BICUBIC)
    truth = sample.truth.repeat(2, 0).repeat(2, 1)
    return auto(sample._replace(image=np.asarray(large), truth=truth))


def deepened(sample: Sample) -> float:
    """Score an image at 16 bits, with noise in the low byte so that they are all used."""
    if sample.image.dtype == np.uint8:
        low_bytes = np.random.default_rng(0).integers(0, 256, sample.image.shape, np.uint16)
        sample = sample._replace(image=sample.image.astype(np.uint16) * 256 + low_bytes)
    return auto(sample)


OTSU = peer(peers.scikit("otsu"))
CHANGED = {
    "inverted": inverted,
    "rotated": rotated,
    "enlarged twofold": enlarged,
    "as 16-bit": deepened,
}
PAGE_PEERS = {
    **{f"`{method}`": told(method) for method in ("water-flow", "sauvola")},
    **{f"Doxa {name}": peer(peers.doxa(name)) for name in ("ISauvola", "Gatos")},
}


def each(score: Callable[[T], float], items: Iterable[T]) -> np.ndarray:
    with ThreadPoolExecutor(usable_cores()) as pool:
        return np.array(list(pool.map(score, items)))


def set_means(sets: Sets, score: Scorer) -> np.ndarray:
    return np.array([each(score, samples).mean() for samples in sets.values()])


def _row(name: str, means: Iterable[float]) -> list[str]:
    values = list(means)
    return [name, *(f"{value:.1f}" for value in (*values, np.mean(values)))]


def mask_rows(sets: Sets, pages: bool, earlier: Path | None) -> Iterator[list[str]]:
    yield _row("**`auto`**", set_means(sets, auto))
    scorers = {"told the method and polarity": told("document" if pages else "blobs"), **CHANGED}
    for name, scorer in scorers.items():
        yield _row(f"`auto`, {name}", set_means(sets, scorer))
    if earlier:
        yield _row(
            "The earlier masks",
            (
                np.mean([f_measure(_stored(earlier / name, s.name), s) for s in samples])
                for name, samples in sets.items()
            ),
        )
    others = {"scikit-image Otsu": OTSU, "scikit-image Li": peer(peers.scikit("li"))}
    for name, scorer in (others | (PAGE_PEERS if pages else {})).items():
        yield _row(name, set_means(sets, scorer))


def component_rows(sets: Sets) -> Iterator[list[str]]:
    """Yield the components that are kept and invented, also with each later step switched off."""
    unguarded = mock.patch.object(guard, "restore_components", return_value=0)
    undoubting = mock.patch.object(confidence, "drop_doubtful", return_value=0)
    for title, method, context in (
        ("**`auto`**", "auto", nullcontext()),
        ("`auto` without its guard", "auto", unguarded),
        ("`auto` with its doubtful specks", "auto", undoubting),
        ("`otsu`", "otsu", nullcontext()),
    ):
        with context:
            counts = [
                [
                    count_components(segtool.segment(s.image, method).mask != s.dark, s.truth)
                    for s in samples
                ]
                for samples in sets.values()
            ]
        yield _row(f"{title}: percent kept", map(percent_kept, counts))
        yield _row(
            f"{title}: invented in an image", (np.mean([c.invented for c in own]) for own in counts)
        )


def _stored(folder: Path, name: str) -> np.ndarray:
    return next(segtool.read(folder / f"{name}.png")).pixels


def worst(sets: Sets) -> list[Comparison]:
    """Prints how often `auto` is far below Otsu, and gives the images where it is lowest."""
    rows = []
    for name, samples in sets.items():
        for sample in samples:
            result = segtool.segment(sample.image)
            codes = " ".join(warning["code"] for warning in result.warnings)
            rows.append((f_measure(result.mask, sample), OTSU(sample), codes, name, sample))
    rows.sort(key=lambda row: row[0] - row[1])
    far = sum(ours < otsu - FAR_BELOW for ours, otsu, *_ in rows)
    table(
        f"{far} of {len(rows)} images ({far / len(rows):.1%}) are more than {FAR_BELOW} points "
        "below Otsu",
        ("Image", "`auto`", "Otsu", "Warnings"),
        ((f"{n}/{s.name}", f"{a:.1f}", f"{b:.1f}", codes) for a, b, codes, n, s in rows[:WORST]),
    )
    return [_comparison(name, sample) for *_, name, sample in rows[:WORST]]


def _comparison(name: str, sample: Sample) -> Comparison:
    truth, panels = sample.truth != sample.dark, []
    for method in ("auto", "otsu"):
        mask = segtool.segment(sample.image, method).mask
        errors = error_png(mask, truth, polarity(sample))
        panels.append(
            Panel(
                method,
                "",
                "",
                as_png(mask),
                errors,
                segtool.evaluate(mask, truth, polarity(sample)),
            )
        )
    height, width = sample.image.shape
    return Comparison(
        f"{name}/{sample.name}", (width, height), as_png(for_display(sample.image)), panels
    )


def word_rows(texts: dict[str, list[ocr.Transcribed]], earlier: Path | None) -> Iterator[list[str]]:
    forms: dict[str, Callable[[str, ocr.Transcribed], bytes]] = {
        "The raw image": lambda _, page: page.path.read_bytes(),
        "`auto`": lambda _, page: page.mask_file(),
        "`auto --scale auto`": lambda _, page: page.mask_file(scale="auto"),
    }
    if earlier:
        forms["The earlier masks"] = lambda name, page: (
            earlier / name / f"{page.name}.png"
        ).read_bytes()
    for title, form in forms.items():
        yield _row(
            title,
            (
                each(
                    lambda page, n=name, f=form: ocr.word_score(f(n, page), page.text), pages
                ).mean()
                for name, pages in texts.items()
            ),
        )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    add = parser.add_argument
    add("--pages", nargs="*", default=[], metavar="FOLDER", help="sets whose truth has black ink")
    add("--objects", nargs="*", default=[], metavar="FOLDER", help="sets with white objects")
    add("--text", nargs="*", default=[], metavar="FOLDER", help="sets with their text, for OCR")
    add("--earlier", type=Path, metavar="FOLDER", help="masks to beat, as FOLDER/SET/NAME.png")
    add("--all", action="store_true", help="score every image: for sets that were not trained on")
    add("--sheet", type=Path, metavar="FILE.html", help="write a sheet of the worst images")
    arguments = parser.parse_args()
    machine(*peers.PACKAGES)
    shown = []
    for title, folders in (("pages", arguments.pages), ("objects", arguments.objects)):
        sets = load_sets(folders, title == "pages")
        if sets := sets if arguments.all else select(sets, held_out=True):
            header = ("Method", *(f"{name} ({len(sets[name])})" for name in sets), "mean")
            table(
                f"F-measure on {title}",
                header,
                mask_rows(sets, title == "pages", arguments.earlier),
            )
            table(f"Components of the {title}", header, component_rows(sets))
            shown += worst(sets)
    if arguments.sheet:
        arguments.sheet.write_bytes(html_sheet(shown, "Where auto is furthest below Otsu"))
    if arguments.text and shutil.which("tesseract"):
        texts = ocr.load_texts(arguments.text)
        header = ("Image", *(f"{name} ({len(texts[name])})" for name in texts), "mean")
        table("F-measure of Tesseract's words", header, word_rows(texts, arguments.earlier))
    elif arguments.text:
        print("\nTesseract is not installed, so words were not scored.")


if __name__ == "__main__":
    main()
