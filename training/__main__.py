"""Trains the built-in networks, from folders of labeled sets and from generated images."""

import argparse
from pathlib import Path

import cv2
import torch

import segtool
from segtool.batch.resources import keep_freed_memory
from segtool.tools.pairing import images_in
from training.configs import CONFIGS
from training.examples import Sources
from training.generate.fonts import missing_fonts
from training.runs import Run, train
from training.scans import load_scans
from training.sets import load_sets, select

PACKAGE = Path(segtool.__file__).parent


def parse_arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser("python -m training", description=__doc__)
    add = parser.add_argument
    add("--pages", nargs="*", default=[], metavar="FOLDER", help="sets whose truth has black ink")
    add("--objects", nargs="*", default=[], metavar="FOLDER", help="sets with white objects")
    add("--papers", nargs="*", default=[], metavar="FOLDER", help="photos of blank, stained paper")
    add("--scans", nargs="*", default=[], metavar="FOLDER", help="pictures by kind, for scan")
    add("--only", nargs="+", default=list(CONFIGS), choices=CONFIGS, help="the networks to train")
    add("--without", nargs="+", default=[], metavar="SET", help="sets to leave out of training")
    add("--steps", type=int, help="number of steps, in place of each network's own")
    add("--learning-rate", type=float, help="peak learning rate, in place of each network's own")
    add(
        "--tune", nargs="?", type=Path, const=PACKAGE, metavar="FOLDER",
        help="start from the weights in FOLDER, or from the built-in ones",
    )  # fmt: skip
    add("--seed", type=int, default=0)
    add("--out", type=Path, default=Path("build/training"), help="for weights and checkpoints")
    return parser.parse_args()


def main() -> None:
    arguments = parse_arguments()
    if missing := missing_fonts():
        print(f"Training without the fonts {', '.join(missing)}; see training/fonts.txt.")
    # With more threads, sums would depend on their number. Train two networks at once instead.
    torch.set_num_threads(1)
    torch.set_flush_denormal(True)
    cv2.setNumThreads(0)
    keep_freed_memory()
    pages, objects = (
        {name: samples for name, samples in sets.items() if name not in arguments.without}
        for sets in (load_sets(arguments.pages, True), load_sets(arguments.objects, False))
    )
    photos = (item.path for folder in arguments.papers for item in images_in(folder))
    papers = [next(segtool.read(path)).pixels for path in photos]
    data = Sources(
        select(pages, held_out=False),
        select(objects, held_out=False),
        papers,
        load_scans(arguments.scans, arguments.without),
    )
    held_out = Sources(select(pages, held_out=True), select(objects, held_out=True))
    arguments.out.mkdir(parents=True, exist_ok=True)
    for name in arguments.only:
        config, start = CONFIGS[name], arguments.tune and next(arguments.tune.rglob(f"{name}.npz"))
        steps, rate = (
            arguments.steps or config.steps,
            arguments.learning_rate or config.learning_rate,
        )
        for line in train(
            Run(name, steps, rate, arguments.seed, start), data, held_out, arguments.out
        ):
            print(line, flush=True)
    print(f"The weights are in {arguments.out}. Copy each over its namesake in {PACKAGE}.")


if __name__ == "__main__":
    main()
