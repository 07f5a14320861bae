"""What a method is. Its subcommand, help, validation, report entry and docs all come from this."""

from __future__ import annotations

import math
from collections.abc import Callable
from numbers import Integral, Real
from typing import Any, NamedTuple

from segtool.errors import UsageError, did_you_mean
from segtool.methods.result import MethodResult


class Option(NamedTuple):
    """One setting. A default of None means that it is worked out for each page."""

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

    @property
    def flag(self) -> str:
        return "--" + self.name.replace("_", "-")

    @property
    def expected(self) -> str:
        """The values that it takes, in words."""
        if self.choices:
            return "one of " + ", ".join(self.choices)
        if self.type is bool:
            return "true or false"
        noun = (
            "a number" if self.type is float else "an odd width" if self.odd else "a whole number"
        )
        if self.maximum is not None:
            return ", or ".join((f"{noun} from {self.minimum} to {self.maximum}", *self.words))
        return noun if self.minimum is None else f"{noun} of at least {self.minimum}"

    def checked(self, value: Any) -> Any:
        """`value` as a plain Python value, or a UsageError."""
        if value is None and self.required:
            raise UsageError(f"{self.flag} is required: give {self.expected}")
        if value is None:
            return self.default
        if isinstance(value, str) and value in self.words:
            return value
        if not self._allows(value):
            raise UsageError(f"{self.flag} must be {self.expected}, not {value!r}")
        return int(value) if self.words and value == int(value) else self.type(value)

    def parse(self, text: str) -> Any:
        """The value that was typed, still unchecked, or a ValueError."""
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


class Method(NamedTuple):
    """A method. The first line of `run`'s docstring is its summary, and the rest its manual."""

    name: str
    family: str
    citation: str
    run: Callable[..., MethodResult]
    options: tuple[Option, ...]
    shared: tuple[Option, ...]
    aliases: tuple[str, ...] = ()
    local: bool = False  # no one threshold holds for the page
    literal: bool = False  # does as it is told, even on a flat or blank page
    pools: bool = False  # can make one decision for a whole stack
    # Optional steps: to reject options that contradict each other, and to add details or warnings.
    check: Callable[[dict[str, Any]], None] | None = None
    annotate: Callable[..., None] | None = None

    @property
    def summary(self) -> str:
        return self.manual.partition("\n")[0]

    @property
    def manual(self) -> str:
        lines = (self.run.__doc__ or self.name).strip().splitlines()
        return "\n".join(line.removeprefix("    ") for line in lines)

    def check_pooling(self, settings: dict[str, Any]) -> None:
        """Raises unless it can make one decision for a whole stack."""
        if not self.pools:
            raise UsageError(
                f"{self.name} decides within each plane, so it cannot pool a stack; "
                "leave out --whole-stack, or use auto, otsu or otsu2d"
            )
        if settings["flatten"] != "none" or settings["scale"] == "auto":
            raise UsageError(
                "--flatten and --scale auto treat each plane in its own way, so the planes cannot "
                "be pooled; leave them out, or --whole-stack"
            )

    def settings(self, given: dict[str, Any]) -> dict[str, Any]:
        """Every option's value, checked, with the defaults filled in."""
        options = {option.name: option for option in self.options + self.shared}
        for name in given:
            if name not in options:
                hint = did_you_mean(name, list(options)) or f" It has: {', '.join(options)}."
                raise UsageError(f"{self.name} has no option {name!r}.{hint}")
        settings = {name: option.checked(given.get(name)) for name, option in options.items()}
        if settings["flatten_size"] is not None and settings["flatten"] != "closing":
            raise UsageError("--flatten-size is the width of the closing: add --flatten closing")
        if self.check:
            self.check(settings)
        return settings


def method(
    name: str, citation: str, *options: Option, **traits: Any
) -> Callable[[Callable[..., MethodResult]], Method]:
    """Define a method. It is offered once its family's `__init__` lists it."""
    return lambda run: Method(name, "", citation, run, options, SHARED_OPTIONS, **traits)


class Family(NamedTuple):
    name: str
    title: str
    methods: tuple[Method, ...]

    @classmethod
    def of(cls, name: str, title: str, methods: tuple[Method, ...], **traits: Any) -> Family:
        """A family whose methods all have these `traits`."""
        return cls(name, title, tuple(each._replace(family=name, **traits) for each in methods))


OBJECTS = Option(
    "objects",
    str,
    "dark",
    "Which class is the object. The mask keeps the page's tone.",
    ("dark", "bright"),
)
SHARED_OPTIONS = (
    OBJECTS,
    Option("invert", bool, False, "Swap black and white in the mask."),
    Option("flatten", str, "none", "Remove uneven light first.", ("none", "water-flow", "closing")),
    Option(
        "flatten_size",
        int,
        None,
        "Width of the closing; it must exceed the largest object's.",
        minimum=3,
        odd=True,
    ),
    Option("despeckle", int, 0, "Drop objects and holes of fewer pixels than this.", minimum=0),
    Option(
        "blank_check", bool, True, "Keep blank paper blank, and a lone faint mark on it visible."
    ),
    Option("fill_holes", bool, False, "Fill the holes in objects."),
    Option("clear_border", bool, False, "Drop objects that touch the border, or the --roi's."),
    Option("ignore_black", bool, False, "Leave black pixels, such as padding, out of the count."),
    Option(
        "ignore_white", bool, False, "Leave white pixels, such as saturation, out of the count."
    ),
    Option(
        "scale",
        float,
        1,
        "Enlarge the page first, and write the larger mask. auto enlarges small type, for OCR.",
        minimum=1,
        maximum=8,
        words=("auto",),
    ),
)
