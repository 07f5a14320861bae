"""What a batch is to do. It is plain data, so that it can be sent to another machine."""

import os
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, NamedTuple

from segtool.batch.job import Job, Target
from segtool.batch.naming import STREAM
from segtool.files.frame import ReadOptions
from segtool.files.named_files import with_companions
from segtool.files.streams import Members
from segtool.methods import find_method
from segtool.options.config import Config
from segtool.settings.configure import recorded_options
from segtool.sinks.base import Names


class Task(NamedTuple):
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
    """What all the tasks of one run share."""

    job: Job
    config: Config
    target: Target
    run_id: str = field(default_factory=lambda: os.urandom(4).hex())  # marks its temporary files
    home: str = field(default_factory=os.getcwd)  # what relative paths start from

    @property
    def folder(self) -> str:
        return self.target.folder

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
        return digest(*self.job.weights(self.config)) if digest and not self.config.model else None

    @property
    def scratch(self) -> str | None:
        """Where large temporary data goes. The system's own folder may be small, or in memory."""
        return None if self.folder == STREAM else self.locate(self.folder)

    def for_task(self, task: Task) -> "Batch":
        """Return the batch with this task's own files, for the options that name folders."""
        own = os.path.splitext(os.path.basename(task.source))[0]
        stems = task.stem, os.path.basename(task.stem), own, own.removesuffix(".ome")
        config = with_companions(self.config, self.job.openers(), *stems)
        return self if config is self.config else replace(self, config=config)

    def locate(self, path: str) -> str:
        return os.path.join(self.home, path)

    def readable(self, task: Task) -> str | Members:
        """Return what to open for a task whose input is no stream."""
        return task.members.below(self.home) if task.members else self.locate(task.source)

    def shown(self, path: str) -> str:
        """Return an output's path as the user would type it."""
        return path.removeprefix(os.path.join(self.home, ""))

    def output(self, task: Task, ending: str = "") -> str:
        return os.path.join(self.home, self.folder, task.stem + ending)

    def names(self, task: Task, pages: int) -> Names:
        suffix, is_ome = self.target.suffix, task.stem.lower().endswith(".ome")
        return Names(suffix.removeprefix(".ome") if is_ome else suffix, pages)

    def outputs(self, task: Task, pages: int) -> list[str]:
        """Return the paths that a task writes, besides its report."""
        return [
            self.output(task, e) for e in self.job.endings(self.config, self.names(task, pages))
        ]

    def masks(self, task: Task, pages: int) -> list[str]:
        """Return the path of each page's mask, or of what stands for it."""
        return [
            self.output(task, e)
            for e in self.job.page_endings(self.config, self.names(task, pages))
        ]
