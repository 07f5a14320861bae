"""2-D criteria for classes of unequal variance."""

from __future__ import annotations

from segtool import kernels
from segtool.methods.definition import method
from segtool.methods.histogram.variance import VARIANCE_FLOOR
from segtool.methods.joint.pairs import MEAN, UNDECIDED, WINDOW, Joint
from segtool.methods.joint.projection import LONG
from segtool.methods.picture import Picture
from segtool.methods.result import MethodResult


@method("cross-entropy2d", "after Li and Lee 1993", MEAN, WINDOW)
def cross_entropy2d(picture: Picture, neighborhood: str, window: int) -> MethodResult:
    """2-D cross-entropy split by a line, for unequal variances.

    Maximizes Σ P·(μi·ln μi + μj·ln μj), with white where gray + neighborhood > k.
    """
    joint = Joint(picture, neighborhood, window)
    return joint.split_at_line(kernels.search2d.line_scores(joint.counts, True))


@method("min-error2d", f"as given by {LONG}", MEAN, WINDOW, UNDECIDED, VARIANCE_FLOOR)
def min_error2d(
    picture: Picture, neighborhood: str, window: int, undecided: str, variance_floor: float
) -> MethodResult:
    """Minimum error on gray and neighborhood.

    Minimizes Σ P·(½·ln det Σ − ln P), where class 2 is all that is outside class 1.
    """
    joint = Joint(picture, neighborhood, window)
    return joint.split_at_pair(
        *kernels.search2d.min_error_search(joint.counts, variance_floor), undecided
    )
