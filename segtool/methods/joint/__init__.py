"""Methods that judge a pixel by its gray together with its neighborhood, and so resist noise."""

from segtool.methods.definition import Family
from segtool.methods.joint import otsu2d, pairs, projection, random_search, unequal_classes

FAMILY = Family.of(
    "joint",
    "Gray and neighborhood together, for noisy images",
    (
        otsu2d.otsu2d, otsu2d.otsu2d_approx, otsu2d.otsu2d_line, random_search.otsu2d_pso,
        random_search.otsu2d_annealing, unequal_classes.cross_entropy2d,
        unequal_classes.min_error2d, projection.min_error3d, projection.otsu3d,
    ),
    check=pairs.check_window,
    pools=True,
    tiles=True,
    collect=pairs.collect_pairs,
)  # fmt: skip
