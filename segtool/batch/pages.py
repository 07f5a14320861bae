"""Segments the pages of one file, one at a time, as its writer asks for them."""

import time
from collections.abc import Callable, Iterator
from functools import lru_cache, partial
from typing import Any

from segtool.batch.object_table import ObjectTable
from segtool.batch.report import Report, page_report
from segtool.batch.task import Task
from segtool.errors import SegtoolError
from segtool.files.frame import Frame, ReadOptions
from segtool.files.masks import read_masks
from segtool.files.reader import load_page
from segtool.files.writers import Mask
from segtool.lazy import Deferred, np
from segtool.methods import find_method
from segtool.methods.diagnostics import Diagnostics

# Numba loads only with these, so that refusing a file or resuming a finished batch takes no time.
_pipeline = Deferred("segtool.pipeline")
_stacks = Deferred("segtool.pipeline.stacks")
_explain = Deferred("segtool.views.explain")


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
        table: ObjectTable | None,
    ) -> None:
        self._task, self.frames, self._names = task, frames, names
        self._check_stop, self._keep_figure, self._table = check_stop, keep_figure, table
        self._method = find_method(task.method)
        self._stacks: dict[tuple[int | None, ...], Any] = {}
        self.reports: list[Report] = [{}] * len(frames)

    def masks(self, order: list[int]) -> Iterator[Mask]:
        for index in order:
            self._check_stop()
            try:
                mask = self._segment(index)
            except OSError as error:  # or the writer would take it for its own
                message = f"the system failed while it was segmented ({error}); run it again"
                raise SegtoolError(message, "system-error") from error
            yield mask
            del mask

    def _segment(self, index: int) -> Mask:
        task, start = self._task, time.perf_counter()
        page = load_page(self.frames[index], index + 1)
        loaded = time.perf_counter()
        region = (
            load_region(task.locate(task.roi), task.roi_sha256, task.reading) if task.roi else None
        )
        stack = self._stack(self.frames[index], region) if task.whole_stack else None
        result = _pipeline.run_method(
            page.pixels,
            self._method,
            task.settings,
            roi=region,
            diagnostics=Diagnostics(task.explain),
            max_pixels=task.reading.max_pixels,
            stack=stack,
            measure=task.measure,
        )
        scale = result.scale
        mask = Mask(
            result.mask,
            page.dpi and (round(page.dpi[0] * scale, 3), round(page.dpi[1] * scale, 3)),
            page.plane,
            page.calibration and page.calibration.scaled(scale),
            scale,
        )
        report = self.reports[index] = page_report(page, result, mask, self._names[index])
        if self._table:
            self._table.add(page.number, result.objects, mask.calibration)
        if task.timings:
            times = {"read": loaded - start, "segment": time.perf_counter() - loaded}
            report["timings"] = {step: round(seconds, 6) for step, seconds in times.items()}
        if task.explain:
            figure = _explain.explanation(task.method, page.pixels, result, result.debug_plots)
            self._keep_figure(index, figure)
        return mask

    def _stack(self, frame: Frame, region: np.ndarray | None) -> Any:
        if (key := _channel_of(frame)) not in self._stacks:
            task, planes = self._task, partial(self._planes, key)
            self._stacks[key] = _stacks.summarize_stack(
                planes, self._method, task.settings, region, task.reading.max_pixels
            )
        return self._stacks[key]

    def _planes(self, channel: tuple[int | None, ...]) -> Iterator[np.ndarray]:
        for number, frame in enumerate(self.frames, 1):
            if _channel_of(frame) == channel:
                self._check_stop()
                yield load_page(frame, number).pixels


def _channel_of(frame: Frame) -> tuple[int | None, ...]:
    return tuple((frame.plane or {}).get(axis) for axis in ("series", "C"))
