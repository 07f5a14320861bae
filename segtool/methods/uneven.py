"""Methods that model uneven light before they threshold."""

from __future__ import annotations

from typing import TYPE_CHECKING

from segtool.methods.classic import VARIANCE_FLOOR
from segtool.methods.definition import Family, Option

if TYPE_CHECKING:
    from segtool.methods.shared.picture import Outcome, Picture

UNEVEN = Family("uneven-light", "A model of the light, for shadows and gradients")


@UNEVEN.method(
    "water-flow",
    "Long, Shen and Chen 2012",
    Option(
        "gamma",
        float,
        0.7,
        "Power applied to the depth; lower brings out fainter objects.",
        minimum=0.05,
        maximum=5,
    ),
    VARIANCE_FLOOR,
)
def water_flow(picture: Picture, gamma: float, variance_floor: float) -> Outcome:
    """Adaptive minimum error, for text and small objects.

    Rain fills the valleys of the denoised page. The depth of the water, after gamma, is split
    by min-error3d, and deep water is object. For large objects use blobs or --flatten closing.
    """
    from segtool.methods.recipes import projection

    return projection.water_flow(picture, gamma, variance_floor)


@UNEVEN.method(
    "gray-wave",
    "after Wei, Shen and Qian 2011",
    Option("amplitude", float, 50.0, "Least height of a wave, of 255.", minimum=0, maximum=255),
    local=True,
)
def gray_wave(picture: Picture, amplitude: float) -> Outcome:
    """Height between the nearest trough and peak.

    Heights along rows, columns and both diagonals are reduced to their first principal
    component, which Otsu's criterion splits.
    """
    from segtool.methods.recipes import gray_wave

    return gray_wave.gray_wave(picture, amplitude)


@UNEVEN.method(
    "fuzzy-c-means",
    "after Ma and Staunton 2007",
    Option("alpha", float, 0.5, "Weight of the neighborhood mean.", minimum=0, maximum=100),
    local=True,
)
def fuzzy_c_means(picture: Picture, alpha: float) -> Outcome:
    """Two fuzzy clusters under a smooth field of light.

    The memberships, the two centers and the field are estimated in turn until they settle.
    """
    from segtool.methods.recipes import fuzzy_c_means

    return fuzzy_c_means.fuzzy_c_means(picture, alpha)
