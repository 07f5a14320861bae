"""The options that jobs share, each declared once as a field of `Config`."""

from __future__ import annotations

import re
from collections.abc import Mapping
from dataclasses import dataclass, field, fields, replace
from functools import cache
from typing import TYPE_CHECKING, Any, ClassVar, Literal, Self

from segtool.core.calibration import Calibration, parse_pixel_size
from segtool.core.channels import CHANNEL_NAMES, parse_channel
from segtool.core.file_pattern import FilePattern, parse_pattern
from segtool.core.lazy import np
from segtool.core.mask_formats import MASK_FORMATS
from segtool.errors import MAX_PAGES, MAX_PIXELS, MAX_TILED_PIXELS, UsageError
from segtool.options.option import Option, Use

if TYPE_CHECKING:
    from segtool.core.source import Region

Polarity = Literal["dark", "bright"]
# The headings of the help, in their order.
GROUPS = (
    OUTPUT := "Output",
    PDF := "From a PDF to a PDF",
    INPUT := "Input",
    BEFORE := "Before thresholding",
    MASK := "The mask",
    CLEANING := "Cleaning the mask",
    COUNTING := "Counting and measuring",
    BATCHES := "Large batches",
    MESSAGES := "Messages",
)


def option(kind: type, default: Any, group: str, help: str, name: str = "", **traits: Any) -> Any:
    """Declare an option. Users know it by its field's name, unless `name` gives another."""
    declared = Option(name, kind, default, help, group=group, **traits)
    return field(default=default, metadata={"option": declared})


def _parse_axes(given: object) -> str:
    """Check the names of an image's axes, such as "CZYX"."""
    axes = str(given).upper()
    is_unique = axes.isascii() and axes.isalpha() and len(set(axes)) == len(axes)
    if not (is_unique and {"Y", "X"} <= set(axes)):
        raise UsageError(
            f"--axes must have a letter for each axis, with Y and X among them, such as ZYX or "
            f"TCYX, not {given!r}"
        )
    return axes


def _parse_shard(text: Any) -> tuple[int, int]:
    match = re.fullmatch(r"(\d+)/(\d+)", str(text))
    if not match or not 1 <= int(match[1]) <= int(match[2]):
        raise UsageError(f"--shard must be I/N with I from 1 to N, such as 2/8, not {text!r}")
    return int(match[1]), int(match[2])


# fmt: off
@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Config:
    """The checked settings of a run, as `configure` builds them.

    These are the settings of a method's command. A job with a command of its own subclasses them.
    """

    command: ClassVar[str | None] = None  # if it is not the method's name
    uses: ClassVar[tuple[Use, ...]] = ("masks", "objects", "batches")  # of the options here
    variants: ClassVar[Mapping[str, Mapping[str, Any]]] = {}  # how those differ, by field
    headings: ClassVar[tuple[str, ...]] = GROUPS
    offers_method: ClassVar[bool] = True  # whether users choose the method and its options

    method: str = "auto"
    parameters: Mapping[str, Any] = field(default_factory=dict)  # the method's own options
    names_method: bool = True  # the user has chosen it
    files_read: tuple[str, ...] = ()  # those that options name, which must not be replaced
    from_file: frozenset[str] = frozenset()  # the options that `--config` gave, and no flag did
    max_tiled_pixels: int = MAX_TILED_PIXELS  # `--max-pixels` sets it too

    polarity: Polarity | None = option(
        str, None, MASK,
        "Whether objects are darker or brighter than the background. Dark objects come out black, "
        "and bright ones white.",
        name="objects", choices=("dark", "bright"), serves="objects",
    )
    invert: bool = option(bool, False, MASK, "Swap black and white in the mask.")
    flatten: str = option(
        str, "none", BEFORE,
        "Remove uneven light before thresholding. Use water-flow for text, and closing for larger "
        "objects.",
        choices=("none", "water-flow", "closing"),
    )
    flatten_size: int | None = option(
        int, None, BEFORE,
        "Window width in pixels for --flatten closing. It must be wider than the largest object.",
        minimum=3, odd=True,
    )
    despeckle: int = option(
        int, 0, CLEANING, "Remove objects and fill holes that have fewer pixels than this.",
        minimum=0,
    )
    blank_check: bool = option(
        bool, True, MASK,
        "Give a blank page an empty mask, and keep the few faint marks on an almost blank one.",
    )
    fill_holes: bool = option(
        bool, False, CLEANING, "Fill all holes inside objects.", serves="objects",
    )
    clear_border: bool = option(
        bool, False, CLEANING,
        "Remove objects that touch the edge of the image, or the edge of --roi.",
        serves="objects",
    )
    ignore_black: bool = option(
        bool, False, BEFORE,
        "Ignore pure black pixels, such as padding, when choosing the threshold.",
    )
    ignore_white: bool = option(
        bool, False, BEFORE,
        "Ignore pure white pixels, such as saturated areas, when choosing the threshold.",
    )
    scale: float | Literal["auto"] = option(
        float, 1, BEFORE,
        "Enlarge the image by this factor first, and write the larger mask. With auto, only pages "
        "with small type are enlarged, which helps OCR.",
        minimum=1, maximum=8, words=("auto",),
    )
    split: bool = option(
        bool, False, COUNTING,
        "Split touching objects, and leave a gap of one pixel between them in the mask.",
        serves="objects",
    )
    split_strength: float = option(
        float, 0.0, COUNTING, "Make --split more cautious, down to -1, or more eager, up to 1.",
        minimum=-1, maximum=1, serves="objects",
    )
    min_size: int = option(
        int, 0, COUNTING, "Remove objects that have fewer pixels than this, after splitting.",
        minimum=0, serves="objects",
    )
    max_size: int | None = option(
        int, None, COUNTING, "Remove objects that have more pixels than this, after splitting.",
        minimum=1, unset="no limit", serves="objects",
    )
    channel: str | int = option(
        str, "luma", INPUT,
        "The channel to threshold: its number, counted from 1, its name in the file or in "
        f"--combine, or one of {CHANNEL_NAMES}.",
        convert=parse_channel, metavar="NAME|N", serves="objects",
    )
    dpi: float | None = option(
        float, None, INPUT, "Render PDF pages at this resolution.",
        minimum=2, maximum=10_000, metavar="DPI", unset="that of the scan", scope="files",
        serves="batches",
    )
    roi: Region | None = option(
        str, None, BEFORE,
        "Segment only the region where the image MASK is white. The rest becomes background.",
        is_path=True, metavar="MASK", unset="the whole image",
        convert=lambda path_or_array: path_or_array, serves="objects",
    )
    format: str = option(  # None until the batch is planned, since -o may choose it
        str, None, OUTPUT,
        "The file format of the masks: "
        + ", ".join(f"{name} ({each.meaning})" for name, each in MASK_FORMATS.items()) + ".",
        choices=tuple(MASK_FORMATS), metavar="FORMAT", unset="png", scope="files",
        serves="objects",
    )
    whole_stack: bool = option(
        bool, False, BEFORE,
        "Use one threshold or choice for all planes of a channel, so that empty planes stay empty.",
        serves="objects",
    )
    measure: bool = option(
        bool, False, COUNTING,
        "Count the objects, and write their sizes, shapes and brightness to NAME.objects.csv.",
    )
    labels: bool = option(
        bool, False, COUNTING, "Write NAME.labels.tif, in which each object has its own number."
    )
    volume: bool = option(
        bool, False, COUNTING,
        "Join objects through the Z planes of a stack, and measure their volumes.", alias="3d",
        serves="objects",
    )
    pixel_size: Calibration | None = option(
        str, None, COUNTING,
        "Measure in physical units, such as 0.65um, or 0.65x0.65x2um with the spacing of the "
        "planes. With --level, give the size at full resolution.",
        convert=parse_pixel_size, metavar="SIZE", unset="the file's own calibration",
        serves="objects",
    )
    level: int = option(
        int, 0, INPUT,
        "Read this level of a slide's or an OME-Zarr's pyramid, where 0 is the full size and each "
        "higher level is smaller.",
        minimum=0, scope="files", serves="objects",
    )
    image_dpi: float | None = option(
        float, None, INPUT,
        "The true resolution of the input images, if they record none or a wrong one. It sets the "
        "size of the pages in a PDF output.",
        minimum=2, maximum=100_000, metavar="DPI", unset="", scope="files", serves="batches",
    )
    tile_size: int | None = option(
        int, None, INPUT,
        "Work through each image in tiles of this many pixels on a side, to save memory. Large "
        "images are tiled without it.",
        minimum=16, serves="objects",
    )
    no_text: bool = option(
        bool, False, PDF, "Write only the pictures, with no searchable text under them.",
        scope="files",
    )
    scans_only: bool = option(
        bool, False, PDF, "Copy the pages that hold no scan as they are.", scope="files"
    )
    combine: FilePattern | None = option(
        str, None, INPUT,
        "Join files into one image if their names differ only at {C}, {Z} or {T} in this pattern. "
        "It matches the end of the name, as in '_z{Z}_{C}.tif'. A * stands for any text.",
        convert=parse_pattern, metavar="PATTERN", unset="", scope="files", serves="objects",
    )
    axes: str | None = option(
        str, None, INPUT,
        "Say what the axes of the files are, such as CZYX, if they do not say or are wrong.",
        convert=_parse_axes, metavar="AXES", unset="", serves="objects",
    )
    project: str | None = option(
        str, None, BEFORE, "Flatten each Z stack to one plane before thresholding.",
        choices=("max", "mean", "sum"), unset="", serves="objects",
    )

    output: str = option(
        str, "segmented", OUTPUT,
        "The folder for masks and reports. With one input, it can also be a file name, or - for "
        "standard output.",
        is_path=True, metavar="OUT", short="-o", scope="paths", serves="batches",
    )
    summary: str | None = option(
        str, None, OUTPUT, "Write a table with one row for each page of the batch.",
        is_path=True, metavar="FILE.csv", scope="paths",
    )
    table: str | None = option(
        str, None, COUNTING,
        "Measure the objects, and also gather those of the whole batch in one table.",
        is_path=True, metavar="FILE.csv", scope="paths",
    )
    json: bool = option(
        bool, False, OUTPUT, "Also print each report on standard output, one on each line.",
        scope="run", serves="batches",
    )
    explain: bool = option(
        bool, False, OUTPUT, "Write a figure of the method's steps beside each mask.", scope="run"
    )
    timings: bool = option(
        bool, False, OUTPUT, "Record in each report how long reading and segmenting took.",
        scope="run", serves="batches",
    )
    overwrite: bool = option(
        bool, False, OUTPUT,
        "Also replace files that you edited or that segtool did not write. Inputs are never "
        "replaced.",
        scope="paths", serves="batches",
    )
    config_file: str | None = option(
        str, None, INPUT,
        "Take options from this TOML file, or from the JSON report of an earlier run. Flags win "
        "over the file.",
        name="config", is_path=True, scope="paths", serves="batches",
    )
    files_from: str | None = option(
        str, None, INPUT,
        "Read the input paths from a file, with one on each line or separated by NUL. Give - to "
        "read them from standard input.",
        is_path=True, metavar="LIST", scope="paths", serves="batches",
    )
    max_pixels: int = option(
        int, MAX_PIXELS, INPUT,
        "Refuse files that have a page of more than N pixels. Unless this is given, a page that "
        "is read in tiles may have 50 times as many.",
        minimum=1, scope="run", serves="batches",
    )
    max_pages: int = option(
        int, MAX_PAGES, INPUT, "Refuse files that have more than N pages.", minimum=1, scope="run",
        serves="batches",
    )
    jobs: int | None = option(
        int, None, BATCHES,
        "Number of files to process in parallel. Also limits the total number of threads.",
        minimum=1, short="-j", unset="the number of available cores", scope="run", serves="batches",
    )
    resume: bool = option(
        bool, False, BATCHES, "Skip files that an earlier run finished with the same settings.",
        scope="run", serves="batches",
    )
    durable: bool = option(
        bool, False, BATCHES,
        "Flush each output to disk, so that --resume is also safe after a power cut. This is "
        "slower.",
        scope="run", serves="batches",
    )
    shard: tuple[int, int] | None = option(
        str, None, BATCHES, "Split the inputs into N shards and process shard I, for example 2/8.",
        convert=_parse_shard, metavar="I/N", unset="", scope="paths", serves="batches",
    )
    scheduler: str | None = option(
        str, None, BATCHES, "Run the batch on the Dask cluster whose scheduler has this address.",
        metavar="ADDRESS", unset="", scope="run", serves="batches",
    )
    dry_run: bool = option(
        bool, False, BATCHES, "List each input with its output, and write nothing.", scope="run",
        serves="batches",
    )
    strict: bool = option(
        bool, False, MESSAGES, "Exit with status 1 if any file has a warning.", scope="run",
        serves="batches",
    )
    quiet: bool = option(
        bool, False, MESSAGES, "Show only errors.", short="-q", scope="run", serves="batches",
    )
    verbose: bool = option(
        bool, False, MESSAGES, "Show a line for each file.", short="-v", scope="run",
        serves="batches",
    )

    @property
    def model(self) -> Any:
        """The automatic methods' `--model`, if there is one."""
        return self.parameters.get("model")

    @classmethod
    @cache
    def options(cls) -> dict[str, Option]:
        """Return the command's options by the names of their fields."""
        return {
            each.name: declared._replace(
                name=declared.name or each.name, **cls.variants.get(each.name, {})
            )
            for each in fields(cls)
            if (declared := each.metadata.get("option"))
            and (declared.serves in cls.uses or not hasattr(Config, each.name))
        }

    def completed(self, pools: bool) -> Self:
        """Return these settings with all that they imply, for a method that `pools` or not."""
        return replace(self, measure=self.measure or bool(self.table))

    @property
    def obstacles(self) -> dict[str, bool]:
        """Whether each option, by its name in a message, needs a whole plane at once."""
        return {
            "--flatten": self.flatten != "none",
            "--scale": self.scale != 1,
            "--3d": self.volume,
            "--whole-stack": self.whole_stack,
            "--explain": self.explain,
            f"--format {self.format}": self.format in ("pdf", "imagej"),
        }

    @property
    def reads_channels(self) -> bool:
        return self.measure or self.model is not None

    @property
    def filters_size(self) -> bool:
        return self.min_size > 1 or self.max_size is not None

    @property
    def needs_labels(self) -> bool:
        return self.split or self.filters_size or self.labels or self.measure or self.volume

    def allows_size(self, sizes: np.ndarray) -> np.ndarray:
        return (sizes >= self.min_size) & (sizes <= (self.max_size or np.inf))
# fmt: on


OPTIONS = Config.options()


def polarity_name(dark: bool) -> Polarity:
    return "dark" if dark else "bright"
