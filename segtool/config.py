"""Every option that is not a method's own, each declared once as a field of `Config`."""

from __future__ import annotations

import re
from collections.abc import Mapping
from dataclasses import dataclass, field, fields
from functools import partial
from typing import TYPE_CHECKING, Any, Literal

from segtool.calibration import Calibration, parse_pixel_size
from segtool.channels import CHANNEL_NAMES, parse_channel
from segtool.errors import MAX_PAGES, MAX_PIXELS, MAX_TILED_PIXELS, UsageError
from segtool.expressions import Condition
from segtool.file_pattern import FilePattern, parse_pattern
from segtool.lazy import np
from segtool.mask_formats import MASK_FORMATS
from segtool.options import Option

if TYPE_CHECKING:
    from segtool.source import LabelSource, Region

Polarity = Literal["dark", "bright"]
# The headings of the help, in their order.
GROUPS = (
    OUTPUT := "Output",
    PAGES := "The pages",
    PDF := "From a PDF to a PDF",
    INPUT := "Input",
    BEFORE := "Before thresholding",
    MASK := "The mask",
    CLEANING := "Cleaning the mask",
    SELECTING := "What is counted",
    COUNTING := "Counting and measuring",
    BATCHES := "Large batches",
    MESSAGES := "Messages",
)
ALL = ("mask", "count", "scan")  # the commands that an option can belong to
MEASURING = ("mask", "count")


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


def _parse_growth(given: object) -> float | str:
    """A number is a distance, and anything else is a channel."""
    text = str(given).strip()
    try:
        distance = float(text)
    except ValueError:
        distance = None
    if isinstance(given, bool) or not text or not (distance is None or 0 < distance <= 1000):
        raise UsageError(
            f"--grow must be a distance above 0 and up to 1000 pixels, or a channel such as c2, "
            f"not {given!r}"
        )
    return distance or text


def _parse_spots(given: object) -> str | int:
    try:
        return parse_channel(given)
    except UsageError:
        raise UsageError(f"--spots must be a channel's number or name, not {given!r}") from None


def _parse_shard(text: Any) -> tuple[int, int]:
    match = re.fullmatch(r"(\d+)/(\d+)", str(text))
    if not match or not 1 <= int(match[1]) <= int(match[2]):
        raise UsageError(f"--shard must be I/N with I from 1 to N, such as 2/8, not {text!r}")
    return int(match[1]), int(match[2])


# fmt: off
@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Config:
    """The checked settings of a run. `segtool.configure` builds it."""

    command: str = "mask"
    method: str = "auto"
    parameters: Mapping[str, Any] = field(default_factory=dict)  # the method's own options
    files_read: tuple[str, ...] = ()  # those that options name, which must not be replaced
    book: str | None = None  # the PDF that `scan` joins its inputs into, once that is planned
    from_file: frozenset[str] = frozenset()  # the options that `--config` gave, and no flag did
    max_tiled_pixels: int = MAX_TILED_PIXELS  # `--max-pixels` sets it too

    polarity: Polarity | None = option(
        str, None, MASK,
        "Whether objects are darker or brighter than the background. Dark objects come out black, "
        "and bright ones white.",
        name="objects", choices=("dark", "bright"), commands=MEASURING,
        variants={"count": {"help": "Whether objects are darker or brighter than the background."}},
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
        bool, False, CLEANING, "Fill all holes inside objects.", commands=MEASURING,
    )
    clear_border: bool = option(
        bool, False, CLEANING,
        "Remove objects that touch the edge of the image, or the edge of --roi.",
        commands=MEASURING,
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
        commands=MEASURING,
        variants={"count": {"default": True, "help": "Split touching objects."}},
    )
    split_strength: float = option(
        float, 0.0, COUNTING, "Make --split more cautious, down to -1, or more eager, up to 1.",
        minimum=-1, maximum=1, commands=MEASURING,
    )
    min_size: int = option(
        int, 0, COUNTING, "Remove objects that have fewer pixels than this, after splitting.",
        minimum=0, commands=MEASURING,
    )
    max_size: int | None = option(
        int, None, COUNTING, "Remove objects that have more pixels than this, after splitting.",
        minimum=1, unset="no limit", commands=MEASURING,
    )
    channel: str | int = option(
        str, "luma", INPUT,
        "The channel to threshold: its number, counted from 1, its name in the file or in "
        f"--combine, or one of {CHANNEL_NAMES}.",
        convert=parse_channel, metavar="NAME|N", commands=MEASURING,
    )
    dpi: float | None = option(
        float, None, INPUT, "Render PDF pages at this resolution.",
        minimum=2, maximum=10_000, metavar="DPI", unset="that of the scan", scope="files",
        commands=ALL,
    )
    roi: Region | None = option(
        str, None, BEFORE,
        "Segment only the region where the image MASK is white. The rest becomes background.",
        is_path=True, metavar="MASK", unset="the whole image",
        convert=lambda path_or_array: path_or_array, commands=MEASURING,
        variants={"count": {
            "help": "Count only inside a region: a mask, an ImageJ ROI or GeoJSON file, a folder "
            "with one for each image, a rectangle X,Y,WIDTH,HEIGHT in pixels, or `dish` for the "
            "inside of a Petri dish.",
            "metavar": "REGION",
        }},
    )
    format: str = option(  # None until the batch is planned, since -o may choose it
        str, None, OUTPUT,
        "The file format of the masks: "
        + ", ".join(f"{name} ({each.meaning})" for name, each in MASK_FORMATS.items()) + ".",
        choices=tuple(MASK_FORMATS), metavar="FORMAT", unset="png", scope="files",
        commands=MEASURING,
        variants={"count": {
            "help": "With ome-tiff, write the labels as a tiled pyramid, for QuPath and napari.",
            "choices": ("ome-tiff",), "unset": "an ImageJ stack",
        }},
    )
    whole_stack: bool = option(
        bool, False, BEFORE,
        "Use one threshold or choice for all planes of a channel, so that empty planes stay empty.",
        commands=MEASURING,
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
        commands=MEASURING,
        variants={"count": {"help": "Count and split the objects of a Z stack in 3-D."}},
    )
    pixel_size: Calibration | None = option(
        str, None, COUNTING,
        "Measure in physical units, such as 0.65um, or 0.65x0.65x2um with the spacing of the "
        "planes. With --level, give the size at full resolution.",
        convert=parse_pixel_size, metavar="SIZE", unset="the file's own calibration",
        commands=MEASURING,
    )
    level: int = option(
        int, 0, INPUT,
        "Read this level of a slide's or an OME-Zarr's pyramid, where 0 is the full size and each "
        "higher level is smaller.",
        minimum=0, scope="files", commands=MEASURING,
    )
    image_dpi: float | None = option(
        float, None, INPUT,
        "The true resolution of the input images, if they record none or a wrong one. It sets the "
        "size of the pages in a PDF output.",
        minimum=2, maximum=100_000, metavar="DPI", unset="", scope="files", commands=ALL,
    )
    tile_size: int | None = option(
        int, None, INPUT,
        "Work through each image in tiles of this many pixels on a side, to save memory. Large "
        "images are tiled without it.",
        minimum=16, commands=MEASURING,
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
        "It matches the end of the name, as in '_z{Z}_{C}.tif'.",
        convert=parse_pattern, metavar="PATTERN", unset="", scope="files", commands=MEASURING,
    )
    axes: str | None = option(
        str, None, INPUT,
        "Say what the axes of the files are, such as CZYX, if they do not say or are wrong.",
        convert=_parse_axes, metavar="AXES", unset="", commands=MEASURING,
    )
    project: str | None = option(
        str, None, BEFORE, "Flatten each Z stack to one plane before thresholding.",
        choices=("max", "mean", "sum"), unset="", commands=MEASURING,
    )

    keep: Condition | None = option(
        str, None, SELECTING,
        'Count only the objects for which this holds, as in "area > 50 and circularity > 0.6".',
        convert=partial(Condition, "--keep"), metavar="CONDITION", unset="", commands=("count",),
    )
    keep_debris: bool = option(
        bool, False, SELECTING, "Also count what looks like debris, or like marks on a dish.",
        commands=("count",),
    )
    keep_lettering: bool = option(
        bool, False, SELECTING, "Also count in data bars, and count lettering and scale bars.",
        commands=("count",),
    )
    from_labels: LabelSource | None = option(
        str, None, SELECTING,
        "Measure these labels and keep their numbers. Give a file, or a folder with one for each "
        "image.",
        is_path=True, metavar="LABELS", convert=lambda path_or_array: path_or_array,
        commands=("count",),
    )
    positive: Condition | None = option(
        str, None, COUNTING,
        'Mark the objects for which this holds, as in "mean_c2 > 30", and give their percentage.',
        convert=partial(Condition, "--positive"), metavar="CONDITION", unset="",
        commands=("count",),
    )
    grow: float | str | None = option(
        str, None, COUNTING,
        "Grow cells from the objects: by N pixels, or along a channel of cell bodies or membranes, "
        "given by its name or as c1, c2 and so on.",
        convert=_parse_growth, metavar="N|CHANNEL", unset="", commands=("count",),
    )
    spots: str | int | None = option(
        str, None, COUNTING,
        "Count the foci of this channel in each object, or with --grow in each cell.",
        convert=_parse_spots, metavar="CHANNEL", unset="", commands=("count",),
    )
    outlines: str | None = option(
        str, None, OUTPUT, "Write the outlines, as GeoJSON for QuPath or as ROIs for Fiji.",
        choices=("geojson", "imagej"), unset="", scope="files", commands=("count",),
    )
    straighten: bool = option(
        bool, True, PAGES,
        "Turn pages upright, deskew them, remove black borders, and crop and rectify photos.",
        commands=("scan",),
    )
    color: str = option(
        str, "auto", PAGES,
        "Keep pictures and color in layers, or write black and white alone. With auto, each page "
        "gets what it needs.",
        choices=("auto", "never", "always"), commands=("scan",),
    )
    ocr: str | None = option(
        str, None, PAGES,
        "Make the pages searchable with Tesseract, in these languages, such as eng or eng+deu.",
        metavar="LANG", unset="", commands=("scan",),
    )
    drop_blank: bool = option(
        bool, False, PAGES, "Leave out blank pages, also those with show-through, and list them.",
        commands=("scan",),
    )
    pdfa: bool = option(
        bool, False, OUTPUT, "Write PDF/A-2b, for archives.", scope="files", commands=("scan",)
    )

    output: str = option(
        str, "segmented", OUTPUT,
        "The folder for masks and reports. With one input, it can also be a file name, or - for "
        "standard output.",
        is_path=True, metavar="OUT", short="-o", scope="paths", commands=ALL,
        variants={
            "count": {"default": "counted", "help": "The folder for the results."},
            "scan": {
                "default": "scanned",
                "help": "A PDF that joins all inputs, or a folder in which each gets its own.",
            },
        },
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
        scope="run", commands=ALL,
    )
    explain: bool = option(
        bool, False, OUTPUT, "Write a figure of the method's steps beside each mask.", scope="run"
    )
    timings: bool = option(
        bool, False, OUTPUT, "Record in each report how long reading and segmenting took.",
        scope="run", commands=ALL,
    )
    overwrite: bool = option(
        bool, False, OUTPUT,
        "Also replace files that you edited or that segtool did not write. Inputs are never "
        "replaced.",
        scope="paths", commands=ALL,
    )
    config_file: str | None = option(
        str, None, INPUT,
        "Take options from this TOML file, or from the JSON report of an earlier run. Flags win "
        "over the file.",
        name="config", is_path=True, scope="paths", commands=ALL,
    )
    files_from: str | None = option(
        str, None, INPUT,
        "Read the input paths from a file, with one on each line or separated by NUL. Give - to "
        "read them from standard input.",
        is_path=True, metavar="LIST", scope="paths", commands=ALL,
    )
    max_pixels: int = option(
        int, MAX_PIXELS, INPUT,
        "Refuse files that have a page of more than N pixels. Unless this is given, a page that "
        "is read in tiles may have 50 times as many.",
        minimum=1, scope="run", commands=ALL,
    )
    max_pages: int = option(
        int, MAX_PAGES, INPUT, "Refuse files that have more than N pages.", minimum=1, scope="run",
        commands=ALL,
    )
    jobs: int | None = option(
        int, None, BATCHES,
        "Number of files to process in parallel. Also limits the total number of threads.",
        minimum=1, short="-j", unset="the number of available cores", scope="run", commands=ALL,
    )
    resume: bool = option(
        bool, False, BATCHES, "Skip files that an earlier run finished with the same settings.",
        scope="run", commands=ALL,
    )
    durable: bool = option(
        bool, False, BATCHES,
        "Flush each output to disk, so that --resume is also safe after a power cut. This is "
        "slower.",
        scope="run", commands=ALL,
    )
    shard: tuple[int, int] | None = option(
        str, None, BATCHES, "Split the inputs into N shards and process shard I, for example 2/8.",
        convert=_parse_shard, metavar="I/N", unset="", scope="paths", commands=ALL,
    )
    scheduler: str | None = option(
        str, None, BATCHES, "Run the batch on the Dask cluster whose scheduler has this address.",
        metavar="ADDRESS", unset="", scope="run", commands=ALL,
    )
    dry_run: bool = option(
        bool, False, BATCHES, "List each input with its output, and write nothing.", scope="run",
        commands=ALL,
    )
    strict: bool = option(
        bool, False, MESSAGES, "Exit with status 1 if any file has a warning.", scope="run",
        commands=ALL,
    )
    quiet: bool = option(
        bool, False, MESSAGES, "Show only errors.", short="-q", scope="run", commands=ALL,
    )
    verbose: bool = option(
        bool, False, MESSAGES, "Show a line for each file.", short="-v", scope="run", commands=ALL,
    )

    @property
    def model(self) -> Any:
        """The automatic methods' `--model`, if there is one."""
        return self.parameters.get("model")

    @property
    def conditions(self) -> list[Condition]:
        return [each for each in (self.positive, self.keep) if each]

    @property
    def filters_size(self) -> bool:
        return self.min_size > 1 or self.max_size is not None

    @property
    def needs_labels(self) -> bool:
        return self.split or self.filters_size or self.labels or self.measure or self.volume

    def allows_size(self, sizes: np.ndarray) -> np.ndarray:
        return (sizes >= self.min_size) & (sizes <= (self.max_size or np.inf))
# fmt: on


# By the names of their fields.
OPTIONS: dict[str, Option] = {
    each.name: declared._replace(name=declared.name or each.name)
    for each in fields(Config)
    if (declared := each.metadata.get("option"))
}


def polarity_name(dark: bool) -> Polarity:
    return "dark" if dark else "bright"
