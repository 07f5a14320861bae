"""Runs one input file: skips it if it is done, feeds its sinks, and records what became of it."""

import os
import sys
from collections.abc import Iterator
from contextlib import suppress
from typing import TYPE_CHECKING, BinaryIO

from segtool.batch.atomic import AtomicWriter, DiskFull, Record, digests_of, write_error
from segtool.batch.batch import Batch, Task
from segtool.batch.destinations import Files, Stream
from segtool.batch.naming import STREAM
from segtool.batch.resources import Resources, Stopped, check_sizes, memory_needed
from segtool.batch.resume import (
    displaced,
    earlier_report,
    has_same_settings,
    is_done,
    leftovers,
    records,
)
from segtool.core.mask_formats import MASK_SUFFIXES
from segtool.core.watching import watched_by
from segtool.errors import SegtoolError, loading_error
from segtool.files.digests import sha256_of
from segtool.files.frame import Frame
from segtool.files.frame_source import FrameSource
from segtool.files.reader import open_frames, open_input
from segtool.files.streams import Readable
from segtool.pipeline.result import Result
from segtool.pipeline.tiling import obstacle, tile_size, wants_tiles
from segtool.sinks.base import Context, Destination, FileResult, Report, page_order
from segtool.sinks.report import REPORT_ENDING, ReportSink, channel_names, encode_json, file_report

if TYPE_CHECKING:
    from segtool.pipeline.tiles.grid import Remote

_LIMITS = ("too-large", "too-many-pages")  # refusals that must not wait for a huge file's hash
_REFUSALS = ("output-exists", "output-is-input")


class NeedsCluster(Exception):
    """The file has tiles, which are to be spread over the cluster."""


class ClusterFailed(SegtoolError):
    """It is no file's fault, and ends the batch."""


def run_task(
    task: Task,
    batch: Batch,
    resources: Resources,
    remote: "Remote | None" = None,
    may_tile: bool = True,
) -> FileResult:
    """Process one file. Any failure ends in its report, and not in an exception.

    Unless it `may_tile`, a file that would be tiled is left alone, and raises NeedsCluster.
    """
    resources.check()
    run = FileRun(task, batch, resources, remote, may_tile)
    try:
        return run.complete()
    except (DiskFull, Stopped, NeedsCluster, ClusterFailed):
        raise
    except SegtoolError as error:
        return run.fail(error)
    except MemoryError:
        message = (
            "there is not enough memory for it; use fewer --jobs, a small --tile-size, a smaller "
            "--level or a larger machine"
        )
        return run.fail(SegtoolError(message, "out-of-memory"))
    except Exception as error:
        message = f"segtool failed on it ({error!r}); please report this, and try another method"
        return run.fail(loading_error(error) or SegtoolError(message, "internal"))


class FileRun:
    def __init__(
        self,
        task: Task,
        batch: Batch,
        resources: Resources,
        remote: "Remote | None" = None,
        may_tile: bool = True,
    ) -> None:
        self._task, self._batch, self._resources = task, batch, resources
        self._remote, self._may_tile = remote, may_tile
        self._config, self._stem = batch.config, batch.output(task)
        self._report_path = self._stem + REPORT_ENDING
        self._earlier = earlier_report(task, batch)
        self._sha256: str | None = None
        self._channels: dict[str, str] = {}

    def complete(self) -> FileResult:
        task, batch = self._task, self._batch.for_task(self._task)
        self._batch, self._config = batch, batch.config
        source: Readable = sys.stdin.buffer if task.source == STREAM else batch.readable(task)
        with open_input(source, batch.reading) as file:
            if self._config.resume and self._earlier and is_done(self._earlier, task, batch):
                self._sha256 = sha256_of(file)
                if self._sha256 == self._earlier["input"]["sha256"]:
                    return self._skipped(self._earlier)
            try:
                with open_frames(file, batch.reading) as frames:
                    check_sizes(frames, self._config)
                    if not self._may_tile and any(tile_size(f.shape, self._config) for f in frames):
                        raise NeedsCluster
                    self._sha256 = self._sha256 or sha256_of(file)
                    self._channels = channel_names(frames)
                    return (self._stream if batch.folder == STREAM else self._write)(frames, file)
            except SegtoolError as error:
                if error.code not in _LIMITS:
                    with suppress(OSError):
                        self._sha256 = self._sha256 or sha256_of(file)
                raise

    def _skipped(self, report: Report) -> FileResult:
        """A report follows an input that has been moved, and so do the batch's tables."""
        before, task = report["input"]["path"], self._task
        files = report["input"].get("files", [before])
        if before == task.source or os.path.lexists(self._batch.locate(files[0])):
            return FileResult(report, self._stem, skipped=True)
        report["input"] |= {"path": task.source} | ({"files": task.files} if task.members else {})
        with self._writer() as writer:
            self._commit(writer, report)
        return FileResult(report, self._stem, skipped=True, earlier_path=before)

    def fail(self, error: SegtoolError) -> FileResult:
        source = self._task.source
        is_absent = error.code == "unreadable" and not os.path.lexists(self._batch.locate(source))
        if (
            is_absent
            and self._batch.target.stem is None
            and source.lower().endswith(tuple(MASK_SUFFIXES))
        ):
            error = SegtoolError(f"{error}, or if it is to be written, use -o {source}", error.code)
        # The earlier masks stay, so what is known of them must stay too.
        report = self._report([], list(records(self._earlier).values()), error)
        # A refusal changes nothing on disk, so the report there is still true.
        is_refusal = error.code in _REFUSALS and (self._earlier or {}).get("status") == "ok"
        if self._batch.folder != STREAM and not is_refusal:
            # The failure is shown in any case, so a report that cannot be written adds nothing.
            with suppress(SegtoolError, OSError), self._writer() as writer:
                self._commit(writer, report)
        return FileResult(report, self._stem)

    def _write(self, frames: list[Frame], file: BinaryIO) -> FileResult:
        task, batch = self._task, self._batch
        masks = batch.masks(task, len(frames))
        with self._writer() as writer:
            for path in (*batch.outputs(task, len(frames)), self._report_path):
                writer.check(path)
            losses = tuple(displaced(self._earlier, task, batch, self._sha256, masks))
            pages = self._feed(frames, file, Files(writer, self._stem, batch.scratch))
            report = self._report(pages.reports, list(writer.records))
            if others := leftovers(self._earlier, writer.records, os.path.dirname(self._stem)):
                report["earlier_outputs"] = others
            self._commit(writer, report)
        notices = [f"{task.source}: {hint}" for hint in sorted(pages.hints)]
        name = obstacle(self._config) if self._config.tile_size else None
        if name and any(wants_tiles(frame.shape, self._config) for frame in frames):
            notices.append(
                f"{task.source}: {name} cannot work in tiles, so it was read whole; to save "
                "memory, read a smaller --level"
            )
        notices += [f"{batch.shown(path)} has been edited, and was kept" for path in writer.kept]
        is_pdf_to_pdf = (
            self._config.format == "pdf" and not batch.target.joined and frames[0].pdf_page
        )
        sizes = (file.seek(0, 2), report["outputs"][0]["bytes"]) if is_pdf_to_pdf else None
        return FileResult(
            report, self._stem, notices=tuple(notices), pdf_sizes=sizes, losses=losses
        )

    def _stream(self, frames: list[Frame], file: BinaryIO) -> FileResult:
        if len(frames) > 1 and self._config.format == "png":
            message = f"it has {len(frames)} pages and a PNG holds one; add --format tiff or pdf"
            raise SegtoolError(message, "multi-page")
        pages = self._feed(frames, file, stream := Stream())
        return FileResult(self._report(pages.reports, []), content=stream.content.getvalue())

    def _feed(self, frames: list[Frame], file: BinaryIO, destination: Destination) -> ReportSink:
        """Give the result of each page to every sink, and return the one for the report."""
        config, names = self._config, self._batch.names(self._task, len(frames))
        context = Context(config, names, frames, file, destination)
        job = self._batch.job
        kinds = job.file_sinks()[: 1 if self._batch.folder == STREAM else None]
        threads = self._resources.threads_for(frames, job, config)
        with (
            self._resources.admit(memory_needed(frames, job, config, threads), threads),
            watched_by(self._watch),
        ):
            try:
                sinks = [kind(context) for kind in kinds if kind.endings(config, names)]
                report = ReportSink(context, job.page_endings(config, names))
                for result in self._results(frames, destination.scratch):
                    for sink in sinks:
                        sink.add(result)
                    report.add(result)
                    del result  # or two pages would be in memory at once
                report.close([loss for sink in sinks for loss in sink.close()])
            except OSError as error:
                path = self._batch.masks(self._task, len(frames))[0]
                raise loading_error(error) or write_error(path, error) from error
        return report

    def _watch(self, title: str, done: int, total: int) -> None:
        self._resources.check()
        if self._resources.on_tiles:
            self._resources.on_tiles(self._task.source, title, done, total)

    def _results(self, frames: list[Frame], scratch: str | None) -> Iterator[Result]:
        try:
            # Numba loads only here, so that a refused file or a finished batch takes no time.
            from segtool.pipeline.planes import process

            order, check = page_order(self._config, frames), self._resources.check
            yield from process(
                FrameSource(frames),
                self._batch.job.steps(),
                self._config,
                order,
                scratch,
                check,
                self._remote,
            )
        except OSError as error:
            if isinstance(full := write_error(str(scratch), error), DiskFull):
                raise full from error
            message = f"the system failed while it was segmented ({error}); run it again"
            raise loading_error(error) or SegtoolError(message, "system-error") from error

    def _report(
        self, pages: list[Report], outputs: list[Record], error: SegtoolError | None = None
    ) -> Report:
        batch, source = self._batch, {"path": self._task.source, "sha256": self._sha256}
        files = {"files": self._task.files} if self._task.members else {}
        return file_report(
            self._config, batch.options, batch.weights, source | files, pages, outputs,
            error, None if error else self._channels,
        )  # fmt: skip

    def _writer(self) -> AtomicWriter:
        batch, config, earlier = self._batch, self._config, self._earlier
        named = (getattr(getattr(config, field), "path", "") for field in batch.job.openers())
        read = *self._task.files, *self._task.guarded, *filter(os.path.isfile, named)
        inputs = (path if path == STREAM else batch.locate(path) for path in read)
        # An error report does not say with which settings its outputs were made.
        continues = earlier and (earlier["status"] != "ok" or has_same_settings(earlier, batch))
        return AtomicWriter(
            self._report_path,
            inputs,
            overwrite=config.overwrite,
            durable=config.durable,
            earlier=records(earlier),
            run=batch.run_id,
            keep_edits=config.resume and bool(continues),
            columns=batch.job.columns(config),
        )

    def _commit(self, writer: AtomicWriter, report: Report) -> None:
        # A single new mask is known by its signature, so it is spared the interim report.
        is_needed = len(writer.records) > (not os.path.lexists(self._report_path))
        interim = self._interim_report(writer.records) if is_needed else None
        with writer.create(self._report_path) as file:
            file.write(encode_json(report, indent=2))
        self._resources.check()
        writer.commit(interim)

    def _interim_report(self, written: list[Record]) -> bytes:
        known = records(self._earlier)
        for record in written:
            old = set(digests_of(known.get(record["name"]))) - {record["sha256"]}
            known[record["name"]] = record | ({"replaces": sorted(old)} if old else {})
        message = "the run ended while its outputs were being renamed; run again with --resume"
        error = SegtoolError(message, "interrupted")
        return encode_json(self._report([], list(known.values()), error), indent=2)
