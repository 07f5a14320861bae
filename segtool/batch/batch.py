"""What a batch is to do. It is plain data, so that it can be sent to another machine."""

import os
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, NamedTuple

from segtool.batch.naming import STREAM
from segtool.config import Config
from segtool.configure import recorded_options
from segtool.files.frame import ReadOptions
from segtool.files.streams import Members
from segtool.methods import find_method
from segtool.sinks import output_endings, page_endings
from segtool.sinks.base import Names


class Job(NamedTuple):
    """One input. Its outputs are named `stem` plus an ending, inside the output folder."""

    source: str
    stem: str
    guarded: tuple[str, ...] = ()  # other inputs that one of those names may lead to
    members: Members | None = None  # with --combine, the files that `source` stands for

    @property
    def files(self) -> list[str]:
        return [each.path for each in self.members.present] if self.members else [self.source]


@dataclass(frozen=True)
class Batch:
    """What all the jobs of one run share."""

    config: Config
    folder: str  # or STREAM
    mask_suffix: str
    run_id: str = field(default_factory=lambda: os.urandom(4).hex())  # marks its temporary files
    home: str = field(default_factory=os.getcwd)  # what relative paths start from

    @cached_property
    def reading(self) -> ReadOptions:
        reading = ReadOptions.of(self.config)
        return replace(reading, max_box_pixels=self.config.max_tiled_pixels)

    @cached_property
    def options(self) -> dict[str, Any]:
        return recorded_options(self.config)

    @cached_property
    def weights(self) -> str | None:
        """The digest of the built-in weights, if the method uses them."""
        digest = find_method(self.config.method).weights
        return digest() if digest and not self.config.model else None

    @property
    def scratch(self) -> str | None:
        """Where large temporary data goes. The system's own folder may be small, or in memory."""
        return None if self.folder == STREAM else self.locate(self.folder)

    def for_job(self, job: Job) -> "Batch":
        """Return the batch with this job's own region and labels, if those come in folders."""
        if self.config.command != "count" or not (self.config.roi or self.config.from_labels):
            return self
        from segtool.files.named_files import with_companions

        own = os.path.splitext(os.path.basename(job.source))[0]
        stems = job.stem, os.path.basename(job.stem), own, own.removesuffix(".ome")
        return replace(self, config=with_companions(self.config, *stems))

    def locate(self, path: str) -> str:
        return os.path.join(self.home, path)

    def readable(self, job: Job) -> str | Members:
        """Return what to open for a job whose input is no stream."""
        return job.members.below(self.home) if job.members else self.locate(job.source)

    def shown(self, path: str) -> str:
        """Return an output's path as the user would type it."""
        return path.removeprefix(os.path.join(self.home, ""))

    def output(self, job: Job, ending: str = "") -> str:
        return os.path.join(self.home, self.folder, job.stem + ending)

    def names(self, job: Job, pages: int) -> Names:
        is_ome = job.stem.lower().endswith(".ome")
        return Names(self.mask_suffix.removeprefix(".ome" * is_ome), pages)

    def outputs(self, job: Job, pages: int) -> list[str]:
        """Return the paths that a job writes, besides its report."""
        return [self.output(job, e) for e in output_endings(self.config, self.names(job, pages))]

    def masks(self, job: Job, pages: int) -> list[str]:
        """Return the path of each page's mask, or of what stands for it."""
        return [self.output(job, e) for e in page_endings(self.config, self.names(job, pages))]
