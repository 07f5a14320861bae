"""Methods that threshold each pixel by what a window around it holds."""

from segtool.methods.definition import Family
from segtool.methods.local import (
    deviation,
    extremes,
    grid,
    means,
    paper_estimate,
    ranks,
    stroke_edges,
)

FAMILY = Family.of(
    "local",
    "A threshold for each pixel, from the window around it",
    (
        means.local_mean, means.local_gaussian, deviation.niblack, deviation.sauvola,
        deviation.wolf, deviation.nick, deviation.phansalkar, extremes.bernsen,
        stroke_edges.isauvola, stroke_edges.su, paper_estimate.gatos, grid.adotsu, grid.bataineh,
        means.bradley, grid.feng, means.singh, extremes.wan, means.wellner, means.xdog,
        ranks.local_median, ranks.local_otsu, extremes.local_contrast,
    ),
    local=True,
    tiles=True,
)  # fmt: skip
