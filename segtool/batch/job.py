"""Runs one input file, from its bytes to its masks and report."""

import hashlib
import io
import os
import sys
import time
from collections.abc import Iterator
from contextlib import AbstractContextManager, suppress
from functools import lru_cache
from itertools import islice
from typing import BinaryIO

import numpy as np

from segtool.batch.naming import FIGURE_ENDING, REPORT_ENDING, name_key, page_ending
from segtool.batch.plan import MULTI_PAGE
from segtool.batch.report import Report, encode_json, file_report, page_report
from segtool.batch.resources import Resources, Stopped
from segtool.batch.resume import finished_report
from segtool.batch.staging import DiskFull, Staging, check_replaceable, would_overwrite_input
from segtool.batch.task import STREAM, Done, Job, Task
from segtool.errors import SegtoolError
from segtool.files.frame import Dpi, Frame
from segtool.files.masks import read_masks
from segtool.files.reader import load_page, open_frames, open_source
from segtool.files.writers import WRITERS
from segtool.methods import find_method

_METHOD_BYTES_PER_PIXEL = 20  # above what the hungriest method takes
_LIMITS = ("too-large", "too-many-pages")  # refusals that must not wait for a huge file's hash


def run_job(job: Job, task: Task, resources: Resources) -> Done:
    """Whatever goes wrong with one file ends in its report, and not in an exception."""
    resources.check()
    run = _FileRun(job, task, resources)
    try:
        return run.complete()
    except (DiskFull, Stopped):
        raise
    except SegtoolError as error:
        return run.fail(error)
    except MemoryError:
        return run.fail(
            SegtoolError(
                "there is not enough memory for it; use fewer --jobs or a larger machine",
                "out-of-memory",
            )
        )
    except Exception as error:
        return run.fail(
            SegtoolError(
                f"segtool failed on it ({error!r}); please report this, and try another method",
                "internal",
            )
        )


def sha256_of(file: BinaryIO) -> str:
    digest, place = hashlib.sha256(), file.tell()
    file.seek(0)
    while block := file.read(1 << 18):
        digest.update(block)
    file.seek(place)
    return digest.hexdigest()


@lru_cache(maxsize=1)
def load_region(path: str, _sha256: str | None) -> np.ndarray:
    return next(read_masks(path))


class _FileRun:
    def __init__(self, job: Job, task: Task, resources: Resources) -> None:
        self._job, self._task, self._resources = job, task, resources
        self._report_path = task.output(job, REPORT_ENDING)
        self._staging = Staging(self._report_path)
        self._sha256: str | None = None
        self._pages: list[Report] = []

    def complete(self) -> Done:
        job, task = self._job, self._task
        with open_source(
            sys.stdin.buffer if job.source == STREAM else task.locate(job.source)
        ) as file:
            if task.resume:
                self._sha256 = sha256_of(file)
                if report := finished_report(job, task, self._sha256):
                    return Done(report, skipped=True)
            try:
                with open_frames(file, task.reading) as frames:
                    self._sha256 = self._sha256 or sha256_of(file)
                    return self._stream(frames) if task.folder == STREAM else self._write(frames)
            except SegtoolError as error:
                if error.code not in _LIMITS:
                    with suppress(OSError):
                        self._sha256 = self._sha256 or sha256_of(file)
                raise

    def fail(self, error: SegtoolError) -> Done:
        report = file_report(self._job, self._task, self._sha256, [], error)
        if self._task.folder != STREAM:
            # The failure is shown in any case, so a report that cannot be written adds nothing.
            with suppress(SegtoolError), Staging(self._report_path) as staging:
                self._check(self._report_path)
                self._commit(staging, report)
        return Done(report)

    def _write(self, frames: list[Frame]) -> Done:
        job, task, count = self._job, self._task, len(frames)
        endings = [page_ending(number, count) for number in range(1, count + 1)]
        paths = [
            task.output(job, ("" if task.format in MULTI_PAGE else e) + task.suffix)
            for e in endings
        ]
        figures = [task.output(job, ending + FIGURE_ENDING) for ending in endings if task.explain]
        for path in dict.fromkeys([*paths, *figures, self._report_path]):
            self._check(path)
        with self._staging as staging, self._admitted(frames):
            masks = self._masks(frames, list(map(os.path.basename, paths)), figures)
            for path in dict.fromkeys(paths):
                with staging.create(path) as file:
                    WRITERS[task.format](
                        file, masks if task.format in MULTI_PAGE else islice(masks, 1)
                    )
            report = file_report(job, task, self._sha256, self._pages)
            self._commit(staging, report)
        return Done(report)

    def _stream(self, frames: list[Frame]) -> Done:
        if len(frames) > 1 and self._task.format == "png":
            raise SegtoolError(
                f"it has {len(frames)} pages and a PNG holds one; add --format tiff or pdf",
                "multi-page",
            )
        content = io.BytesIO()
        with self._admitted(frames):
            WRITERS[self._task.format](content, self._masks(frames, [STREAM] * len(frames), []))
        return Done(
            file_report(self._job, self._task, self._sha256, self._pages),
            content=content.getvalue(),
        )

    def _admitted(self, frames: list[Frame]) -> AbstractContextManager[None]:
        return self._resources.admit(
            max(f.width * f.height * (f.bytes_per_pixel + _METHOD_BYTES_PER_PIXEL) for f in frames)
        )

    def _masks(
        self, frames: list[Frame], outputs: list[str], figures: list[str]
    ) -> Iterator[tuple[np.ndarray, Dpi | None]]:
        for index, frame in enumerate(frames):
            self._resources.check()
            yield self._segment(
                frame, index + 1, outputs[index], figures[index] if figures else None
            )

    def _segment(
        self, frame: Frame, number: int, output: str, figure: str | None
    ) -> tuple[np.ndarray, Dpi | None]:
        # Numba loads only now, so that refusing a file or resuming a finished batch takes no time.
        from segtool.methods.shared.picture import Notes
        from segtool.pipeline import run_method

        task, start = self._task, time.perf_counter()
        page = load_page(frame, number)
        loaded = time.perf_counter()
        region = load_region(task.locate(task.roi), task.roi_sha256) if task.roi else None
        notes = Notes(exhibits=[] if figure else None)
        result = run_method(page.pixels, find_method(task.method), task.settings, region, notes)
        self._pages.append(page_report(page, result, output))
        if task.timings:
            self._pages[-1]["timings"] = {
                "read": round(loaded - start, 6),
                "segment": round(time.perf_counter() - loaded, 6),
            }
        if figure:
            from segtool.views.explain import explanation

            with self._staging.create(figure) as file:
                file.write(explanation(task.method, page.pixels, result, notes.exhibits or []))
        return result.mask, page.dpi

    def _check(self, path: str) -> None:
        if name_key(os.path.basename(path)) in self._job.guarded and os.path.lexists(path):
            raise would_overwrite_input(self._task.shown(path))
        check_replaceable(path, self._task.shown(path), self._task.overwrite)

    def _commit(self, staging: Staging, report: Report) -> None:
        with staging.create(self._report_path) as file:
            file.write(encode_json(report, indent=2))
        self._resources.check()
        staging.commit()
