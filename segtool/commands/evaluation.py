"""Scores files or folders of masks against their ground truth."""

import json
import os
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from itertools import zip_longest
from typing import Any, cast

import numpy as np

from segtool.batch.naming import Input, possible_stems
from segtool.batch.resume import records
from segtool.commands.pairing import images_in, pair_by_name
from segtool.config import polarity_name
from segtool.errors import SegtoolError
from segtool.files.frame import ReadOptions
from segtool.files.masks import as_mask, has_labels
from segtool.files.reader import read_pages
from segtool.kernels.components import Components
from segtool.methods import automatic
from segtool.scoring.instances import InstanceScores, Overlaps, mean_instance_scores
from segtool.scoring.metrics import Scores, evaluate, mean_scores, smaller_class
from segtool.sinks.base import Report
from segtool.sinks.labels import LABELS_ENDING
from segtool.sinks.report import REPORT_ENDING
from segtool.source import Page

_DAMAGE = OSError, ValueError, LookupError, TypeError, AttributeError  # from reading a report
_AUTOMATIC = [method.name for method in automatic.FAMILY.methods]


@dataclass
class Scored:
    name: str
    mask: str
    truth: str
    page: int
    scores: Scores | InstanceScores


@dataclass
class Evaluation:
    images: list[Scored] = field(default_factory=list)
    problems: list[str] = field(default_factory=list)
    mean: Scores | InstanceScores | None = None


def evaluate_files(
    masks: str, truth: str, objects: str | None, limits: ReadOptions, instances: bool = False
) -> Evaluation:
    """Score pixels, or with `instances` whole objects, in each pair of files."""
    result = Evaluation()
    for mask, real in _pairs(masks, truth, instances, result.problems):
        score: Callable[..., Iterator[Any]] = _instance_scores if instances else _pixel_scores
        try:
            for page, scores in enumerate(score(mask.path, real.path, objects, limits), 1):
                name = mask.relative + (f" page {page}" if page > 1 else "")
                result.images.append(Scored(name, mask.path, real.path, page, scores))
        except SegtoolError as error:
            result.problems.append(f"{mask.path} against {real.path}: {error}")
    if all_scores := cast(list[Any], [image.scores for image in result.images]):
        result.mean = (mean_instance_scores if instances else mean_scores)(all_scores)
    return result


def _pairs(
    masks: str, truth: str, instances: bool, problems: list[str]
) -> list[tuple[Input, Input]]:
    """Pair masks with their truth, and add those that have no partner to `problems`."""
    ours, truths = _one_for_each_input(images_in(masks), instances), images_in(truth)
    if not (os.path.isdir(masks) or os.path.isdir(truth)):
        return [(ours[0], truths[0])]
    pairs, ours, truths = pair_by_name(ours, _one_for_each_input(truths, instances))
    # A file that is named needs a partner; the rest of the folder it is sought in does not.
    for items, what, folder, other in (
        (ours, "truth", truth, masks),
        (truths, "mask", masks, truth),
    ):
        if os.path.isdir(folder) or not os.path.isdir(other):
            problems += [
                f"{item.path}: no single {what} of this name in {folder}" for item in items
            ]
    return pairs


def _one_for_each_input(found: list[Input], instances: bool) -> list[Input]:
    """Where a batch wrote both, keep the labels for `instances`, and otherwise the masks."""
    labeled = {each.path.removesuffix(LABELS_ENDING) for each in found}

    def stems(item: Input) -> set[str]:
        is_labels = item.path.endswith(LABELS_ENDING)
        return set() if is_labels else possible_stems(item.path) & labeled

    masked = {stem + LABELS_ENDING for item in found for stem in stems(item)}
    return [item for item in found if not (stems(item) if instances else item.path in masked)]


def _page_pairs(mask: str, truth: str, limits: ReadOptions) -> Iterator[tuple[Page, Page]]:
    for found, wanted in zip_longest(*(read_pages(path, limits) for path in (mask, truth))):
        if found is None or wanted is None:
            raise SegtoolError("they have different numbers of pages")
        yield found, wanted


def _pixel_scores(
    mask: str, truth: str, objects: str | None, limits: ReadOptions
) -> Iterator[Scores]:
    polarities = {} if objects else reported_polarities(mask)
    for found, wanted in _page_pairs(mask, truth, limits):
        polarity = objects or polarities.get(found.number)
        yield evaluate(as_mask(found.pixels), as_mask(wanted.pixels), polarity)


def _instance_scores(
    mask: str, truth: str, objects: str | None, limits: ReadOptions
) -> Iterator[InstanceScores]:
    """Score each page, or the whole stack if its objects were joined with `--3d`."""
    polarities, overlaps = reported_polarities(mask), Overlaps()
    is_volume = _report_beside(mask).get("options", {}).get("3d") and mask.endswith(LABELS_ENDING)
    for found, wanted in _page_pairs(mask, truth, limits):
        labels = _as_labels(mask, found.pixels, objects or polarities.get(found.number))
        overlaps.add(labels, _as_labels(truth, wanted.pixels, objects))
        if not is_volume:
            yield overlaps.scores()
            overlaps = Overlaps()
    if is_volume:
        yield overlaps.scores()


def _as_labels(path: str, pixels: np.ndarray, objects: str | None) -> np.ndarray:
    """Return numbered objects as they are, and number the components of a mask."""
    values = np.unique(pixels)
    is_one_object = values.size == 2 and values[1] not in (1, 255, 65535)
    if path.endswith(LABELS_ENDING) or is_one_object or (values.size > 2 and has_labels(pixels)):
        return pixels
    mask = as_mask(pixels)
    return Components(mask == ((objects or smaller_class(mask)) == "bright")).label_image()


def _report_beside(output: str) -> Report:
    """Return the report that lists a mask or a label file, or an empty one."""
    folder, name = os.path.split(output)
    for stem in sorted(possible_stems(name)):
        with suppress(*_DAMAGE), open(os.path.join(folder, stem + REPORT_ENDING), "rb") as file:
            report: Report = json.load(file)
            names = [page["output"] for page in report["pages"]]
            if name in names or name in records(report):
                return report
    return {}


def reported_polarities(mask: str) -> dict[int, str | None]:
    """Return the class of the objects on each page of a mask, from the report beside it."""
    with suppress(*_DAMAGE):
        report, name = _report_beside(mask), os.path.basename(mask)
        pages = (page for page in report["pages"] if page["output"] == name)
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
