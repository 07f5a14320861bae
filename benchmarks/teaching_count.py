"""What three examples gain `count`, on sets that its network was trained without."""

import argparse
import tempfile
import time
from pathlib import Path

import numpy as np
import tifffile

import segtool
from benchmarks.tables import table
from segtool.jobs.counting.network import model_file
from segtool.scoring.instances import evaluate_instances
from training.sets import Sample, load_sets, select

_EXAMPLES, _TESTS = 3, 10


def pixels_of(sample: Sample) -> np.ndarray:
    return sample.image if sample.color is None else sample.color


def spread(samples: list[Sample], count: int) -> list[Sample]:
    return samples[:: max(len(samples) // count, 1)][:count]


def mean_f1(samples: list[Sample], **options: object) -> float:
    found = (segtool.count(pixels_of(each), **options).labels for each in samples)
    return np.mean(
        [evaluate_instances(a, b.labels).f1 for a, b in zip(found, samples, strict=True)]
    )


def taught(samples: list[Sample], folder: Path) -> str:
    from segtool.cli.root import cli

    for kind in ("images", "labels"):
        (folder / kind).mkdir()
        for number, each in enumerate(samples):
            pixels = pixels_of(each) if kind == "images" else each.labels.astype(np.uint16)
            tifffile.imwrite(folder / kind / f"{number}.tif", pixels)
    words = "train", folder / "images", folder / "labels", "--for", "count", "-o", folder / "m.npz"
    cli(list(map(str, words)), standalone_mode=False)
    return str(words[-1])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("weights", type=Path, help="the folder of that counter.npz")
    parser.add_argument("folders", nargs="+", metavar="FOLDER", help="sets with numbered objects")
    given = parser.parse_args()
    model_file.WEIGHTS = given.weights
    sets, rows = load_sets(given.folders, pages=False), []
    for name in sets:
        examples = spread(select(sets, held_out=False)[name], _EXAMPLES)
        tests = spread(select(sets, held_out=True)[name], _TESTS)
        with tempfile.TemporaryDirectory() as folder:
            start, model = time.process_time(), taught(examples, Path(folder))
            seconds = time.process_time() - start
            scores = mean_f1(tests), mean_f1(tests, model=model), seconds
        rows.append([f"{name} ({len(tests)})", *(f"{each:.1f}" for each in scores)])
        print(*rows[-1], flush=True)
    table("Three examples", ("Set", "F1 before", "F1 after", "Seconds"), rows)


if __name__ == "__main__":
    main()
