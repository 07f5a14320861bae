"""Drops the specks about which the objects network is in doubt, as a detector's score would.

Where the probability hovers around one half, noise breaks it into many specks, and each would be
counted as an object. A speck that a plain threshold also finds is never dropped.
"""

import numpy as np

from segtool.kernels.blocks import block_stats
from segtool.kernels.components import Components
from segtool.kernels.network_io import FIXED_POINT_ONE
from segtool.methods.automatic.guard import reference_mask

_SURE = 3.5  # a logit, or a probability of 97%: one such pixel keeps its component
_LEAST_EVIDENCE = 12  # the sum of the logits that any other component needs
_MOST_EVIDENCE = 200  # what it needs at most, however large the objects around it are
_EVIDENCE_PER_AREA = 0.08  # what it needs for each pixel of a typical object


def drop_doubtful(logits: np.ndarray, image: np.ndarray) -> int:
    """Turn doubtful specks into background, in place, and return how many there were.

    `image` has bright objects, and the size of the logits.
    """
    found = logits > 0
    parts = Components(found)
    if not parts.count:
        return 0
    _, starts, stops, labels = parts.runs()
    firsts = np.cumsum(stops - starts) - (stops - starts)
    evidence = np.bincount(labels, np.add.reduceat(logits[found], firsts, dtype=np.int64))
    # Weighting by width lets neither many specks nor one large clump decide what is typical.
    areas = np.sort(parts.areas())
    widths = np.cumsum(np.sqrt(areas))
    typical = areas[np.searchsorted(widths, widths[-1] / 2)]
    needed = np.clip(_EVIDENCE_PER_AREA * typical, _LEAST_EVIDENCE, _MOST_EVIDENCE)
    is_doubtful = evidence < needed * FIXED_POINT_ONE
    is_doubtful &= parts.counts(logits > int(_SURE * FIXED_POINT_ONE)) == 0
    if is_doubtful.any() and (marks := reference_mask(image, block_stats(image))):
        is_doubtful &= 4 * parts.counts(marks.mask) < parts.areas()
    logits[parts.paint(is_doubtful)] = -FIXED_POINT_ONE
    return int(np.count_nonzero(is_doubtful))
