"""Segments the pages of one file, one at a time, as its writer asks for them."""

from __future__ import annotations

import time
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import cached_property, lru_cache, partial
from typing import TYPE_CHECKING, Any

from segtool.batch.object_table import TableWriter, add_objects
from segtool.batch.report import Report, page_report
from segtool.batch.task import Task
from segtool.errors import SegtoolError, loading_error
from segtool.files.frame import Frame, ReadOptions
from segtool.files.masks import read_masks
from segtool.files.reader import Page, load_page
from segtool.files.writers import Mask
from segtool.lazy import Deferred, np
from segtool.methods import find_method
from segtool.methods.diagnostics import Diagnostics
from segtool.methods.settings import Settings, polarity_name

if TYPE_CHECKING:
    from segtool.batch.spool import PlaneSpool
    from segtool.pipeline import Result

# Numba loads only with these, so that refusing a file or resuming a finished batch takes no time.
_pipeline = Deferred("segtool.pipeline")
_stacks = Deferred("segtool.pipeline.stacks")
_explain = Deferred("segtool.views.explain")
_spool = Deferred("segtool.batch.spool")
_POLARITY_HINT = (
    "the objects were taken to be dark, and they cover most of the image; if that is the "
    "background, add --objects bright"
)


@lru_cache(maxsize=1)
def load_region(path: str, _sha256: str | None, limits: ReadOptions) -> np.ndarray:
    return next(read_masks(path, limits))


class Pages:
    """`keep_figure` is given a page's index and its figure for `--explain`."""

    def __init__(
        self,
        task: Task,
        frames: list[Frame],
        names: list[str],
        check_stop: Callable[[], None],
        keep_figure: Callable[[int, bytes], None],
        table: TableWriter | None,
    ) -> None:
        self._task, self.frames, self._names = task, frames, names
        self._check_stop, self._keep_figure, self._table = check_stop, keep_figure, table
        self._method = find_method(task.method)
        self._stacks: dict[tuple[int | None, ...], Any] = {}
        self._headers: dict[int, Mask] = {}  # the pages' masks, without their pixels
        self.reports: list[Report] = [{}] * len(frames)
        self.largest_label = 0
        self.hints = {frame.hint for frame in frames if frame.hint}  # for the console alone

    @cached_property
    def _planes(self) -> PlaneSpool:
        spool: PlaneSpool = _spool.PlaneSpool(self._task.scratch_folder)
        return spool

    def close(self) -> None:
        if "_planes" in vars(self):
            self._planes.close()

    def masks(self, order: list[int]) -> Iterator[Mask]:
        for index in order:
            self._check_stop()
            try:
                mask = self._mask(index)
            except OSError as error:  # or the writer would take it for its own
                message = f"the system failed while it was segmented ({error}); run it again"
                raise loading_error(error) or SegtoolError(message, "system-error") from error
            yield mask
            del mask

    def labels(self, order: list[int]) -> Iterator[Mask]:
        """Yield the labels of pages whose masks have been made, all in one type."""
        dtype = np.uint16 if self.largest_label <= np.iinfo(np.uint16).max else np.uint32
        for index in order:
            yield self._headers[index]._replace(pixels=self._planes["labels", index].astype(dtype))

    def _mask(self, index: int) -> Mask:
        result = self._segment(index, self._task.settings, self._task.measure)
        if result.objects is not None and self._table:
            add_objects(self._table, [index + 1] * result.objects["object"].size, result.objects)
        if result.labels is not None:
            count = int(result.labels.max())
            self._record_objects(
                index, result.labels, count, result.objects_are_white, result.valid_area
            )
        return self._headers[index]._replace(pixels=result.mask)

    def _record_objects(
        self, index: int, labels: np.ndarray, count: int, are_white: bool, valid_area: int
    ) -> None:
        if self._task.measure:
            self.reports[index]["measurements"] = {
                "objects": polarity_name(are_white == self._task.settings.invert),
                "count": count,
                "area_fraction": int(np.count_nonzero(labels)) / max(valid_area, 1),
            }
        if self._task.labels:
            self._planes["labels", index] = labels
            self.largest_label = max(self.largest_label, int(labels.max()))

    def _segment(self, index: int, settings: Settings, measure: bool) -> Result:
        """Segment a page, and make its report and its figure."""
        task, frame, start = self._task, self.frames[index], time.perf_counter()
        page = load_page(frame, index + 1)
        loaded, region = time.perf_counter(), None
        if task.roi:
            region = load_region(task.locate(task.roi), task.roi_sha256, task.reading)
        sizes = (
            task.pixel_size.overriding(page.calibration) if task.pixel_size else page.calibration
        )
        diagnostics = Diagnostics(task.explain)
        if frame.warnings:
            diagnostics.warn("metadata", "; ".join(frame.warnings))
        result: Result = _pipeline.run_method(
            page,
            self._method,
            settings,
            roi=region,
            diagnostics=diagnostics,
            max_pixels=task.reading.max_pixels,
            stack=self._stack(frame, region) if task.whole_stack else None,
            extras=_pipeline.Extras(page.channels, sizes, task.labels, measure),
        )
        if _counts_background(result):
            self.hints.add(_POLARITY_HINT)
        scale = result.scale
        dpi = page.dpi and (round(page.dpi[0] * scale, 3), round(page.dpi[1] * scale, 3))
        mask = Mask(result.mask, dpi, page.plane, sizes and sizes.scaled(scale), scale)
        report = self.reports[index] = page_report(page, result, mask, self._names[index])
        self._headers[index] = mask._replace(pixels=np.empty((0, 0)))
        if task.scans_only and frame.pdf_page and not frame.pdf_page.is_scan:
            report |= {"details": {"copied": True}, "warnings": []}
        if task.timings:
            times = {"read": loaded - start, "segment": time.perf_counter() - loaded}
            report["timings"] = {step: round(seconds, 6) for step, seconds in times.items()}
        if task.explain:
            figure = _explain.explanation(task.method, page.pixels, result, result.debug_plots)
            self._keep_figure(index, figure)
        return result

    def _stack(self, frame: Frame, region: np.ndarray | None) -> Any:
        if (key := _channel_of(frame)) not in self._stacks:
            task, planes = self._task, partial(self._channel_planes, key)
            self._stacks[key] = _stacks.summarize_stack(
                planes, self._method, task.settings, region, task.reading.max_pixels
            )
        return self._stacks[key]

    def _channel_planes(self, channel: tuple[int | None, ...]) -> Iterator[Page]:
        for number, frame in enumerate(self.frames, 1):
            if _channel_of(frame) == channel:
                self._check_stop()
                yield load_page(replace(frame, siblings=()), number)


def _counts_background(result: Result) -> bool:
    """Return whether objects that were merely assumed to be dark cover most of the page."""
    if result.labels is None or result.polarity:
        return False
    return bool(2 * np.count_nonzero(result.labels) > result.valid_area)


def _channel_of(frame: Frame) -> tuple[int | None, ...]:
    return tuple((frame.plane or {}).get(axis) for axis in ("series", "C"))
