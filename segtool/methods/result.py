"""What a method returns."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any, NamedTuple

from segtool.core.lazy import np


class NoSplit(Exception):
    """The method's criterion has no answer for this page. The argument says why."""


class InstanceMaps(NamedTuple):
    """What a network predicts for `--split`, as uint8 images."""

    distance: np.ndarray  # to the object's boundary; 255 at its deepest pixel
    contact: np.ndarray | None = None  # the probability that two objects touch here


class Seeds(NamedTuple):
    """An object is kept only if it holds one of these pixels."""

    mask: np.ndarray
    diagonal: bool  # whether objects join at corners


class MethodResult(NamedTuple):
    mask: np.ndarray  # True is white
    threshold: dict[str, float] | None = None
    details: Mapping[str, Any] = {}
    dark: bool = True  # whether the objects are black; `Method.apply` sets it for a formula
    is_blank: bool = False  # nothing stands out from the background
    chose_polarity: bool = False  # `dark` is the method's own finding, and not a default
    instance_maps: InstanceMaps | None = None
    seeds: Seeds | None = None  # of a tile, whose objects may reach into other tiles
