"""Scores files or folders of masks against their ground truth."""

import json
import os
from contextlib import suppress
from dataclasses import dataclass, field
from itertools import zip_longest

from segtool.batch.naming import REPORT_ENDING, possible_stems
from segtool.batch.report import Report
from segtool.commands.pairing import images_in, pair_by_name
from segtool.errors import SegtoolError
from segtool.files.frame import ReadOptions
from segtool.files.masks import read_masks
from segtool.methods import automatic
from segtool.methods.settings import polarity_name
from segtool.scoring.metrics import Scores, evaluate, mean_scores

_AUTOMATIC = [method.name for method in automatic.FAMILY.methods]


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


def evaluate_files(masks: str, truth: str, objects: str | None, limits: ReadOptions) -> Evaluation:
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
        polarities = {} if objects else reported_polarities(mask.path)
        try:
            for page, (found, wanted) in enumerate(
                zip_longest(read_masks(mask.path, limits), read_masks(real.path, limits)), 1
            ):
                if found is None or wanted is None:
                    raise SegtoolError("they have different numbers of pages")
                name = mask.relative + (f" page {page}" if page > 1 else "")
                result.images.append(
                    Scored(
                        name,
                        mask.path,
                        real.path,
                        page,
                        evaluate(found, wanted, objects or polarities.get(page)),
                    )
                )
        except SegtoolError as error:
            result.problems.append(f"{mask.path} against {real.path}: {error}")
    return result


def reported_polarities(mask: str) -> dict[int, str | None]:
    """Return the class of the objects on each page of a mask, from the report beside it."""
    folder, name = os.path.split(mask)
    for stem in sorted(possible_stems(name)):
        with (
            suppress(OSError, ValueError, LookupError, TypeError, AttributeError),
            open(os.path.join(folder, stem + REPORT_ENDING), "rb") as file,
        ):
            report = json.load(file)
            if pages := [page for page in report["pages"] if page["output"] == name]:
                return {number: _polarity(report, page) for number, page in enumerate(pages, 1)}
    return {}


def _polarity(report: Report, page: Report) -> str | None:
    if "polarity" in page:
        return str(page["polarity"])
    # Releases 0.1 and 0.2 did not record it. For most methods "dark" was only the default.
    options = report["options"]
    objects = page["details"].get("objects") or options["objects"]
    if objects is None or (objects == "dark" and report["method"] not in _AUTOMATIC):
        return None
    return polarity_name((objects == "dark") != options["invert"])
