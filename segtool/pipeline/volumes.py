"""`--3d`: all planes of a Z stack wait on disk while their objects are joined and filtered."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace

import numpy as np

from segtool.core.calibration import UNCALIBRATED
from segtool.core.source import Plane, unnamed_axes_error
from segtool.errors import SegtoolError
from segtool.options.config import Config
from segtool.pipeline.joining import VolumeBuilder
from segtool.pipeline.result import Result
from segtool.pipeline.spool import Spool

Process = Callable[[int, Config], Result]  # for the index of a plane
_NOTHING = np.empty((0, 0), np.bool_)


def process_volumes(
    planes: Sequence[Plane],
    process: Process,
    config: Config,
    order: Sequence[int],
    scratch: str | None,
) -> Iterator[Result]:
    stacks, spool = z_stacks(planes), Spool(scratch)
    waiting: dict[int, Result] = {}
    for index in order:
        if index not in waiting:
            waiting |= _join(stacks[index], process, config, spool)
        result = waiting.pop(index)
        labels = spool["numbers", index][spool["labels", index]]
        mask = np.where(labels > 0, spool["mask", index], not result.objects_are_white)
        yield replace(result, mask=mask, layers={"objects": labels})


def z_stacks(planes: Sequence[Plane]) -> dict[int, list[int]]:
    """Return for each plane those that differ from it only in Z. Plain pages are one stack."""
    groups = defaultdict(list)
    for index, plane in enumerate(planes):
        if plane.unnamed_axes:
            raise unnamed_axes_error(plane.unnamed_axes)
        groups[frozenset(((plane.place or {}) | {"Z": 0}).items())].append(index)
    if all(len(group) == 1 for group in groups.values()):
        raise SegtoolError("it has no Z axis to join objects along; leave out --3d", "not-a-stack")
    for group in groups.values():
        if len({planes[index].shape for index in group}) > 1:
            raise _unequal_sizes()
        group.sort(key=lambda index: (planes[index].place or {}).get("Z", 0))
    return {index: group for group in groups.values() for index in group}


def _unequal_sizes() -> SegtoolError:
    message = "its pages differ in size, so they are no Z stack; leave out --3d"
    return SegtoolError(message, "not-a-stack")


def _join(stack: list[int], process: Process, config: Config, spool: Spool) -> dict[int, Result]:
    """Return the results of a stack's planes, whose arrays are left in the `spool`."""
    unfiltered = replace(config, min_size=0, max_size=None, clear_border=False, measure=True)
    results: list[Result] = []
    for index in stack:
        result = process(index, unfiltered)
        if not results:
            builder, shape = _builder(result, config, spool), result.mask.shape
        if result.mask.shape != shape:  # as --scale auto can make them
            raise _unequal_sizes()
        (sections,) = result.tables["objects"]
        builder.add(result.layers["objects"], sections, index + 1)
        spool["mask", index], spool["labels", index] = result.mask, result.layers["objects"]
        results.append(replace(result, mask=_NOTHING, layers={}, tables={}))
    volumes = builder.finish()
    for index, numbers in zip(stack, volumes.numbers, strict=True):
        spool["numbers", index] = numbers
    # The first plane carries all the rows, so that they stay together in a file of several stacks.
    results[0] = replace(results[0], tables={"objects": volumes.table} if config.measure else {})
    return {
        result.index: replace(result, new_objects=count)
        for result, count in zip(results, volumes.counts, strict=True)
    }


def _builder(first: Result, config: Config, spool: Spool) -> VolumeBuilder:
    if config.measure:
        warn_of_unknown_spacing(first)
    return VolumeBuilder(config, first.calibration or UNCALIBRATED, spool)


def warn_of_unknown_spacing(first: Result) -> None:
    """Add a warning to the first result of a stack whose pixels have a size, and its step none."""
    if (sizes := first.calibration) and sizes.x and not sizes.z:
        message = (
            "the spacing of the planes is unknown, so volumes take it to be "
            f"1 {sizes.unit}; give it as in --pixel-size 0.65x0.65x2um"
        )
        first.warnings.append({"code": "metadata", "message": message})
