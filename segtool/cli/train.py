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
from segtool.jobs.counting.options import CountConfig
from segtool.settings.configure import configure

if TYPE_CHECKING:
    from segtool.batch.atomic import AtomicWriter
    from segtool.tools.examples import Examples
    from segtool.tools.training import Scores

_STEPS = 1000
_REPORTS = 5  # lines of progress where there is no terminal


@click.command(
    epilog=examples(
        "train examples/ masks/ -o cracks.npz",
        "train images/ strokes/ --scribbles -o roots.npz",
        "train images/ labels/ --for count -o cells.npz",
    ),
)
@click.argument("images", type=PATH)
@click.argument("labels", type=PATH)
@click.option(
    "-o", "--output", default="model.npz", show_default=True, type=PATH, metavar="FILE",
    help="The model file to write.",
)  # fmt: skip
@click.option(
    "--for", "purpose", type=click.Choice(["masks", "count"]), default="masks", show_default=True,
    help="Make a model of masks, or teach count's own network from numbered objects.",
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
    `segtool auto --model FILE`, or after --for count with `segtool count --model FILE`.
    """
    is_for_count = flags["purpose"] == "count"
    if is_for_count and scribbles:
        raise UsageError("--for count needs whole, numbered objects; leave out --scribbles")
    given = {"model": earlier, "channel": flags["channel"]}
    config = (
        configure(None, given | {"network": True}, kind=CountConfig)
        if is_for_count
        else configure("auto", given)
    )
    files = tools.examples.pair_files(images, labels)
    inputs = [*(path for pair in files for path in pair), *filter(None, [earlier])]
    writer = _checked_writer(output, inputs, flags["overwrite"])
    announce_compiling()
    reading = replace(read_options_from(flags), channel=config.channel)
    found = tools.examples.read_examples(files, reading, scribbles, flags["objects"])
    say(f"Read {pluralize(len(found.images), 'image')}, and the labels as {found.description}.")
    tools.training.with_pytorch()
    model = config.parameters["model"]
    content = (
        _teach_counter(found, model, flags)
        if is_for_count
        else _teach_masks(found, scribbles, model, earlier, flags)
    )
    with writer.single_file() as file:
        file.write(content)
    say(
        f"Wrote {output}. Use it with: "
        f"segtool {'count' if is_for_count else 'auto'} IMAGES --model {output}"
    )


def _teach_masks(
    found: Examples, scribbles: bool, earlier: Any, name: str | None, flags: dict[str, Any]
) -> bytes:
    from segtool.methods.automatic.model_file import encode_model

    training = tools.training.Training(found, scribbles, earlier, flags["seed"])
    start, factor = name or f"the {training.start.network} network", training.start.factor
    say(f"Starting from {start}, at {f'1/{factor} of the' if factor > 1 else 'full'} size.")
    model = _run(training, flags["steps"])
    _show_scores(training.scores(model))
    return encode_model(model)


def _teach_counter(found: Examples, earlier: Any, flags: dict[str, Any]) -> bytes:
    from segtool.jobs.counting.network.model_file import encode_counter

    training = tools.counter_training.CounterTraining(found, earlier, flags["seed"])
    say(f"The objects are about {training.diameter:.0f} pixels across.")
    model = _run(training, flags["steps"])
    before, after = map(training.scores, (earlier, model))
    say(
        f"On these examples, the object F1 is {before.f1:.1f} before and {after.f1:.1f} after "
        f"training, and the count's error {before.count_error:.1f}% and {after.count_error:.1f}%. "
        "Expect less on other images."
    )
    if after.f1 <= before.f1:
        say("warning: the model counts these no better than before; check the labels, or add more")
    return encode_counter(model)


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


def _run(training: Any, steps: int) -> Any:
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
    if objects := scores.objects:
        say(
            f"With --split on these examples, the object F1 is {objects.f1:.1f} and the count's "
            f"error {objects.count_error:.1f}%. For counting, train with --for count."
        )
    if round(scores.trained, 1) <= round(scores.auto, 1):
        say(
            "warning: the model is no better than auto on these labels; use auto without it, or "
            "check the labels and add more"
        )
