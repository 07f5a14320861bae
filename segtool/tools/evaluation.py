"""Scores files or folders of masks against their ground truth."""

import json
import os
from collections import defaultdict
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from itertools import zip_longest
from typing import Any, cast

from segtool.batch.naming import Input, possible_stems
from segtool.batch.resume import records
from segtool.core.source import Page
from segtool.errors import SegtoolError
from segtool.files.frame import ReadOptions
from segtool.files.label_images import holds_numbers, label_pages
from segtool.files.masks import as_mask
from segtool.methods import automatic
from segtool.options.config import polarity_name
from segtool.scoring.instances import InstanceScores, mean_instance_scores
from segtool.scoring.metrics import Scores, evaluate, mean_scores
from segtool.sinks.base import Report
from segtool.sinks.labels import LABELS_ENDING
from segtool.sinks.report import REPORT_ENDING
from segtool.tools.matching import Matching, runs_through_planes
from segtool.tools.pairing import images_in, pair_by_name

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
    masks: str,
    truth: str,
    objects: str | None,
    limits: ReadOptions,
    instances: bool = False,
    volume: bool = False,
) -> Evaluation:
    """Score pixels, or with `instances` whole objects, in each pair of files."""
    result = Evaluation()
    for mask, real in _pairs(masks, truth, instances, result.problems):
        score: Callable[..., Iterator[Any]] = _instance_scores if instances else _pixel_scores
        try:
            for page, scores in enumerate(score(mask.path, real.path, objects, limits, volume), 1):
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
    ours, truths = (
        _current(images_in(path)) if os.path.isdir(path) else images_in(path)
        for path in (masks, truth)
    )
    ours = _one_for_each_input(ours, instances)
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


def _current(found: list[Input]) -> list[Input]:
    """Leave out what a run with other options left beside a report."""

    def is_stale(item: Input) -> bool:
        with suppress(*_DAMAGE):
            report, name = _report_beside(item.path), os.path.basename(item.path)
            current = {each["name"] for each in report.get("outputs", [])}
            return name in {each["name"] for each in report.get("earlier_outputs", [])} - current
        return False

    return [item for item in found if not is_stale(item)]


def _page_pairs(mask: str, truth: str, limits: ReadOptions) -> Iterator[tuple[Page, Page]]:
    for found, wanted in zip_longest(*(label_pages(path, limits) for path in (mask, truth))):
        if found is None or wanted is None:
            raise SegtoolError("they have different numbers of pages")
        yield found, wanted


def _pixel_scores(
    mask: str, truth: str, objects: str | None, limits: ReadOptions, volume: bool
) -> Iterator[Scores]:
    polarities = {} if objects else reported_polarities(mask)
    for found, wanted in _page_pairs(mask, truth, limits):
        polarity = objects or polarities.get(found.number)
        yield evaluate(as_mask(found.pixels), as_mask(wanted.pixels), polarity)


def _instance_scores(
    mask: str, truth: str, objects: str | None, limits: ReadOptions, volume: bool
) -> Iterator[InstanceScores]:
    """Score each page, or each Z stack if its objects are volumes."""
    polarities, report = reported_polarities(mask), _report_beside(mask)
    numbered = [
        path.endswith(LABELS_ENDING) or holds_numbers(path, limits) for path in (mask, truth)
    ]
    if report:
        volume = volume or bool(report.get("options", {}).get("3d"))
    elif not volume and all(numbered):
        volume = all(runs_through_planes(label_pages(path, limits)) for path in (mask, truth))
    stacks: dict[object, Matching] = defaultdict(lambda: Matching(numbered))
    for found, wanted in _page_pairs(mask, truth, limits):
        matching = stacks[frozenset(((found.plane or {}) | {"Z": 0}).items())]
        matching.add(
            (found.pixels, wanted.pixels), (objects or polarities.get(found.number), objects)
        )
        if not volume:
            yield stacks.popitem()[1].scores()
    yield from (matching.scores() for matching in stacks.values())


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
