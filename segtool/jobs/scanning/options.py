"""The options of `scan`."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, ClassVar

from segtool.errors import UsageError
from segtool.options.config import GROUPS, OUTPUT, Config, option
from segtool.options.option import Use

PAGES = "The pages"


def _quarter_turns(degrees: object) -> int:
    if isinstance(degrees, bool) or str(degrees) not in ("0", "90", "180", "270"):
        raise UsageError(f"--rotate must be 0, 90, 180 or 270, not {degrees!r}")
    return int(str(degrees))


# fmt: off
@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class ScanConfig(Config):
    command: ClassVar[str] = "scan"
    uses: ClassVar[tuple[Use, ...]] = ("batches",)
    headings: ClassVar[tuple[str, ...]] = (PAGES, *GROUPS)
    offers_method: ClassVar[bool] = False  # the mask is only one of a page's layers
    variants: ClassVar[Mapping[str, Mapping[str, Any]]] = {
        "output": {
            "default": "scanned",
            "help": "A PDF that joins all inputs, or a folder in which each gets its own.",
        },
    }

    method: str = "document"
    book: str | None = None  # the PDF that the inputs are joined into, once that is planned
    straighten: bool = option(
        bool, True, PAGES,
        "Turn pages upright, deskew them, remove black borders, and crop and rectify photos.",
    )
    crop: bool = option(
        bool, True, PAGES, "Crop a photo to its sheets, and remove the black borders of a scan.",
    )
    rotate: int | None = option(
        int, None, PAGES, "Turn every page clockwise by so many degrees. With 0, none is turned.",
        metavar="0|90|180|270", convert=_quarter_turns, unset="by its writing",
    )
    deskew: bool = option(bool, True, PAGES, "Make slanting lines of text level.")
    split_pages: bool = option(bool, False, PAGES, "Make two pages of an open book.")
    right_to_left: bool = option(
        bool, False, PAGES, "Of two pages or sheets side by side, take the right one first.",
    )
    quality: str = option(
        str, "normal", PAGES,
        "With normal, a page is coded as finely as its small print needs. Small takes the coarsest "
        "coding, and lossless keeps every pixel.",
        choices=("small", "normal", "lossless"),
    )
    color: str = option(
        str, "auto", PAGES,
        "Keep pictures and color in layers, or write black and white alone. With auto, each page "
        "gets what it needs.",
        choices=("auto", "never", "always"),
    )
    ocr: str | None = option(
        str, None, PAGES,
        "Make the pages searchable with Tesseract, in these languages, such as eng or eng+deu.",
        metavar="LANG", unset="",
    )
    drop_blank: bool = option(
        bool, False, PAGES, "Leave out blank pages, also those with show-through, and list them.",
    )
    pdfa: bool = option(
        bool, False, OUTPUT, "Write PDF/A-2b, for archives.", scope="files"
    )

    @property
    def obstacles(self) -> dict[str, bool]:
        return {"scan": True}

    @property
    def reads_channels(self) -> bool:
        return True
# fmt: on
