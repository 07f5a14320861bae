"""Methods that find one threshold for the page in its histogram."""

from segtool.methods.definition import Family
from segtool.methods.histogram import entropy, given, shape, variance

FAMILY = Family.of(
    "global",
    "One threshold from the histogram, for even light",
    (
        variance.otsu, entropy.cross_entropy, variance.min_error, entropy.max_entropy,
        shape.bimodal, given.fixed, entropy.yen, variance.isodata, shape.triangle, given.mean,
        given.percentile, shape.minimum, shape.intermodes, variance.moments, entropy.huang,
        entropy.renyi_entropy, entropy.shanbhag, variance.ght, variance.multi_otsu,
        given.hysteresis, variance.imagej_default,
    ),
    pools=True,
    tiles=True,
)  # fmt: skip
