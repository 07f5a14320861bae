"""The options of `scan`."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, ClassVar

from segtool.options.config import GROUPS, OUTPUT, Config, option
from segtool.options.option import Use

PAGES = "The pages"


# fmt: off
@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class ScanConfig(Config):
    command: ClassVar[str] = "scan"
    uses: ClassVar[tuple[Use, ...]] = ("batches",)
    headings: ClassVar[tuple[str, ...]] = (PAGES, *GROUPS)
    offers_method: ClassVar[bool] = False  # the mask is only one of a page's layers
    reads_text: ClassVar[bool] = True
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
