"""`--3d`: segments all planes of a Z stack before the first one's mask can be written."""

from collections import defaultdict
from functools import cached_property

import numpy as np

from segtool.batch.object_table import add_objects
from segtool.batch.pages import Pages
from segtool.calibration import UNCALIBRATED
from segtool.errors import SegtoolError
from segtool.files.writers import Mask
from segtool.pipeline.volumes import VolumeBuilder


class VolumePages(Pages):
    """Planes wait on disk while their objects are joined, and are then renumbered and filtered."""

    def _mask(self, index: int) -> Mask:
        if index not in self._headers:
            self._join(self._z_stacks[index])
        return self._headers[index]._replace(pixels=self._planes["mask", index])

    @cached_property
    def _z_stacks(self) -> dict[int, list[int]]:
        """Group the pages that differ only in Z. Plain pages are one stack."""
        groups = defaultdict(list)
        for index, frame in enumerate(self.frames):
            groups[frozenset(((frame.plane or {}) | {"Z": 0}).items())].append(index)
        if all(len(group) == 1 for group in groups.values()):
            raise SegtoolError(
                "it has no Z axis to join objects along; leave out --3d", "not-a-stack"
            )
        for group in groups.values():
            group.sort(key=lambda index: (self.frames[index].plane or {}).get("Z", 0))
        return {index: group for group in groups.values() for index in group}

    def _join(self, stack: list[int]) -> None:
        settings = self._task.settings
        unfiltered = settings._replace(min_size=0, max_size=None, clear_border=False)
        builder: VolumeBuilder | None = None
        facts = []
        for index in stack:
            self._check_stop()
            result = self._segment(index, unfiltered, measure=True)
            assert result.labels is not None and result.objects is not None
            if builder is None:
                builder, shape = self._builder(index), result.mask.shape
            if result.mask.shape != shape:
                message = "its pages differ in size, so they are no Z stack; leave out --3d"
                raise SegtoolError(message, "not-a-stack")
            builder.add(result.labels, result.objects)
            self._planes["mask", index], self._planes["labels", index] = result.mask, result.labels
            facts.append((result.objects_are_white, result.valid_area))
        assert builder
        table, first_planes, numbers = builder.finish()
        if self._table:
            add_objects(self._table, [stack[plane] + 1 for plane in first_planes], table)
        counts = np.bincount(first_planes, minlength=len(stack)).tolist()
        for index, own_numbers, count, (are_white, area) in zip(
            stack, numbers, counts, facts, strict=True
        ):
            labels = own_numbers[self._planes["labels", index]]
            mask = np.where(labels > 0, self._planes["mask", index], not are_white)
            self._planes["mask", index] = mask
            self.reports[index]["white_fraction"] = int(np.count_nonzero(mask)) / mask.size
            self._record_objects(index, labels, count, are_white, area)

    def _builder(self, index: int) -> VolumeBuilder:
        calibration = self._headers[index].calibration or UNCALIBRATED
        if calibration.x and not calibration.z and self._task.measure:
            message = (
                "the spacing of the planes is unknown, so volumes take it to be "
                f"1 {calibration.unit}; give it as in --pixel-size 0.65x0.65x2um"
            )
            self.reports[index]["warnings"].append({"code": "metadata", "message": message})
        return VolumeBuilder(self._task.settings, calibration)
