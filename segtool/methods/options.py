"""The options of methods. One definition gives the flag, its help, its checks and its docs."""

from __future__ import annotations

import math
from collections.abc import Callable
from numbers import Integral, Real
from typing import Any, NamedTuple

from segtool.errors import UsageError


class Option(NamedTuple):
    """One option of a method."""

    name: str
    type: type
    default: Any
    help: str
    choices: tuple[str, ...] = ()
    minimum: float | None = None
    maximum: float | None = None
    odd: bool = False
    required: bool = False
    words: tuple[str, ...] = ()  # what it takes besides numbers
    group: str = ""  # its heading in the help; a method's own options have none
    unset: str = "automatic"  # what a default of None means
    load: Callable[[Any], Any] | None = None  # reads the file that the option names

    @property
    def flag(self) -> str:
        return "--" + self.name.replace("_", "-")

    @property
    def expected(self) -> str:
        """The values that the option accepts, in words."""
        if self.load:
            return "a file"
        if self.choices:
            return "one of " + ", ".join(self.choices)
        if self.type is bool:
            return "true or false"
        noun = "a number" if self.type is float else "an odd width" if self.odd else "an integer"
        if self.maximum is not None:
            return ", or ".join((f"{noun} from {self.minimum} to {self.maximum}", *self.words))
        return noun if self.minimum is None else f"{noun} of at least {self.minimum}"

    def checked(self, value: Any) -> Any:
        """Return `value` as a plain Python value, or raise a UsageError."""
        if value is None and self.required:
            raise UsageError(f"{self.flag} is required: give {self.expected}")
        if value is None:
            return self.default
        if self.load:
            return self.load(value)
        if isinstance(value, str) and value in self.words:
            return value
        if not self._allows(value):
            raise UsageError(f"{self.flag} must be {self.expected}, not {value!r}")
        return int(value) if self.words and value == int(value) else self.type(value)

    def parse(self, text: str) -> Any:
        """Convert typed text to a value that is still unchecked, or raise a ValueError."""
        if self.type is bool:
            return ("false", "true", "").index(text) > 0
        return text if text in self.words else self.type(text)

    def _allows(self, value: Any) -> bool:
        if self.choices:
            return isinstance(value, str) and value in self.choices
        is_flag = type(value).__name__ == "bool"  # Python's or NumPy's
        if is_flag or self.type is bool:
            return is_flag and self.type is bool
        return (
            isinstance(value, Integral if self.type is int else Real)
            and math.isfinite(value)
            and (self.minimum is None or float(value) >= self.minimum)
            and (self.maximum is None or float(value) <= self.maximum)
            and not (self.odd and value % 2 == 0)
        )


BEFORE = "Before thresholding"
MASK = "The mask"
CLEANING = "Cleaning the mask"
COUNTING = "Counting and measuring"
OBJECTS = Option(
    "objects", str, "dark",
    "Whether objects are darker or brighter than the background. Dark objects come out black, and "
    "bright ones white.",
    ("dark", "bright"), group=MASK,
)  # fmt: skip
SHARED_OPTIONS = (
    OBJECTS,
    Option("invert", bool, False, "Swap black and white in the mask.", group=MASK),
    Option(
        "flatten", str, "none",
        "Remove uneven light before thresholding. Use water-flow for text, and closing for larger "
        "objects.",
        ("none", "water-flow", "closing"), group=BEFORE,
    ),
    Option(
        "flatten_size", int, None,
        "Window width in pixels for --flatten closing. It must be wider than the largest object.",
        minimum=3, odd=True, group=BEFORE,
    ),
    Option(
        "despeckle", int, 0, "Remove objects and fill holes that have fewer pixels than this.",
        minimum=0, group=CLEANING,
    ),
    Option(
        "blank_check", bool, True,
        "Give a blank page an empty mask, and keep the few faint marks on an almost blank one.",
        group=MASK,
    ),
    Option("fill_holes", bool, False, "Fill all holes inside objects.", group=CLEANING),
    Option(
        "clear_border", bool, False,
        "Remove objects that touch the edge of the image, or the edge of --roi.", group=CLEANING,
    ),
    Option(
        "ignore_black", bool, False,
        "Ignore pure black pixels, such as padding, when choosing the threshold.", group=BEFORE,
    ),
    Option(
        "ignore_white", bool, False,
        "Ignore pure white pixels, such as saturated areas, when choosing the threshold.",
        group=BEFORE,
    ),
    Option(
        "scale", float, 1,
        "Enlarge the image by this factor first, and write the larger mask. With auto, only pages "
        "with small type are enlarged, which helps OCR.",
        minimum=1, maximum=8, words=("auto",), group=BEFORE,
    ),
    Option(
        "split", bool, False,
        "Split touching objects, and leave a gap of one pixel between them in the mask.",
        group=COUNTING,
    ),
    Option(
        "split_strength", float, 0.0,
        "Make --split more cautious, down to -1, or more eager, up to 1.",
        minimum=-1, maximum=1, group=COUNTING,
    ),
    Option(
        "min_size", int, 0, "Remove objects that have fewer pixels than this, after splitting.",
        minimum=0, group=COUNTING,
    ),
    Option(
        "max_size", int, None, "Remove objects that have more pixels than this, after splitting.",
        minimum=1, group=COUNTING, unset="no limit",
    ),
)  # fmt: skip
