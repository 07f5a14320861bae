"""What a method returns."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any, NamedTuple

from segtool.lazy import np


class NoSplit(Exception):
    """The method's criterion has no answer for this page. The argument says why."""


class MethodResult(NamedTuple):
    mask: np.ndarray  # True is white
    threshold: dict[str, float] | None = None
    details: Mapping[str, Any] = {}
    dark: bool = True  # whether the objects are black; `Method.apply` sets it for a formula
    is_blank: bool = False  # nothing stands out from the background
    chose_polarity: bool = False  # `dark` is the method's own finding, and not a default
