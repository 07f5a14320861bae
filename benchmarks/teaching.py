"""`segtool train` against a random forest, from masks and from generated scribbles.

Each folder has `examples/` and `test/`, and those have `images/` and `truth/`.
"""

import argparse
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from pathlib import Path

import numpy as np
from PIL import Image
from scipy import ndimage

import segtool
from benchmarks.tables import machine, table
from benchmarks.timing import race

_STROKES = 12  # of each class, on each image
_STROKE_LENGTH = 30  # pixels
_FOREST_SAMPLES = 20_000  # pixels from each image
Pair = tuple[np.ndarray, np.ndarray]


def load(folder: Path) -> list[Pair]:
    return [
        (
            np.asarray(Image.open(path)),
            np.asarray(Image.open(folder / f"truth/{path.stem}.png")) > 0,
        )
        for path in sorted((folder / "images").iterdir())
    ]


def scribbles(truth: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """Draw short straight strokes, 3 pixels wide, each of which stays inside its class."""
    labels, (rows, columns) = np.zeros(truth.shape, np.uint8), np.indices(truth.shape, sparse=True)
    for value, region in ((1, ~truth), (2, truth)):
        inner = ndimage.binary_erosion(region, iterations=2)
        region = inner if inner.sum() > 0.3 * region.sum() else region
        for y, x in rng.choice(np.argwhere(region), _STROKES) if region.any() else ():
            angle = rng.uniform(0, np.pi)
            along = (rows - y) * np.sin(angle) + (columns - x) * np.cos(angle)
            across = (rows - y) * np.cos(angle) - (columns - x) * np.sin(angle)
            labels[region & (abs(along) < _STROKE_LENGTH / 2) & (abs(across) < 1.5)] = value
    return labels


def forest(examples: list[Pair], rng: np.random.Generator) -> Callable[[np.ndarray], np.ndarray]:
    """Train as ilastik does, on labels in which 0 is unlabeled, 1 background and 2 object."""
    from skimage.feature import multiscale_basic_features
    from sklearn.ensemble import RandomForestClassifier

    def features(image: np.ndarray) -> np.ndarray:
        axis = -1 if image.ndim == 3 else None
        return multiscale_basic_features(image, sigma_min=1, channel_axis=axis).reshape(
            image.shape[0] * image.shape[1], -1
        )

    picks = [rng.permutation(np.flatnonzero(labels))[:_FOREST_SAMPLES] for _, labels in examples]
    trees = RandomForestClassifier(50, max_depth=12, random_state=0).fit(
        np.vstack(
            [features(image)[pick] for (image, _), pick in zip(examples, picks, strict=True)]
        ),
        np.hstack(
            [labels.ravel()[pick] for (_, labels), pick in zip(examples, picks, strict=True)]
        ),
    )
    return lambda image: trees.predict(features(image)).reshape(image.shape[:2]) == 2


def train(examples: list[Pair], work: Path, *flags: str) -> Path:
    for number, pair in enumerate(examples):
        for folder, pixels in zip(("images", "labels"), pair, strict=True):
            (work / folder).mkdir(exist_ok=True)
            Image.fromarray(pixels).save(work / folder / f"{number}.png")
    words = "train", work / "images", work / "labels", "-o", work / "model.npz", *flags
    subprocess.run([sys.executable, "-m", "segtool", *words], check=True, capture_output=True)
    return work / "model.npz"


def score(segment: Callable[[np.ndarray], np.ndarray], tests: list[Pair]) -> float:
    return float(np.mean([segtool.evaluate(segment(a), b, "bright").f_measure for a, b in tests]))


def rows(folder: Path) -> Iterator[list[str]]:
    examples, tests, rng = (
        load(folder / "examples"),
        load(folder / "test"),
        np.random.default_rng(0),
    )
    auto = max(
        score(lambda image, kind=kind: segtool.segment(image, objects=kind).foreground, tests)
        for kind in ("dark", "bright")
    )
    strokes = [(image, scribbles(truth, rng)) for image, truth in examples]
    for name, labeled, dense in (("masks", examples, True), ("scribbles", strokes, False)):
        with tempfile.TemporaryDirectory() as work:
            start = time.perf_counter()
            model = train(labeled, Path(work), *([] if dense else ["--scribbles"]))
            seconds = time.perf_counter() - start

            def ours(image: np.ndarray, model: Path = model) -> np.ndarray:
                return segtool.segment(image, model=model).mask

            speed = race(lambda: ours(tests[0][0]), lambda: segtool.segment(tests[0][0], "blobs"))
            peer = forest([(image, labels + np.uint8(dense)) for image, labels in labeled], rng)
            figures = auto, score(peer, tests), score(ours, tests)
        yield [
            folder.name,
            name,
            *(f"{n:.1f}" for n in figures),
            f"{seconds:.0f}",
            f"{speed.ratio:.2f}",
        ]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folders", nargs="+", type=Path)
    folders = parser.parse_args().folders
    machine("torch", "scikit-learn")
    header = "Kind", "Labels", "`auto`", "Forest", "Model", "Seconds to train", "Time over `blobs`"
    table("F-measure after three examples", header, (row for each in folders for row in rows(each)))


if __name__ == "__main__":
    main()
