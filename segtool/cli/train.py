"""`segtool train`."""

from __future__ import annotations

import os
import sys
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import click

from segtool import tools
from segtool.cli.console import announce_compiling, say
from segtool.cli.parameters import PATH, READING, examples, read_options_from, shared_options
from segtool.core.wording import pluralize
from segtool.errors import SegtoolError, UsageError
from segtool.settings.configure import configure

if TYPE_CHECKING:
    from segtool.batch.atomic import AtomicWriter
    from segtool.methods.automatic.model_file import Model
    from segtool.tools.training import Scores, Training

_STEPS = 1000
_REPORTS = 5  # lines of progress where there is no terminal


@click.command(
    epilog=examples(
        "train examples/ masks/ -o cracks.npz", "train images/ strokes/ --scribbles -o roots.npz"
    ),
)
@click.argument("images", type=PATH)
@click.argument("labels", type=PATH)
@click.option(
    "-o", "--output", default="model.npz", show_default=True, type=PATH, metavar="FILE",
    help="The model file to write.",
)  # fmt: skip
@click.option(
    "--scribbles", is_flag=True,
    help="The labels are sparse: 0 is unlabeled, 1 is background and 2 is object.",
)  # fmt: skip
@click.option(
    "--objects", type=click.Choice(["dark", "bright"]),
    help="Whether the objects are black or white in the masks. By default they are the class that "
    "covers less.",
)  # fmt: skip
@click.option(
    "--from", "--model", "earlier", type=PATH, metavar="FILE",
    help="Start from this earlier model, instead of the built-in network that fits best.",
)  # fmt: skip
@click.option(
    "--steps", type=click.IntRange(min=1), default=_STEPS, metavar="N",
    help=f"How long to train. More steps help with many examples.  [default: {_STEPS}]",
)  # fmt: skip
@click.option(
    "--seed", type=click.IntRange(0, 2**32 - 1), default=0, metavar="N",
    help="The same seed gives the same model on one machine.  [default: 0]",
)  # fmt: skip
@click.option("--overwrite", is_flag=True, help="Replace the model file if it exists.")
def train(
    images: str, labels: str, output: str, scribbles: bool, earlier: str | None, **flags: Any
) -> None:
    """Teach segtool a new kind of image from a few labeled examples.

    IMAGES and LABELS are two files or two folders, whose files are paired by name. Labels are
    black-and-white masks, numbered objects, or with --scribbles a few strokes. Use the model with
    `segtool auto --model FILE`.
    """
    from segtool.methods.automatic.model_file import encode_model

    config = configure("auto", {"model": earlier, "channel": flags["channel"]})
    files = tools.examples.pair_files(images, labels)
    inputs = [*(path for pair in files for path in pair), *filter(None, [earlier])]
    writer = _checked_writer(output, inputs, flags["overwrite"])
    announce_compiling()
    reading = replace(read_options_from(flags), channel=config.channel)
    found = tools.examples.read_examples(files, reading, scribbles, flags["objects"])
    say(f"Read {pluralize(len(found.images), 'image')}, and the labels as {found.description}.")
    tools.training.load_finetuning()
    training = tools.training.Training(found, scribbles, config.model, flags["seed"])
    start, factor = earlier or f"the {training.start.network} network", training.start.factor
    say(f"Starting from {start}, at {f'1/{factor} of the' if factor > 1 else 'full'} size.")
    model = _run(training, flags["steps"])
    scores = training.scores(model)
    with writer.single_file() as file:
        file.write(encode_model(model))
    _show_scores(scores)
    say(f"Wrote {output}. Use it with: segtool auto IMAGES --model {output}")


train.params += shared_options(*READING)


def _checked_writer(output: str, inputs: list[str], overwrite: bool) -> AtomicWriter:
    from segtool.batch.atomic import AtomicWriter

    if output == "-" or output.endswith(("/", os.sep)):
        raise UsageError(f"-o {output}: give a file name, such as model.npz")
    AtomicWriter(output, inputs, overwrite=True).check(output)
    if os.path.lexists(output) and not overwrite:
        raise SegtoolError(f"{output} exists; add --overwrite to replace it", "output-exists")
    with AtomicWriter(output, []) as trial, trial.create(output):
        pass  # a folder that cannot be written must not cost the whole training
    return AtomicWriter(output, inputs, overwrite)


def _run(training: Training, steps: int) -> Model:
    from tqdm import tqdm

    # In a log, a bar that redraws itself many times a second would be noise.
    interval: Any = (
        {} if sys.stderr.isatty() else {"miniters": steps / _REPORTS, "maxinterval": 3600}
    )
    with tqdm(total=steps, desc="Training", unit="step", dynamic_ncols=True, **interval) as bar:
        return training.run(steps, bar.update)


def _show_scores(scores: Scores | None) -> None:
    if scores is None:
        say("warning: the labels are too few to hold some back, so the model has no score")
        return
    earlier = "" if scores.earlier is None else f", {scores.earlier:.1f} with the earlier model"
    say(
        f"F-measure on the held-back labels: {scores.auto:.1f} before, with auto{earlier}, and "
        f"{scores.trained:.1f} after training."
    )
    if round(scores.trained, 1) <= round(scores.auto, 1):
        say(
            "warning: the model is no better than auto on these labels; use auto without it, or "
            "check the labels and add more"
        )
