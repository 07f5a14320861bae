"""The checked values of a method's options."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any, Literal, NamedTuple

from segtool.kernels.channels import parse_channel
from segtool.lazy import np

if TYPE_CHECKING:
    from segtool.methods.automatic.model_file import Model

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
    split: bool
    split_strength: float
    min_size: int
    max_size: int | None

    @property
    def model(self) -> Model | None:
        return self.parameters.get("model")

    def channel_for(self, given: str | int) -> str | int:
        """Return the channel to read. By default, a model takes that of its examples."""
        return parse_channel(self.model.channel) if self.model and given == "luma" else given

    @property
    def filters_size(self) -> bool:
        return self.min_size > 1 or self.max_size is not None

    def allows_size(self, sizes: np.ndarray) -> np.ndarray:
        return (sizes >= self.min_size) & (sizes <= (self.max_size or np.inf))


def polarity_name(dark: bool) -> Polarity:
    return "dark" if dark else "bright"
