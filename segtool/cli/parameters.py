"""Click parameters: those made from a method's definition, and those that commands share."""

from __future__ import annotations

import math
import re
from typing import Any

import click

from segtool import files
from segtool.files.writers import FORMATS
from segtool.kernels.channels import CHANNEL_NAMES, parse_channel
from segtool.methods.options import BEFORE, CLEANING, COUNTING, MASK, Option


def click_option(option: Option) -> click.Option:
    """Build a parameter that only parses. The definition checks the value, as in Python."""
    if option.type is bool:
        flags = f"{option.flag}/--no-{option.flag[2:]}" if option.default else option.flag
        return click.Option([flags], is_flag=True, default=option.default, help=option.help)
    note = (
        "required"
        if option.required
        else f"default: {option.unset if option.default is None else option.default}"
    )
    if option.words:
        return click.Option(
            [option.flag],
            callback=lambda _context, _parameter, text: text and _number_or_word(option, text),
            metavar="|".join(("N", *option.words)),
            help=f"{option.help}  [{note}]",
        )
    if option.load:
        return click.Option([option.flag], type=PATH, metavar="FILE", help=option.help)
    kind = click.Choice(option.choices) if option.choices else option.type
    metavar = {int: "N", float: "X"}.get(option.type)
    return click.Option([option.flag], type=kind, metavar=metavar, help=f"{option.help}  [{note}]")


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
    """A finite number in a range. Click's own range lets NaN through."""

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> Any:
        number = super().convert(value, param, ctx)
        return (
            number if math.isfinite(number) else self.fail(f"{value} is not a number", param, ctx)
        )


def _flag(*names: str, help: str) -> click.Option:
    return click.Option(names, is_flag=True, help=help)


def _option(*names: str, help: str, **settings: Any) -> click.Option:
    return click.Option(names, help=help, **settings)


def examples(*commands: str) -> str:
    """Return the end of a command's help. The backspace stops Click from rewrapping it."""
    return "\b\nExamples:\n" + "\n".join(f"  segtool {command}" for command in commands)


_COUNT = click.IntRange(min=1)
PATH = click.Path(allow_dash=True, readable=False)  # unchecked, but the shell completes it
OVERWRITE = _flag(
    "--overwrite",
    help="Also replace files that you edited or that segtool did not write. Inputs are never "
    "replaced.",
)
OUTLINES = _flag(
    "--outlines",
    help="Draw each mask as outlines over its image. An HTML page also has a switch for this.",
)
LIMITS = [
    _option(
        "--max-pixels", type=_COUNT, metavar="N",
        help="Refuse files that have a page of more than N pixels.  [default: 1000000000]",
    ),
    _option(
        "--max-pages", type=_COUNT, metavar="N",
        help="Refuse files that have more than N pages.  [default: 10000]",
    ),
]  # fmt: skip
READING = [
    _option(
        "--channel", default="luma", callback=_channel, metavar="NAME|N",
        help="The channel to threshold: its number, counted from 1, or one of "
        f"{CHANNEL_NAMES}.  [default: luma]",
    ),
    _option(
        "--dpi", type=Number(2, 10_000), metavar="DPI",
        help="Render PDF pages at this resolution. By default, a scanned page keeps its own.",
    ),
    _option(
        "--image-dpi", type=Number(2, 100_000), metavar="DPI",
        help="The true resolution of the input images, if they record none or a wrong one. It sets "
        "the size of the pages in a PDF output.",
    ),
    _option(
        "--level", type=click.IntRange(min=0), metavar="N",
        help="Read this level of a slide's or an OME-Zarr's pyramid, where 0 is the full size and "
        "each higher level is smaller.  [default: 0]",
    ),
    *LIMITS,
]  # fmt: skip
# The options of a batch, under their headings in the help. A method's options join these.
BATCH = {
    "Output": [
        _option(
            "-o", "--output", default="segmented", type=PATH, metavar="OUT",
            help="The folder for masks and reports. With one input, it can also be a file name, or "
            "- for standard output.  [default: segmented]",
        ),
        _option(
            "--format", type=click.Choice(list(FORMATS)), metavar="FORMAT",
            help="The file format of the masks: "
            + ", ".join(f"{name} ({each.meaning})" for name, each in FORMATS.items())
            + ".  [default: png]",
        ),
        _option(
            "--summary", type=PATH, metavar="FILE.csv",
            help="Write a table with one row for each page of the batch.",
        ),
        _flag("--json", help="Also print each report on standard output, one on each line."),
        _flag("--explain", help="Write a figure of the method's steps beside each mask."),
        _flag("--timings", help="Record in each report how long reading and segmenting took."),
        OVERWRITE,
    ],
    "From a PDF to a PDF": [
        _flag("--no-text", help="Write only the pictures, with no searchable text under them."),
        _flag("--scans-only", help="Copy the pages that hold no scan as they are."),
    ],
    "Input": [
        _option(
            "--files-from", type=PATH, metavar="LIST",
            help="Read the input paths from a file, with one on each line or separated by NUL. "
            "Give - to read them from standard input.",
        ),
        *READING,
    ],
    BEFORE: [
        _option(
            "--roi", type=PATH, metavar="MASK",
            help="Segment only the region where the image MASK is white. The rest becomes "
            "background.",
        ),
        _flag(
            "--whole-stack",
            help="Use one threshold or choice for all planes of a channel, so that empty planes "
            "stay empty.",
        ),
    ],
    MASK: [],
    CLEANING: [],
    COUNTING: [
        _flag(
            "--measure",
            help="Count the objects, and write their sizes, shapes and brightness to "
            "NAME.objects.csv.",
        ),
        _option(
            "--table", type=PATH, metavar="FILE.csv",
            help="Measure the objects, and also gather those of the whole batch in one table.",
        ),
        _flag("--labels", help="Write NAME.labels.tif, in which each object has its own number."),
        _flag(
            "--3d", "join_3d",
            help="Join objects through the Z planes of a stack, and measure their volumes.",
        ),
        _option(
            "--pixel-size", metavar="SIZE",
            help="Measure in physical units, such as 0.65um, or 0.65x0.65x2um with the spacing of "
            "the planes. This overrides the file's own calibration.",
        ),
    ],
    "Large batches": [
        _option(
            "-j", "--jobs", type=_COUNT, metavar="N",
            help="Number of files to process in parallel. Also limits the total number of "
            "threads.  [default: the number of available cores]",
        ),
        _flag("--resume", help="Skip files that an earlier run finished with the same settings."),
        _flag(
            "--durable",
            help="Flush each output to disk, so that --resume is also safe after a power cut. "
            "This is slower.",
        ),
        _option(
            "--shard", callback=_shard, metavar="I/N",
            help="Split the inputs into N shards and process shard I, for example 2/8.",
        ),
        _option(
            "--scheduler", metavar="ADDRESS",
            help="Run the batch on the Dask cluster whose scheduler has this address.",
        ),
        _flag("--dry-run", help="List each input with its output, and write nothing."),
    ],
    "Messages": [
        _flag("--strict", help="Exit with status 1 if any file has a warning."),
        _flag("-q", "--quiet", help="Show only errors."),
        _flag("-v", "--verbose", help="Show a line for each file."),
    ],
}  # fmt: skip


def sheet_option(default: str) -> click.Option:
    meaning = "The file to write: an .html page, or a .png contact sheet."
    return _option("-o", "--output", default=default, show_default=True, type=PATH, help=meaning)


def read_options_from(values: dict[str, Any]) -> files.frame.ReadOptions:
    """Build the read options from those of the READING flags that were given."""
    names = (str(option.name) for option in READING)
    return files.frame.ReadOptions(**{n: values[n] for n in names if values.get(n) is not None})
