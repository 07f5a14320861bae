"""What a job is. The batch is handed one, and knows no job by name.

Help imports the jobs, so their methods import what is heavy only when they are called.
"""

from __future__ import annotations

import os
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Generic, NamedTuple, TypeVar

from segtool.options.config import Config
from segtool.options.option import Option

if TYPE_CHECKING:
    from segtool.batch.naming import Input
    from segtool.files.named_files import Opener
    from segtool.pipeline.planes import Steps
    from segtool.sinks.base import FileResult, FileSink, MakeSink, Names, Report

C = TypeVar("C", bound=Config)


class Target(NamedTuple):
    """What `-o` means."""

    folder: str  # or STREAM
    stem: str | None = None  # of a file that is named
    suffix: str = ""  # of its masks
    joined: str | None = None  # the file into which the folder's outputs are joined


class Folder(NamedTuple):
    """Where the outputs of a whole batch go."""

    shown: str  # as the user gave it
    located: str | None  # absolute; None for standard output
    problems: list[str]  # of the search for inputs, which may have hidden some

    def path(self, name: str, config: Config) -> str:
        """Return the path of one of them. Shards share a folder, so each has names of its own."""
        stem, suffix = os.path.splitext(name)
        shard = ".shard-{}-of-{}".format(*config.shard) if config.shard else ""
        return os.path.join(self.shown, stem + shard + suffix)


class Job(Generic[C]):
    """The options, the steps, the sinks and the naming of one command."""

    config_type: type[C]
    summary = manual = ""  # for the list of commands, and for its own help
    examples: tuple[str, ...] = ()
    method_flags: tuple[Option, ...] = ()  # options of other methods than its default one
    streamed_suffix = ""  # of a joined output, which `-o -` sends on once it is whole
    bytes_per_pixel = 0  # what its steps need on top of the shared ones

    def steps(self) -> Steps:
        raise NotImplementedError

    def file_sinks(self) -> Sequence[type[FileSink]]:
        """Return the sinks of one file, in the order in which its report lists their outputs."""
        raise NotImplementedError

    def batch_sinks(self, config: C, folder: Folder) -> Iterator[tuple[str, MakeSink]]:
        """Yield the path and the sink of each output of the batch. The last is closed first."""
        raise NotImplementedError

    def target(self, config: C) -> tuple[C, Target]:
        """Check the outputs that the options ask for, and settle where they go."""
        raise NotImplementedError

    def describe(self, report: Report) -> str:
        """Return a file's result in a line for the console."""
        raise NotImplementedError

    def remarks(self, report: Report, config: C) -> list[str]:
        """Return what the console must say of a file even if it is one of many."""
        return []

    def weights(self, config: C) -> list[Path]:
        """Return the files of those of its own networks that it runs."""
        return []

    def columns(self, config: C) -> list[str]:
        """Return the names of the columns that its tables have beyond those of `--measure`."""
        return []

    def openers(self) -> Mapping[str, Opener]:
        """Return how to open the options that name files, by their fields."""
        return {}

    def arranged(self, inputs: list[Input], typed: Sequence[str], config: C) -> list[Input]:
        """Return the inputs in the order of the work. The user has `typed` some paths."""
        return inputs

    def check_inputs(self, inputs: list[Input], config: C) -> None:
        """Raise an error if the options do not suit these inputs."""

    def optional_tables(self) -> tuple[str, ...]:
        """Return the names of the batch's tables that only some options write."""
        return ()

    def as_edited(self, done: FileResult, config: C) -> Report:
        """Return a report for the console, with the numbers that the file's own table has now."""
        return done.report

    def planes_at_once(self, planes: int, config: C) -> int:
        """Return how many of a file's planes may be in memory together."""
        return 1

    def endings(self, config: C, names: Names) -> list[str]:
        """Return what follows the stem in the name of each output of a file but its report."""
        return [*{end: 0 for sink in self.file_sinks() for end in sink.endings(config, names)}]

    def page_endings(self, config: C, names: Names) -> list[str]:
        """Return the ending of the output that a report names for each page."""
        endings = self.file_sinks()[0].endings(config, names)
        return endings if len(endings) == names.pages else endings * names.pages
