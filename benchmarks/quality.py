"""The mean F-measure of our methods beside the peers', and Tesseract's errors before and after."""

import argparse
import io
import os
import shutil
import subprocess
from collections.abc import Callable, Iterator

import numpy as np
from PIL import Image

import segtool
from benchmarks import peers, pictures
from benchmarks.labeled import Sample, Sets, f_measure, load_sets, set_means
from benchmarks.tables import machine, table

Scorer = Callable[[Sample], float]


def ours(method: str) -> Scorer:
    """`auto` is told nothing; the others are told which class is the object."""
    return lambda s: f_measure(
        segtool.segment(s.image, method, objects=None if method == "auto" else s.objects).mask, s
    )


def doxa(name: str) -> Scorer:
    """Doxa takes dark objects in 8 bits, so it is given that."""

    def score(sample: Sample) -> float:
        page = (
            sample.image
            if sample.image.dtype == np.uint8
            else (sample.image * (255 / sample.image.max())).astype(np.uint8)
        )
        mask = peers.doxa(name)(page) if sample.objects == "dark" else ~peers.doxa(name)(~page)
        return f_measure(mask, sample)

    return score


def scikit(name: str) -> Scorer:
    return lambda sample: f_measure(peers.scikit(name)(sample.image), sample)


def inverted(sample: Sample) -> float:
    image = np.iinfo(sample.image.dtype).max - sample.image
    return f_measure(~segtool.segment(image).mask, sample)


def enlarged(sample: Sample) -> float:
    height, width = sample.image.shape
    large = np.asarray(
        Image.fromarray(sample.image).resize((2 * width, 2 * height), Image.Resampling.BICUBIC)
    )
    return ours("auto")(Sample(large, sample.truth.repeat(2, 0).repeat(2, 1), sample.objects))


def deepened(sample: Sample) -> float:
    """With noise in the low byte, so that it is no 8-bit picture in disguise."""
    if sample.image.dtype == np.uint8:
        low_bytes = np.random.default_rng(0).integers(0, 256, sample.image.shape, np.uint16)
        sample = sample._replace(image=sample.image.astype(np.uint16) * 256 + low_bytes)
    return ours("auto")(sample)


SCORERS: dict[str, Scorer] = {
    "**`auto`**": ours("auto"),
    "`auto`, inverted": inverted,
    "`auto`, enlarged twofold": enlarged,
    "`auto`, as 16-bit": deepened,
    **{f"`{method}`": ours(method) for method in ("water-flow", "su", "sauvola")},
    **{f"Doxa {name}": doxa(name) for name in ("ISauvola", "Gatos", "Su", "Sauvola")},
    **{f"scikit-image {name.title()}": scikit(name) for name in ("otsu", "li")},
}


def score_rows(sets: Sets) -> Iterator[list[str]]:
    for name, scorer in SCORERS.items():
        means = set_means(sets, scorer)
        yield [name, *(f"{value:.1f}" for value in (*means, means.mean()))]


def edit_distance(a: str, b: str) -> int:
    row = list(range(len(b) + 1))
    for i, letter in enumerate(a, 1):
        above, row = row, [i]
        for j, other in enumerate(b):
            row.append(min(above[j] + (letter != other), above[j + 1] + 1, row[j] + 1))
    return row[-1]


def character_errors(image: np.ndarray, text: str) -> float:
    png = io.BytesIO()
    Image.fromarray(image).save(png, "PNG")
    environment = os.environ | {"OMP_THREAD_LIMIT": "1"}
    found = subprocess.run(
        ["tesseract", "-", "-", "--psm", "6"],
        input=png.getvalue(),
        capture_output=True,
        check=True,
        env=environment,
    )
    wanted = " ".join(text.split())
    return edit_distance(" ".join(found.stdout.decode().split()), wanted) / len(wanted)


def ocr_rows() -> Iterator[list[str]]:
    for size in (16, 24, 32, 48):
        errors = []
        for seed in range(4):
            ink, text = pictures.typeset((600, 800), size, 11 * seed)
            page = pictures.shade(ink, seed)
            errors.append(
                [character_errors(image, text) for image in (page, segtool.segment(page).mask)]
            )
        yield [f"{size} px", *(f"{share:.1%}" for share in np.mean(errors, axis=0))]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "folders", nargs="*", default=[str(pictures.SAMPLES)], help="folders of labeled sets"
    )
    machine(*peers.PACKAGES)
    for folder in parser.parse_args().folders:
        sets = load_sets(folder)
        table(
            f"F-measure: {os.path.basename(os.path.normpath(folder))}",
            ("Method", *sets, "mean"),
            score_rows(sets),
        )
    if shutil.which("tesseract"):
        table(
            "Tesseract's character errors on shaded pages",
            ("Type size", "Raw", "After `auto`"),
            ocr_rows(),
        )
    else:
        print("\nTesseract is not installed, so its error rate was not measured.")


if __name__ == "__main__":
    main()
