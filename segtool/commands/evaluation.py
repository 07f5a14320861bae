"""Scores files or folders of masks against their ground truth."""

import os
from dataclasses import dataclass, field
from itertools import zip_longest

from segtool.commands.pairing import images_in, pair_by_name
from segtool.errors import SegtoolError
from segtool.files.frame import ReadOptions
from segtool.files.masks import read_masks
from segtool.scoring.metrics import Scores, evaluate, mean_scores


@dataclass
class Scored:
    name: str
    mask: str
    truth: str
    page: int
    scores: Scores


@dataclass
class Evaluation:
    images: list[Scored] = field(default_factory=list)
    problems: list[str] = field(default_factory=list)

    @property
    def mean(self) -> Scores | None:
        return mean_scores([image.scores for image in self.images]) if self.images else None


def evaluate_files(masks: str, truth: str, objects: str, limits: ReadOptions) -> Evaluation:
    result = Evaluation()
    ours, truths = images_in(masks), images_in(truth)
    pairs = [(ours[0], truths[0])]
    if os.path.isdir(masks) or os.path.isdir(truth):
        pairs, ours, truths = pair_by_name(ours, truths)
        # A file that is named needs a partner; the rest of the folder it is sought in does not.
        for items, what, folder, other in (
            (ours, "truth", truth, masks),
            (truths, "mask", masks, truth),
        ):
            if os.path.isdir(folder) or not os.path.isdir(other):
                result.problems += [
                    f"{item.path}: no single {what} of this name in {folder}" for item in items
                ]
    for mask, real in pairs:
        try:
            for page, (found, wanted) in enumerate(
                zip_longest(read_masks(mask.path, limits), read_masks(real.path, limits)), 1
            ):
                if found is None or wanted is None:
                    raise SegtoolError("they have different numbers of pages")
                name = mask.relative + (f" page {page}" if page > 1 else "")
                result.images.append(
                    Scored(name, mask.path, real.path, page, evaluate(found, wanted, objects))
                )
        except SegtoolError as error:
            result.problems.append(f"{mask.path} against {real.path}: {error}")
    return result
