"""How well touching objects are split and counted, beside scikit-image's watershed."""

import argparse
from collections.abc import Callable

import numpy as np

import segtool
from benchmarks import peers
from benchmarks.tables import table
from segtool.options.config import polarity_name
from segtool.pipeline.result import Result
from segtool.scoring.instances import evaluate_instances, mean_instance_scores
from training.sets import Sample, load_sets, select


def _told(sample: Sample, method: str = "auto", **options: object) -> Result:
    return segtool.segment(sample.image, method, objects=polarity_name(sample.dark), **options)


SPLITTERS: dict[str, Callable[[Sample], np.ndarray]] = {
    "`count`": lambda s: segtool.count(s.image, objects=polarity_name(s.dark)).labels,
    "`count`, not told the polarity": lambda s: segtool.count(s.image).labels,
    "`auto --split`, not told the polarity": lambda s: segtool.segment(s.image, split=True).labels,
    "`auto --split`": lambda s: _told(s, split=True).labels,
    "scikit-image with Otsu": lambda s: peers.scikit_count(s.image, s.dark, "otsu"),
    "scikit-image with Li": lambda s: peers.scikit_count(s.image, s.dark, "li"),
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folders", nargs="+", metavar="FOLDER", help="sets with numbered objects")
    sets = select(load_sets(parser.parse_args().folders, pages=False), held_out=True)
    scores = {
        title: [
            mean_instance_scores([evaluate_instances(split(s), s.labels) for s in samples])
            for samples in sets.values()
        ]
        for title, split in SPLITTERS.items()
    }
    header = ("Method", *(f"{name} ({len(sets[name])})" for name in sets), "mean")
    for title, field in (("F1 at an IoU of 0.5", "f1"), ("Count error in percent", "count_error")):
        rows = {name: [getattr(each, field) for each in row] for name, row in scores.items()}
        table(
            title,
            header,
            ([name, *(f"{v:.1f}" for v in (*row, np.mean(row)))] for name, row in rows.items()),
        )


if __name__ == "__main__":
    main()
