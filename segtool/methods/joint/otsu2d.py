"""2-D Otsu: exact, approximate, and split by a line."""

from __future__ import annotations

from segtool import kernels
from segtool.methods.definition import method
from segtool.methods.joint.pairs import MEDIAN8, UNDECIDED, WINDOW, Joint
from segtool.methods.picture import Picture
from segtool.methods.result import MethodResult
from segtool.options.option import Option

SEARCH = Option(
    "search",
    str,
    "fast",
    "The search algorithm. All three find the same thresholds.",
    ("fast", "recursive", "exhaustive"),
)
ZHANG = "Zhang, Sun and Zheng 2011"


@method("otsu2d", ZHANG, MEDIAN8, WINDOW, SEARCH, UNDECIDED)
def otsu2d(
    picture: Picture, neighborhood: str, window: int, search: str, undecided: str
) -> MethodResult:
    """Precise 2-D Otsu on gray and neighborhood.

    Finds the pair (t, s) that maximizes Σ P·|class mean − page mean|², where class 1 has
    gray ≤ t and neighborhood ≤ s, and class 2 is above both.
    """
    joint = Joint(picture, neighborhood, window)
    t, s, criterion, candidates = getattr(kernels.otsu2d, f"{search}_search")(joint.counts)
    return joint.split_at_pair(t, s, criterion, undecided, candidates=candidates)


@method("otsu2d-approx", "Gong, Li and Chen 1998", MEDIAN8, WINDOW, UNDECIDED)
def otsu2d_approx(picture: Picture, neighborhood: str, window: int, undecided: str) -> MethodResult:
    """Approximate 2-D Otsu, in which class 2 is all the rest.

    Maximizes |P₁·page mean − M₁|² / (P₁·(1 − P₁)), with class 1's mass P₁ and moments M₁.
    """
    joint = Joint(picture, neighborhood, window)
    return joint.split_at_pair(*kernels.search2d.approximate_search(joint.counts), undecided)


@method("otsu2d-line", ZHANG, MEDIAN8, WINDOW)
def otsu2d_line(picture: Picture, neighborhood: str, window: int) -> MethodResult:
    """2-D Otsu split by a line.

    The criterion of otsu2d, with white where gray + neighborhood > k.
    """
    joint = Joint(picture, neighborhood, window)
    return joint.split_at_line(kernels.search2d.line_scores(joint.counts, False))
