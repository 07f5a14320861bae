"""Only specks that are small, faint and doubtful are dropped."""

import numpy as np

from segtool.methods.automatic.confidence import drop_doubtful


def test_sure_specks_plain_specks_and_large_doubtful_objects_stay():
    logits = np.full((80, 200), -900, np.int16)
    logits[5:45, 5:45] = 2000
    logits[5:45, 60:100] = 60
    logits[60, 10] = 1000
    image = (logits > 100) * np.uint8(200)
    logits[60:64, 90:93], image[60:64, 90:93] = 100, 200
    wanted = logits > 0
    logits[60:63, 30:33] = logits[70:72, 198:] = 200
    assert drop_doubtful(logits, image) == 2 and ((logits > 0) == wanted).all()
