"""The checked values of a method's options."""

from collections.abc import Mapping
from typing import Any, Literal, NamedTuple

Polarity = Literal["dark", "bright"]


class Settings(NamedTuple):
    """`options.py` describes each field. The method's own options are in `parameters`."""

    parameters: Mapping[str, Any]
    objects: Polarity | None  # None if the user did not say
    invert: bool
    flatten: Literal["none", "water-flow", "closing"]
    flatten_size: int | None
    despeckle: int
    blank_check: bool
    fill_holes: bool
    clear_border: bool
    ignore_black: bool
    ignore_white: bool
    scale: float | Literal["auto"]


def polarity_name(dark: bool) -> Polarity:
    return "dark" if dark else "bright"
