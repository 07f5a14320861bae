"""Only specks that are both small and doubtful are dropped."""

import numpy as np

from segtool.methods.automatic.confidence import drop_doubtful


def test_a_sure_speck_and_a_large_doubtful_object_stay():
    logits = np.full((80, 200), -900, np.int16)
    logits[5:45, 5:45] = 2000
    logits[5:45, 60:100] = 60
    logits[60, 10] = 1000
    wanted = logits > 0
    logits[60:63, 30:33] = logits[70:72, 198:] = 200
    assert drop_doubtful(logits) == 2 and ((logits > 0) == wanted).all()
