"""What an option is. One declaration gives its flag, its help, its checks and its report entry."""

from __future__ import annotations

import math
import os
from collections.abc import Callable
from numbers import Integral, Real
from typing import Any, Literal, NamedTuple

from segtool.errors import UsageError

# What an option decides. The report records the first two, and `--resume` compares them.
#   pixels: the result for an array, so `segtool.segment` takes it too
#   files:  how files are read and written
#   run:    how a batch runs and what it shows, which changes no result
#   paths:  which files are read or replaced, which no settings file may choose
Scope = Literal["pixels", "files", "run", "paths"]
# Which jobs have a shared option: those that write masks, those that find objects, or all.
Use = Literal["masks", "objects", "batches"]


class Option(NamedTuple):
    """One option of a command or of a method. `name` is its key in TOML and in Python."""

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
    convert: Callable[[Any], Any] | None = None  # checks a value in place of the rules above
    is_path: bool = False
    metavar: str = ""
    short: str = ""  # such as "-o"
    alias: str = ""  # its flag and its report entry, where those cannot be Python names
    scope: Scope = "pixels"
    serves: Use = "masks"
    is_literal: Callable[[object], bool] | None = None  # tells a value in words from a path

    @property
    def key(self) -> str:
        """Its name in a report."""
        return self.alias or self.name

    @property
    def flag(self) -> str:
        return "--" + self.key.replace("_", "-")

    @property
    def is_recorded(self) -> bool:
        return self.scope in ("pixels", "files")

    @property
    def expected(self) -> str:
        """The values that the option accepts, in words."""
        if self.is_path:
            return "a file"
        if self.choices:
            return "one of " + ", ".join(self.choices)
        if self.type is bool:
            return "true or false"
        if self.type is str:
            return "text"
        noun = "a number" if self.type is float else "an odd width" if self.odd else "an integer"
        if self.maximum is not None:
            return ", or ".join((f"{noun} from {self.minimum} to {self.maximum}", *self.words))
        return noun if self.minimum is None else f"{noun} of at least {self.minimum}"

    def checked(self, value: Any) -> Any:
        """Return `value` as the code uses it, or raise a UsageError."""
        if value is None and self.required:
            raise UsageError(f"{self.flag} is required: give {self.expected}")
        if value is None:
            return self.default
        if self.is_path and isinstance(value, os.PathLike):
            value = os.fspath(value)
        if self.convert:
            return self.convert(value)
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
        if self.type is str:
            return isinstance(value, str) and (not self.choices or value in self.choices)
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


def recorded(value: Any) -> Any:
    """Return a checked value as a report holds it. A file gives its digest."""
    if value is None or isinstance(value, str | int | float):
        return value
    return getattr(value, "sha256", None) or str(value)
