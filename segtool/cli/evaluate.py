"""`segtool evaluate`."""

from __future__ import annotations

from typing import TYPE_CHECKING

import click

from segtool import commands
from segtool.cli.console import FAILED, emit, printable, say
from segtool.cli.parameters import LIMITS, PATH, Number, examples, read_options_from
from segtool.lazy import Deferred

if TYPE_CHECKING:
    from segtool.scoring.metrics import Scores

_report = Deferred("segtool.batch.report")
# Each score's heading and decimals.
_COLUMNS = {
    "me": ("ME", 4), "precision": ("precision", 2), "recall": ("recall", 2),
    "f_measure": ("F-measure", 2), "iou": ("IoU", 4), "psnr": ("PSNR", 2), "drd": ("DRD", 2),
    "nrm": ("NRM", 4), "mcc": ("MCC", 4), "pseudo_f_measure": ("pseudo-F", 2),
}  # fmt: skip


@click.command(
    params=LIMITS[:],
    epilog=examples("evaluate masks/ truth/", "evaluate masks/ truth/ --min-f-measure 90"),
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
@click.option("--json", "as_json", is_flag=True, help="Print JSON instead of a table.")
def evaluate(
    masks: str,
    truth: str,
    objects: str | None,
    min_f_measure: float | None,
    max_error: float | None,
    as_json: bool,
    **limits: int | None,
) -> None:
    """Score masks against ground truth.

    MASKS and TRUTH are two files or two folders. Files are paired by name, ignoring the extension
    and any ending such as _gt, _truth or _mask.
    """
    result = commands.evaluation.evaluate_files(masks, truth, objects, read_options_from(limits))
    mean, problems = result.mean, result.problems
    if mean and min_f_measure is not None and mean.f_measure < min_f_measure:
        problems.append(
            f"the mean F-measure, {mean.f_measure:.2f}, is below --min-f-measure {min_f_measure:g}"
        )
    if mean and max_error is not None and mean.me > max_error:
        problems.append(f"the mean error, {mean.me:.4g}, is above --max-error {max_error:g}")
    if as_json:
        images = [
            {"name": i.name, "mask": i.mask, "truth": i.truth, "page": i.page, **i.scores.as_json()}
            for i in result.images
        ]
        emit(
            _report.encode_json(
                {
                    "objects": mean.objects if mean else objects or "dark",
                    "images": images,
                    "mean": mean and mean.as_json(),
                    "errors": problems,
                },
                indent=2,
            )
        )
    elif mean:
        emit(
            _table(
                [
                    *((printable(image.name), image.scores) for image in result.images),
                    ("mean", mean),
                ]
            )
        )
    for problem in problems:
        say(f"error: {problem}")
    click.get_current_context().exit(FAILED if problems else 0)


def _table(rows: list[tuple[str, Scores]]) -> str:
    width = max(5, *(len(name) for name, _ in rows))
    lines = [
        "image".ljust(width)
        + "".join(f"{heading:>10}" for heading, _ in _COLUMNS.values())
        + "    scored"
    ]
    for name, scores in rows:
        cells = (
            f"{getattr(scores, key):10.{decimals}f}" for key, (_, decimals) in _COLUMNS.items()
        )
        lines.append(name.ljust(width) + "".join(cells) + f"{scores.objects:>10}")
    return "\n".join(lines)
