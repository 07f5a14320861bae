"""What a batch is to do. It is plain data, so that it can be sent to another machine."""

import os
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from segtool.files.frame import Reading

STREAM = "-"  # standard input, or standard output


class Job(NamedTuple):
    """One input. Its outputs are named `stem` plus an ending, inside the output folder."""

    source: str
    stem: str
    guarded: frozenset[str] = frozenset()  # files there that are inputs, by `name_key`


@dataclass(frozen=True)
class Task:
    """What is done with every input."""

    method: str
    settings: dict[str, Any]
    reading: Reading
    folder: str  # or STREAM
    format: str
    suffix: str
    roi: str | None = None
    roi_sha256: str | None = None
    resume: bool = False
    overwrite: bool = False
    explain: bool = False
    timings: bool = False
    home: str = field(default_factory=os.getcwd)  # what relative paths start from

    @property
    def options(self) -> dict[str, Any]:
        """Every setting that affects the result."""
        reading = {"channel": self.reading.channel, "dpi": self.reading.dpi}
        return self.settings | reading | {"roi": self.roi_sha256, "format": self.format}

    def locate(self, path: str) -> str:
        return os.path.join(self.home, path)

    def output(self, job: Job, ending: str) -> str:
        return os.path.join(self.home, self.folder, job.stem + ending)

    def shown(self, path: str) -> str:
        """An output's path as the user would type it."""
        return path.removeprefix(os.path.join(self.home, ""))


class Done(NamedTuple):
    """A finished job. `skipped` means that `--resume` found the report in place."""

    report: dict[str, Any]
    skipped: bool = False
    content: bytes = b""  # the mask, if it is for standard output
