"""Click parameters: those made from a method's definition, and those that commands share."""

from __future__ import annotations

import math
import re
from typing import Any

import click

from segtool import files
from segtool.files.writers import FORMATS
from segtool.kernels.channels import CHANNEL_NAMES, parse_channel
from segtool.methods.options import Option


def click_option(option: Option) -> click.Option:
    """Click only parses: the definition checks the value, as it does for the Python API."""
    if option.type is bool:
        flags = f"{option.flag}/--no-{option.flag[2:]}" if option.default else option.flag
        return click.Option([flags], is_flag=True, default=option.default, help=option.help)
    note = (
        "required"
        if option.required
        else f"default: {'for each page' if option.default is None else option.default}"
    )
    if option.words:
        return click.Option(
            [option.flag],
            callback=lambda _context, _parameter, text: text and _number_or_word(option, text),
            metavar="|".join(("N", *option.words)),
            help=f"{option.help}  [{note}]",
        )
    kind = click.Choice(option.choices) if option.choices else option.type
    return click.Option([option.flag], type=kind, help=f"{option.help}  [{note}]")


def _channel(_context: click.Context, _parameter: click.Parameter, value: str) -> str | int:
    try:
        return parse_channel(value)
    except ValueError as error:
        raise click.BadParameter(str(error)) from None


def _number_or_word(option: Option, text: str) -> Any:
    try:
        return option.parse(text)
    except ValueError:
        return text  # the definition says what is wrong with it


def _shard(
    _context: click.Context, _parameter: click.Parameter, value: str | None
) -> tuple[int, int] | None:
    if value is None:
        return None
    match = re.fullmatch(r"(\d+)/(\d+)", value)
    if not match or not 1 <= int(match[1]) <= int(match[2]):
        raise click.BadParameter("give I/N with I from 1 to N, such as 2/8")
    return int(match[1]), int(match[2])


class Number(click.FloatRange):
    """Click's own range lets NaN through."""

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> Any:
        number = super().convert(value, param, ctx)
        return (
            number if math.isfinite(number) else self.fail(f"{value} is not a number", param, ctx)
        )


def _flag(*names: str, help: str) -> click.Option:
    return click.Option(names, is_flag=True, help=help)


_COUNT = click.IntRange(min=1)
PATH = click.Path(allow_dash=True, readable=False)  # unchecked, but the shell completes it
OVERWRITE = _flag(
    "--overwrite", help="Also replace files that segtool did not write. Never an input."
)
READING = [
    click.Option(
        ["--channel"],
        default="luma",
        callback=_channel,
        metavar="NAME|N",
        help=f"What gray is made from: {CHANNEL_NAMES}, or N from 1.  [default: luma]",
    ),
    click.Option(
        ["--dpi"],
        type=Number(2, 10_000),
        metavar="DPI",
        help="Render PDF pages at this resolution, and not at their scan's own.",
    ),
]
LIMITS = [
    click.Option(
        ["--max-pixels"],
        type=_COUNT,
        metavar="N",
        help="Refuse a larger page.  [default: 1000000000]",
    ),
    click.Option(
        ["--max-pages"],
        type=_COUNT,
        metavar="N",
        help="Refuse a file with more pages.  [default: 10000]",
    ),
]
READING += LIMITS
BATCH = [
    click.Option(
        ["-o", "--output"],
        default="segmented",
        type=PATH,
        metavar="OUT",
        help=(
            "A folder; for one input also a file name, or - for standard output.  [default: "
            "segmented]"
        ),
    ),
    click.Option(
        ["--format"],
        type=click.Choice(list(FORMATS)),
        help=f"{', '.join(each.meaning for each in FORMATS.values())}.  [default: png]",
    ),
    click.Option(
        ["--files-from"],
        type=PATH,
        metavar="LIST",
        help="Read inputs from a list, one a line or NUL-separated.",
    ),
    click.Option(
        ["--roi"],
        type=PATH,
        metavar="MASK",
        help="Count only the white pixels of MASK; the rest becomes background.",
    ),
    *READING,
    _flag("--whole-stack", help="Make one decision for all the planes of each channel."),
    _flag("--measure", help="Count the objects, and write a table of their sizes and places."),
    _flag("--explain", help="Write a figure of the method's steps beside each mask."),
    click.Option(
        ["-j", "--jobs"],
        type=_COUNT,
        metavar="N",
        help="Files at a time, and cores in all.  [default: the usable cores]",
    ),
    _flag("--resume", help="Skip files that are done with the same bytes and settings."),
    OVERWRITE,
    _flag("--durable", help="Sync each output, so that --resume is right after a power cut too."),
    _flag("--json", help="Print one report a line."),
    click.Option(
        ["--summary"], type=PATH, metavar="FILE.csv", help="Write a table with a row for each page."
    ),
    _flag("--strict", help="Count a warning as a failure."),
    click.Option(["--shard"], callback=_shard, metavar="I/N", help="Do only part I, from 1, of N."),
    click.Option(["--scheduler"], metavar="ADDRESS", help="Run on this Dask cluster."),
    _flag("--dry-run", help="List inputs and outputs, and write nothing."),
    _flag("--timings", help="Put times in the reports."),
    _flag("-q", "--quiet", help="Show only errors."),
    _flag("-v", "--verbose", help="Show a line for each file."),
]


def sheet_option(default: str) -> click.Option:
    meaning = "An .html page or a .png contact sheet."
    return click.Option(
        ["-o", "--output"], default=default, show_default=True, type=PATH, help=meaning
    )


def read_options_from(values: dict[str, Any]) -> files.frame.ReadOptions:
    """From those of the READING options that were given."""
    names = (str(option.name) for option in READING)
    return files.frame.ReadOptions(**{n: values[n] for n in names if values.get(n) is not None})
