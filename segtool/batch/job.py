"""Runs one input file, from its bytes to its masks and report."""

import io
import os
import sys
from collections.abc import Callable, Iterable
from contextlib import AbstractContextManager, ExitStack, closing, suppress
from typing import BinaryIO

from segtool.batch.atomic import AtomicWriter, DiskFull, sha256_of
from segtool.batch.naming import REPORT_ENDING
from segtool.batch.object_table import TableWriter, table_writer
from segtool.batch.pages import Pages
from segtool.batch.report import Report, encode_json, file_report
from segtool.batch.resources import Resources, Stopped
from segtool.batch.resume import (
    displaced,
    earlier_report,
    has_same_settings,
    is_done,
    leftovers,
    records,
)
from segtool.batch.task import STREAM, Job, JobResult, Task
from segtool.errors import SegtoolError, loading_error
from segtool.files.frame import Frame
from segtool.files.reader import open_frames, open_source
from segtool.files.writers import FORMATS, WRITERS, Mask, Masks, NotKept
from segtool.files.writers.stack_axes import fits_imagej, imagej_order
from segtool.lazy import Deferred

_METHOD_BYTES_PER_PIXEL = 20  # above what the hungriest method takes
_LABELS_BYTES_PER_PIXEL = 50  # what splitting and measuring add, when the mask is nearly full
_MODEL_BYTES_PER_PIXEL = 12  # what a model adds for each channel
_LARGEST_AUTO_SCALE = 3
_LIMITS = ("too-large", "too-many-pages")  # refusals that must not wait for a huge file's hash
_REFUSALS = ("output-exists", "output-is-input")
_volume_pages = Deferred("segtool.batch.volume_pages")
_imagej = Deferred("segtool.files.writers.imagej")


def run_job(job: Job, task: Task, resources: Resources) -> JobResult:
    """Process one file. Any failure ends in its report, and not in an exception."""
    resources.check()
    run = FileRun(job, task, resources)
    try:
        return run.complete()
    except (DiskFull, Stopped):
        raise
    except SegtoolError as error:
        return run.fail(error)
    except MemoryError:
        message = "there is not enough memory for it; use fewer --jobs or a larger machine"
        return run.fail(SegtoolError(message, "out-of-memory"))
    except Exception as error:
        message = f"segtool failed on it ({error!r}); please report this, and try another method"
        return run.fail(loading_error(error) or SegtoolError(message, "internal"))


class FileRun:
    def __init__(self, job: Job, task: Task, resources: Resources) -> None:
        self._job, self._task, self._resources = job, task, resources
        self._report_path = task.output(job, REPORT_ENDING)
        self._earlier = earlier_report(job, task)
        self._sha256: str | None = None

    def complete(self) -> JobResult:
        job, task = self._job, self._task
        source = sys.stdin.buffer if job.source == STREAM else task.locate(job.source)
        with open_source(source, task.reading) as file:
            if task.resume and self._earlier and is_done(self._earlier, job, task):
                self._sha256 = sha256_of(file)
                if self._sha256 == self._earlier["input"]["sha256"]:
                    return JobResult(self._earlier, skipped=True)
            try:
                with open_frames(file, task.reading) as frames:
                    self._sha256 = self._sha256 or sha256_of(file)
                    return (self._stream if task.folder == STREAM else self._write)(frames, file)
            except SegtoolError as error:
                if error.code not in _LIMITS:
                    with suppress(OSError):
                        self._sha256 = self._sha256 or sha256_of(file)
                raise

    def fail(self, error: SegtoolError) -> JobResult:
        # The earlier masks stay, so what is known of them must stay too.
        kept = list(records(self._earlier).values())
        report = file_report(self._job, self._task, self._sha256, [], kept, error)
        # A refusal changes nothing on disk, so the report there is still true.
        is_refusal = error.code in _REFUSALS and (self._earlier or {}).get("status") == "ok"
        if self._task.folder != STREAM and not is_refusal:
            # The failure is shown in any case, so a report that cannot be written adds nothing.
            with suppress(SegtoolError, OSError), self._writer() as writer:
                self._commit(writer, report)
        return JobResult(report)

    def _write(self, frames: list[Frame], source: BinaryIO) -> JobResult:
        job, task = self._job, self._task
        outputs = task.outputs(job, len(frames))
        with self._writer() as writer:
            for path in (*outputs.all(), self._report_path):
                writer.check(path)
            notices = tuple(displaced(self._earlier, job, task, self._sha256, outputs.masks))

            def keep_figure(index: int, figure: bytes) -> None:
                with writer.create(outputs.figures[index], recorded=False) as file:
                    file.write(figure)

            with self._admitted(frames), ExitStack() as stack:
                table = None
                if outputs.table:
                    file = stack.enter_context(writer.create(outputs.table))
                    table = stack.enter_context(table_writer(file, task.scratch_folder))
                names = list(map(os.path.basename, outputs.masks))
                pages = stack.enter_context(self._pages(frames, names, keep_figure, table))
                order, is_one_file = self._order(frames), FORMATS[task.format].holds_pages
                for number, path in enumerate(dict.fromkeys(outputs.masks)):
                    with writer.create(path) as file:
                        self._encode(file, pages, order if is_one_file else [number], source)
                if outputs.labels:
                    with writer.create(outputs.labels) as file:
                        _write_labels(file, pages, source)
            hints = [f"{job.source}: {hint}" for hint in sorted(pages.hints)]
            report = file_report(job, task, self._sha256, pages.reports, list(writer.records))
            folder = os.path.dirname(self._report_path)
            if others := leftovers(self._earlier, writer.records, folder):
                report["earlier_outputs"] = others
            self._commit(writer, report)
        hints += [f"{task.shown(path)} has been edited, and was kept" for path in writer.kept]
        is_pdf_to_pdf = task.format == "pdf" and frames[0].pdf_page
        sizes = (source.seek(0, 2), records(report)[names[0]]["bytes"]) if is_pdf_to_pdf else None
        return JobResult(report, notices=notices + tuple(hints), pdf_sizes=sizes)

    def _stream(self, frames: list[Frame], source: BinaryIO) -> JobResult:
        if len(frames) > 1 and self._task.format == "png":
            message = f"it has {len(frames)} pages and a PNG holds one; add --format tiff or pdf"
            raise SegtoolError(message, "multi-page")
        content, names = io.BytesIO(), [STREAM] * len(frames)
        with self._admitted(frames), self._pages(frames, names, lambda *_: None, None) as pages:
            self._encode(content, pages, self._order(frames), source)
        report = file_report(self._job, self._task, self._sha256, pages.reports, [])
        return JobResult(report, content=content.getvalue())

    def _order(self, frames: list[Frame]) -> list[int]:
        if self._task.format == "imagej":
            return imagej_order([frame.plane for frame in frames])
        return list(range(len(frames)))

    def _encode(self, file: BinaryIO, pages: Pages, order: list[int], source: BinaryIO) -> None:
        """Write the masks of the pages in `order`, and report what the format could not hold."""
        task, frames = self._task, [pages.frames[index] for index in order]
        masks = _masks_of(pages.masks(order), frames, source)._replace(
            pdf_pages=[frame.pdf_page for frame in frames if frame.pdf_page],
            no_text=task.no_text,
            scans_only=task.scans_only,
        )
        _add_warnings(pages, order, WRITERS[task.format](file, masks))

    def _pages(
        self,
        frames: list[Frame],
        names: list[str],
        keep_figure: Callable[[int, bytes], None],
        table: TableWriter | None,
    ) -> AbstractContextManager[Pages]:
        kind = _volume_pages.VolumePages if self._task.join_3d else Pages
        return closing(kind(self._task, frames, names, self._resources.check, keep_figure, table))

    def _admitted(self, frames: list[Frame]) -> AbstractContextManager[None]:
        """Wait until the memory budget has room for the file's largest page."""
        scale = self._task.settings.scale
        growth = (_LARGEST_AUTO_SCALE if scale == "auto" else scale) ** 2
        task, settings = self._task, self._task.settings
        has_labels = (
            task.measure or task.labels or task.join_3d or settings.split or settings.filters_size
        )
        extra = _MODEL_BYTES_PER_PIXEL * (settings.model.channel_count if settings.model else 0)
        work = int(
            growth * (_METHOD_BYTES_PER_PIXEL + extra + has_labels * _LABELS_BYTES_PER_PIXEL)
        )
        return self._resources.admit(
            max(
                f.width * f.height * (f.bytes_per_pixel * (1 + len(f.siblings)) + work)
                for f in frames
            )
        )

    def _writer(self) -> AtomicWriter:
        task = self._task
        inputs = (
            p if p == STREAM else task.locate(p) for p in (self._job.source, *self._job.guarded)
        )
        earlier = self._earlier
        # An error report does not say with which settings its outputs were made.
        continues = earlier and (earlier["status"] != "ok" or has_same_settings(earlier, task))
        return AtomicWriter(
            self._report_path,
            inputs,
            overwrite=task.overwrite,
            durable=task.durable,
            earlier=records(earlier),
            run=task.run,
            keep_edits=task.resume and bool(continues),
        )

    def _commit(self, writer: AtomicWriter, report: Report) -> None:
        with writer.create(self._report_path) as file:
            file.write(encode_json(report, indent=2))
        self._resources.check()
        writer.commit()


def _masks_of(pages: Iterable[Mask], frames: list[Frame], source: BinaryIO) -> Masks:
    return Masks(pages, [f.plane for f in frames], [f.channel_name for f in frames], source)


def _write_labels(file: BinaryIO, pages: Pages, source: BinaryIO) -> None:
    """Write an ImageJ stack if the planes fit one, and otherwise an OME-TIFF."""
    planes = [frame.plane for frame in pages.frames]
    is_imagej = fits_imagej(planes, {(page["height"], page["width"]) for page in pages.reports})
    order = imagej_order(planes) if is_imagej else list(range(len(planes)))
    labels = _masks_of(pages.labels(order), [pages.frames[index] for index in order], source)
    if is_imagej:
        _add_warnings(pages, order, _imagej.write_imagej_labels(file, labels, pages.largest_label))
    else:
        _add_warnings(pages, order, WRITERS["ome-tiff"](file, labels))


def _add_warnings(pages: Pages, order: list[int], found: list[NotKept] | None) -> None:
    for position, message, code in found or ():
        known = pages.reports[order[position]]["warnings"]
        if (warning := {"code": code, "message": message}) not in known:
            known.append(warning)
