"""What a batch is to do. It is plain data, so that it can be sent to another machine."""

import os
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple

from segtool.batch.naming import FIGURE_ENDING, LABELS_ENDING, TABLE_ENDING, page_ending
from segtool.batch.naming import STREAM as STREAM
from segtool.calibration import Calibration
from segtool.files.frame import ReadOptions
from segtool.files.writers import FORMATS
from segtool.methods import find_method
from segtool.methods.settings import Settings


class Job(NamedTuple):
    """One input. Its outputs are named `stem` plus an ending, inside the output folder."""

    source: str
    stem: str
    guarded: tuple[str, ...] = ()  # other inputs that one of those names may lead to


class Outputs(NamedTuple):
    """The paths that a job writes, besides its report."""

    masks: list[str]  # one for each page, and all the same if one file holds them
    figures: list[str]
    table: str | None
    labels: str | None

    def all(self) -> list[str]:
        return list(
            dict.fromkeys(filter(None, [*self.masks, *self.figures, self.table, self.labels]))
        )


@dataclass(frozen=True)
class Task:
    """What is done with every input."""

    method: str
    settings: Settings
    reading: ReadOptions
    folder: str  # or STREAM
    format: str
    suffix: str
    roi: str | None = None
    roi_sha256: str | None = None
    resume: bool = False
    overwrite: bool = False
    explain: bool = False
    timings: bool = False
    whole_stack: bool = False
    measure: bool = False
    labels: bool = False
    join_3d: bool = False
    pixel_size: Calibration | None = None
    batch_table: bool = False  # the files' tables are gathered for --table
    no_text: bool = False
    scans_only: bool = False
    durable: bool = False
    run: str = field(
        default_factory=lambda: os.urandom(4).hex()
    )  # tells its temporary files from others'
    home: str = field(default_factory=os.getcwd)  # what relative paths start from

    @cached_property
    def options(self) -> dict[str, Any]:
        """Every setting that affects the result."""
        reading = {"channel": self.reading.channel, "dpi": self.reading.dpi}
        size = self.pixel_size
        stacks = {
            "whole_stack": self.whole_stack,
            "measure": self.measure,
            "labels": self.labels,
            "3d": self.join_3d,
            "pixel_size": size and "x".join(str(n) for n in size[:3] if n) + str(size.unit),
        }
        later = {
            "level": self.reading.level,
            "image_dpi": self.reading.image_dpi,
            "no_text": self.no_text,
            "scans_only": self.scans_only,
        }
        values = find_method(self.method).option_values(self.settings)
        return values | reading | {"roi": self.roi_sha256, "format": self.format} | stacks | later

    @cached_property
    def weights(self) -> str | None:
        """The digest of the built-in weights, if the method uses them."""
        digest = find_method(self.method).weights
        return digest() if digest and not self.settings.model else None

    def locate(self, path: str) -> str:
        return os.path.join(self.home, path)

    @property
    def scratch_folder(self) -> str | None:
        """Where large temporary data goes. The system's own folder may be small, or in memory."""
        return None if self.folder == STREAM else self.locate(self.folder)

    def output(self, job: Job, ending: str) -> str:
        return os.path.join(self.home, self.folder, job.stem + ending)

    def outputs(self, job: Job, pages: int) -> Outputs:
        endings = [page_ending(number, pages) for number in range(1, pages + 1)]
        is_one_file = FORMATS[self.format].holds_pages
        suffix = (
            self.suffix.removeprefix(".ome") if job.stem.lower().endswith(".ome") else self.suffix
        )
        return Outputs(
            [self.output(job, ("" if is_one_file else ending) + suffix) for ending in endings],
            [self.output(job, ending + FIGURE_ENDING) for ending in endings if self.explain],
            self.output(job, TABLE_ENDING) if self.measure else None,
            self.output(job, LABELS_ENDING) if self.labels else None,
        )

    def shown(self, path: str) -> str:
        """Return an output's path as the user would type it."""
        return path.removeprefix(os.path.join(self.home, ""))


class JobResult(NamedTuple):
    """A finished job. `skipped` means that `--resume` found the report in place."""

    report: dict[str, Any]
    skipped: bool = False
    content: bytes = b""  # the mask, if it is for standard output
    notices: tuple[str, ...] = ()  # about the folder as it was, so no part of the report
    pdf_sizes: tuple[int, int] | None = None  # in bytes, before and after
