"""`segtool evaluate`."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import click

from segtool import tools
from segtool.cli.console import FAILED, emit, printable, say
from segtool.cli.parameters import LIMITS, PATH, Number, examples, read_options_from, shared_options
from segtool.errors import UsageError

if TYPE_CHECKING:
    from segtool.tools.evaluation import Evaluation

# Each score's heading and decimals.
_COLUMNS: dict[str, tuple[str, int | None]] = {
    "me": ("ME", 4), "precision": ("precision", 2), "recall": ("recall", 2),
    "f_measure": ("F-measure", 2), "iou": ("IoU", 4), "psnr": ("PSNR", 2), "drd": ("DRD", 2),
    "nrm": ("NRM", 4), "mcc": ("MCC", 4), "pseudo_f_measure": ("pseudo-F", 2),
    "objects": ("scored", None),
}  # fmt: skip
_INSTANCE_COLUMNS = {
    "precision": ("precision", 2), "recall": ("recall", 2), "f1": ("F1", 2),
    "mean_f1": ("mean-F1", 2), "count": ("count", 1), "true_count": ("true", 1),
    "count_error": ("count-err", 2),
}  # fmt: skip
# For each gate: the score that it limits, that score's name, and whether the limit is a minimum.
_GATES = {
    "min_f_measure": ("f_measure", "F-measure", True),
    "max_error": ("me", "error", False),
    "min_f1": ("f1", "F1", True),
    "max_count_error": ("count_error", "count error", False),
}


@click.command(
    params=shared_options(*LIMITS),
    epilog=examples(
        "evaluate masks/ truth/ --each --min-f-measure 90",
        "evaluate masks/ labels/ --instances --min-f1 80",
    ),
)
@click.argument("masks", type=PATH)
@click.argument("truth", type=PATH)
@click.option(
    "--objects",
    type=click.Choice(["dark", "bright"]),
    help="The class to score. By default it is the class of the objects in each mask's report, or "
    "else the class that covers less of the truth.",
)
@click.option(
    "--min-f-measure",
    type=Number(0, 100),
    metavar="PERCENT",
    help="Exit with status 1 if the mean F-measure is below this.",
)
@click.option(
    "--max-error",
    type=Number(0, 1),
    metavar="FRACTION",
    help="Exit with status 1 if the mean fraction of wrong pixels is above this.",
)
@click.option(
    "--instances",
    is_flag=True,
    help="Score whole objects instead of pixels, by matching them one to one. Both sides may be "
    "label images, or masks whose connected components are the objects.",
)
@click.option(
    "--3d",
    "volume",
    is_flag=True,
    help="With --instances, match whole volumes. This is the default for the outputs of --3d, and "
    "for two stacks whose numbers run through their planes.",
)
@click.option(
    "--min-f1",
    type=Number(0, 100),
    metavar="PERCENT",
    help="With --instances, exit with status 1 if the mean F1 at an IoU of 0.5 is below this.",
)
@click.option(
    "--max-count-error",
    type=Number(0),
    metavar="PERCENT",
    help="With --instances, exit with status 1 if the counts are off by more than this on average.",
)
@click.option("--each", is_flag=True, help="Apply the limits to every image, and not to the mean.")
@click.option("--json", "as_json", is_flag=True, help="Print JSON instead of a table.")
def evaluate(
    masks: str,
    truth: str,
    objects: str | None,
    instances: bool,
    as_json: bool,
    **flags: Any,
) -> None:
    """Score masks against ground truth.

    MASKS and TRUTH are two files or two folders. Files are paired by name, ignoring the extension
    and any ending such as _gt, _truth or _mask.
    """
    columns = _INSTANCE_COLUMNS if instances else _COLUMNS
    gates = {name: flags[name] for name in _GATES if flags[name] is not None}
    for name in gates:
        if _GATES[name][0] not in columns:
            way_out = "leave out --instances" if instances else "add --instances"
            raise UsageError(f"{_flag(name)} limits a score that is not computed; {way_out}")
    if flags["each"] and not gates:
        raise UsageError("--each needs a limit, such as --max-error 0.01")
    limits = read_options_from(flags)
    result = tools.evaluation.evaluate_files(
        masks, truth, objects, limits, instances, flags["volume"]
    )
    gated = [(f"{image.name}: the", image.scores) for image in result.images]
    problems = result.problems + [
        f"{subject} {miss}"
        for subject, scores in (gated if flags["each"] else [("the mean", result.mean)])
        for miss in (_missed_gates(scores, gates) if scores else ())
    ]
    if as_json:
        from segtool.sinks.report import encode_json

        images = [
            {"name": i.name, "mask": i.mask, "truth": i.truth, "page": i.page, **i.scores.as_json()}
            for i in result.images
        ]
        content = {
            "objects": getattr(result.mean, "objects", objects or (None if instances else "dark")),
            "images": images,
            "mean": result.mean and result.mean.as_json(),
            "errors": problems,
        }
        emit(encode_json(content, indent=2))
    elif result.mean:
        emit(_table(result, columns))
    for problem in problems:
        say(f"error: {problem}")
    click.get_current_context().exit(FAILED if problems else 0)


def _flag(name: str) -> str:
    return "--" + name.replace("_", "-")


def _missed_gates(scores: object, gates: dict[str, float]) -> list[str]:
    missed = []
    for name, limit in gates.items():
        score, title, is_minimum = _GATES[name]
        value = getattr(scores, score)
        if value < limit if is_minimum else value > limit:
            side = "below" if is_minimum else "above"
            missed.append(f"{title}, {value:.4g}, is {side} {_flag(name)} {limit:g}")
    return missed


def _table(result: Evaluation, columns: Mapping[str, tuple[str, int | None]]) -> str:
    rows = [
        *((printable(image.name), image.scores) for image in result.images),
        ("mean", result.mean),
    ]
    width = max(5, *(len(name) for name, _ in rows))
    lines = ["image".ljust(width) + "".join(f"{heading:>10}" for heading, _ in columns.values())]
    for name, scores in rows:
        cells = (
            format(getattr(scores, key), ">10" if decimals is None else f"10.{decimals}f")
            for key, (_, decimals) in columns.items()
        )
        lines.append(name.ljust(width) + "".join(cells))
    return "\n".join(lines)
