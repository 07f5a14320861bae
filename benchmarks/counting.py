"""How well objects are found and counted, beside scikit-image's watershed, and when that is said.

`--left-out` scores whole sets, with a counter that was trained without them.
"""

import argparse
import json
from collections.abc import Callable
from pathlib import Path

import numpy as np

import segtool
from benchmarks import peers
from benchmarks.tables import table
from segtool.scoring.instances import InstanceScores, evaluate_instances
from training.sets import PARTLY_LABELED, Sample, load_sets, select


def _count(sample: Sample, **options: object) -> tuple[np.ndarray, bool]:
    found = segtool.count(sample.image if sample.color is None else sample.color, **options)
    return found.labels, bool(found.warnings)


COUNTERS: dict[str, Callable[[Sample], tuple[np.ndarray, bool]]] = {
    "`count`": _count,
    "`count --method blobs`": lambda s: _count(s, method="blobs"),
    "`count`, told the polarity": lambda s: _count(s, objects="dark" if s.dark else "bright"),
    "scikit-image, told the polarity": lambda s: (
        peers.scikit_count(s.image, s.dark, "otsu"),
        False,
    ),
}


def score(labels: np.ndarray, sample: Sample, name: str) -> InstanceScores:
    if name in PARTLY_LABELED:  # an object counts only where somebody has looked
        is_seen = 2 * np.bincount(labels.ravel(), (sample.labels > 0).ravel()) > np.bincount(
            labels.ravel()
        )
        labels = labels * is_seen[labels]
    return evaluate_instances(labels, sample.labels)


def use_weights(folder: Path) -> None:
    from segtool.jobs.counting.network import model_file

    model_file.WEIGHTS = folder


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folders", nargs="+", metavar="FOLDER", help="sets with numbered objects")
    parser.add_argument("--left-out", type=Path, metavar="FOLDER", help="has that counter.npz")
    parser.add_argument("--all", action="store_true", help="the sets were never trained on")
    parser.add_argument("--only", type=int, nargs="+", help="the methods, by their numbers from 0")
    parser.add_argument("--json", type=Path, help="write each image's scores there")
    given = parser.parse_args()
    sets = load_sets(given.folders, pages=False)
    if given.left_out:
        use_weights(given.left_out)
    elif not given.all:
        sets = select(sets, held_out=True)
    titles = [title for n, title in enumerate(COUNTERS) if not given.only or n in given.only]
    # For each image: the F1, the count's error, and whether there was a warning.
    found: dict[str, dict[str, list]] = {title: {} for title in titles}
    for title in titles:
        for name, samples in filter(lambda item: item[1], sets.items()):
            for sample in samples:
                labels, has_warning = COUNTERS[title](sample)
                scores = score(labels, sample, name)
                found[title].setdefault(name, []).append(
                    [scores.f1, scores.count_error, has_warning]
                )
    if given.json:
        given.json.write_text(json.dumps(found))
    names = list(found[titles[0]])
    for column, heading, overall in (
        (0, "F1 at an IoU of 0.5", np.mean),
        (1, "Median error of the count", np.median),
    ):
        values = [[overall(np.array(found[t][name])[:, column]) for t in titles] for name in names]
        rows = [
            [f"{name} ({len(sets[name])})", *row] for name, row in zip(names, values, strict=True)
        ]
        rows.append([overall.__name__, *overall(values, axis=0)])
        table(
            heading, ("Set", *titles), ([name, *(f"{v:.1f}" for v in rest)] for name, *rest in rows)
        )
    f1, _, warned = np.vstack(list(found[titles[0]].values())).T
    groups = {"under 50": f1 < 50, "over 80": f1 > 80}
    table(
        "Warnings",
        ("F1", "Images", "With a warning"),
        ([name, each.sum(), int(warned[each].sum())] for name, each in groups.items()),
    )


if __name__ == "__main__":
    main()
