"""`--from-labels`: takes the objects from a file of labels, with their numbers."""

from dataclasses import replace

import numpy as np

from segtool.core.source import Page, Place, Source
from segtool.errors import SegtoolError
from segtool.jobs.counting.fields.field import Field
from segtool.jobs.counting.options import CountConfig
from segtool.jobs.counting.steps.labeled import stacked
from segtool.kernels.watershed import watershed
from segtool.methods.diagnostics import Diagnostics
from segtool.pipeline.preparing import prepare
from segtool.pipeline.result import Result


class GivenLabels:
    def __init__(self, source: Source, config: CountConfig) -> None:
        assert config.from_labels
        self._source, self._config = source, config
        self._given = config.from_labels.load()
        self._partners = _partners([plane.place for plane in source.planes], self._given.places)

    def put_into(self, field: Field) -> None:
        pages, indices = field.pages, field.indices
        planes = [self._given.planes[self._partners[index]] for index in indices]
        for page, plane in zip(pages, planes, strict=True):
            if plane.shape != page.pixels.shape:
                sizes = ("{1}×{0}".format(*each.shape) for each in (page.pixels, plane))
                message = "it is {} and its labels are {}; give labels of its size".format(*sizes)
                raise SegtoolError(message, "labels-mismatch")
        given = stacked(planes)
        results = [self._result(*each) for each in zip(indices, pages, strict=True)]
        if self._given.is_mask:
            labels = watershed((given != 0).astype(np.uint16), 1.0, 0.0)
        else:
            numbers = field.numbers = np.unique(given[given != 0]).astype(np.int64)
            labels = (np.searchsorted(numbers, given).astype(np.int32) + 1) * (given != 0)
        field.start_with(results, labels)
        # An object keeps its whole outline, so it is inside the region if most of it is.
        field.set_aside("outside", 2 * field.total(field.valid) < field.total())

    def _result(self, index: int, page: Page) -> Result:
        diagnostics = Diagnostics(warnings=self._source.planes[index].warnings)
        prepared = prepare(page, replace(self._config, roi=None), diagnostics)
        valid = prepared.valid
        return Result(
            np.empty(0), None, diagnostics.details, diagnostics.warnings,
            polarity="bright", objects_are_white=True, index=index, plane=page.plane,
            valid_area=page.pixels.size if valid is None else int(np.count_nonzero(valid)),
            dtype=page.pixels.dtype.name, dpi=page.dpi, calibration=prepared.calibration,
        )  # fmt: skip


def _partners(places: list[Place | None], given: list[Place | None]) -> list[int]:
    """Return the page of labels for each plane. All channels may share one."""
    for ignored in ((), ("C",)):
        keys, given_keys = (
            [
                frozenset((a, n) for a, n in (place or {}).items() if a not in ignored and n > 1)
                for place in own
            ]
            for own in (places, given)
        )
        if len(set(given_keys)) == len(given) and set(keys) == set(given_keys):
            pages = {key: page for page, key in enumerate(given_keys)}
            return [pages[key] for key in keys]
    if len(places) == len(given):
        return list(range(len(given)))
    if len(positions := dict.fromkeys(keys)) == len(given) and all(places):
        pages = {key: page for page, key in enumerate(positions)}
        return [pages[key] for key in keys]
    raise SegtoolError(
        f"it has {len(places)} planes and its labels have {len(given)}; give labels for each "
        "plane, or choose planes with --channel or --project",
        "labels-mismatch",
    )
