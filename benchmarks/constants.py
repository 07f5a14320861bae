"""Checks each fitted constant of `document` or `blobs` by leaving one set out.

A constant is tried at three quarters, and at four thirds, of its value. For each set in turn, the
value that is best on the other sets is scored on that one. If that mean is far below the shipped
one, the constant fits these sets and not the problem.
"""

import argparse
from collections.abc import Iterator

import numpy as np

from benchmarks.labeled import Sample, Sets, f_measure, load_sets, set_means
from benchmarks.tables import table
from segtool.methods.recipes import blobs, document
from segtool.methods.recipes.choice import survey
from segtool.methods.shared.picture import Picture

RECIPES = {"document": document, "blobs": blobs}


def scores(sets: Sets, method: str, **changes: float) -> np.ndarray:
    tuning = RECIPES[method].TUNING._replace(**changes)

    def score(sample: Sample) -> float:
        picture = Picture(sample.image, objects=sample.objects)
        if method == "document":
            return f_measure(document.document(picture, 0, tuning).mask, sample)
        return f_measure(blobs.blobs(picture, survey(picture).width, 0, tuning).mask, sample)

    return set_means(sets, score)


def rows(sets: Sets, method: str) -> Iterator[list[str]]:
    shipped = scores(sets, method)
    for name, value in RECIPES[method].TUNING._asdict().items():
        lower, higher = (
            scores(sets, method, **{name: value * factor}) for factor in (3 / 4, 4 / 3)
        )
        tried = np.array([shipped, lower, higher])
        chosen = (tried.sum(axis=1, keepdims=True) - tried).argmax(axis=0)
        held_out = tried[chosen, np.arange(len(sets))]
        yield [
            f"`{name}`",
            str(value),
            *(f"{row.mean() - shipped.mean():+.2f}" for row in (lower, higher, held_out)),
        ]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("method", choices=RECIPES)
    parser.add_argument("folder", help="a folder of labeled sets")
    arguments = parser.parse_args()
    header = ("Constant", "Value", "× 3/4", "× 4/3", "Chosen without the set")
    table(
        f"`{arguments.method}`: change in mean F-measure",
        header,
        rows(load_sets(arguments.folder), arguments.method),
    )


if __name__ == "__main__":
    main()
