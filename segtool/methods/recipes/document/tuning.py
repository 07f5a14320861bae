"""The constants of `document`."""

from typing import NamedTuple


class Tuning(NamedTuple):
    """The constants that were fitted. `python -m benchmarks.constants` checks each of them."""

    paper_width: float = 6.0  # strokes: the closing that finds the paper
    light_power: float = 0.4  # 1 divides by the paper's brightness, and 0 only subtracts it
    smoothing: float = 0.065  # strokes: the Gaussian ahead of the edges
    noise_limit: float = 5.5  # the edge limit rises with this many times the slope of bare paper
    faint_edge: float = 0.32  # of the edge limit: fainter pixels do not extend an edge
    sure_edge: float = 0.75  # of the edge limit: the strength expected to part ink from stains
    caution: float = 2.4  # how much more stable another strength must be to replace that one
    edge_reach: float = 0.45  # strokes: how far an edge sets the threshold
    far_depth: float = 1.4  # of the edges' depth: the threshold far from any edge
    agreement: float = 0.3  # of the edges' depth, for each pixel of stroke width
    hairline: float = 3.8  # pixels: thinner strokes get a tighter outline, or their loops close
    outlined: float = 0.8  # the share of an outline that must lie on edges
    speck: float = 0.4  # square strokes: anything smaller is dropped
    margin: float = 0.06  # of each side: where the page's own border may lie


TUNING = Tuning()
FLOOR = 16  # the depth of bare paper, in 8 bits: it leaves room for noise to either side
