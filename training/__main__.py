"""Trains the networks of `auto`, from folders of labeled sets and from generated pictures."""

import argparse
import shutil
from pathlib import Path

import cv2
import torch

import segtool
from segtool.batch.resources import keep_freed_memory
from training.courses import CONFIGS
from training.fitting import fit, restore
from training.generate.fonts import missing_fonts
from training.lessons import Sources
from training.sets import load_sets, select

WEIGHTS = Path(segtool.__file__).parent / "methods" / "automatic" / "weights"


def main() -> None:
    parser = argparse.ArgumentParser("python -m training", description=__doc__)
    add = parser.add_argument
    add("--pages", nargs="*", default=[], metavar="FOLDER", help="sets whose truth has black ink")
    add("--objects", nargs="*", default=[], metavar="FOLDER", help="sets with white objects")
    add("--only", nargs="+", default=list(CONFIGS), choices=CONFIGS, help="the networks to train")
    add("--without", nargs="+", default=[], metavar="SET", help="leave these sets out as well")
    add("--steps", type=int, help="for each network, in place of its own number")
    add("--tune", action="store_true", help="start from the package's weights, not from nothing")
    add("--seed", type=int, default=0)
    add("--work", type=Path, default=Path("build/training"), help="for checkpoints, to resume from")
    add("--out", type=Path, default=WEIGHTS, help="for the weights; by default, the package's own")
    arguments = parser.parse_args()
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
    sources = Sources(select(pages, held_out=False), select(objects, held_out=False))
    for folder in (arguments.work, arguments.out):
        folder.mkdir(parents=True, exist_ok=True)
    for name in arguments.only:
        config, checkpoint = CONFIGS[name], arguments.work / f"{name}.pt"
        torch.manual_seed(arguments.seed)
        network = config.network()
        if arguments.tune:
            restore(network, WEIGHTS / f"{name}.npz")
        loss = config.loss(network, sources, arguments.seed)
        fit(network, loss, arguments.steps or config.steps, checkpoint)
        shutil.copy(checkpoint.with_suffix(".npz"), arguments.out)


if __name__ == "__main__":
    main()
