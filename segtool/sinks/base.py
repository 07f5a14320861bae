"""What every sink is, and what it is given to write to."""

from collections.abc import Callable, Sequence
from importlib.resources import files
from typing import Any, BinaryIO, NamedTuple, Protocol

from segtool.files.frame import Frame
from segtool.files.writers.base import NotKept
from segtool.files.writers.tiff.stack_axes import imagej_order
from segtool.options.config import Config
from segtool.pipeline.result import Result

Report = dict[str, Any]


class Names(NamedTuple):
    """What the names of one file's outputs depend on."""

    mask_suffix: str
    pages: int

    @property
    def page_numbers(self) -> list[str]:
        """What tells the outputs of the pages apart, where each has its own."""
        return [f"-{number:04}" for number in range(1, self.pages + 1)] if self.pages > 1 else [""]


class Destination(Protocol):
    """Where the outputs of one file go. None of them appears before all are complete."""

    @property
    def scratch(self) -> str | None:
        """The folder for large temporary data."""

    def name(self, ending: str) -> str: ...

    def open(self, ending: str) -> BinaryIO: ...

    def finish(self, file: BinaryIO, recorded: bool = True) -> None:
        """Close a file that is complete. Unless it is `recorded`, the report leaves it out."""


class Context(NamedTuple):
    """All that a file's sinks know before the first result."""

    config: Any  # of the job's own type
    names: Names
    frames: Sequence[Frame]
    input: BinaryIO
    destination: Destination


class FileSink:
    """Writes some outputs of one input file."""

    def __init__(self, context: Context) -> None:
        self._context, self._destination = context, context.destination
        self._endings = self.endings(context.config, context.names)

    @staticmethod
    def endings(config: Any, names: Names) -> list[str]:
        """Return the endings of the files that it writes. With none, it is not used."""
        raise NotImplementedError

    def add(self, result: Result) -> None:
        raise NotImplementedError

    def close(self) -> list[NotKept]:
        """Finish its files, and return what they could not hold."""
        return []

    def _write(self, ending: str, content: bytes, recorded: bool = True) -> None:
        file = self._destination.open(ending)
        file.write(content)
        self._destination.finish(file, recorded)


class FileResult(NamedTuple):
    """What became of one input file.

    Attributes
    ----------
    report : dict
        Its report. ``report["status"]`` is "ok" or "error".
    stem : str
        The path of its outputs, without their endings.
    skipped : bool
        Whether ``resume`` found it done already.
    notices : tuple of str
        Remarks on the folder as it was, or advice, which are no part of the report.
    """

    report: Report
    stem: str = ""
    skipped: bool = False
    notices: tuple[str, ...] = ()
    content: bytes = b""  # the mask, if it is for standard output
    pdf_sizes: tuple[int, int] | None = None  # in bytes, before and after
    problems: tuple[str, ...] = ()  # why it is missing from an output of the whole batch
    losses: tuple[str, ...] = ()  # warnings that even -q shows
    earlier_path: str = ""  # of its input, if that has moved since it was done


class BatchSink(Protocol):
    def add(self, done: FileResult) -> None: ...

    def close(self) -> list[str] | None:
        """Finish the file, and return any warnings about the batch as a whole."""


MakeSink = Callable[[BinaryIO], BatchSink]


def page_order(config: Config, frames: Sequence[Frame]) -> list[int]:
    """Return the indices of the pages in the order in which their masks are written."""
    if config.format == "imagej":
        return imagej_order([frame.plane for frame in frames])
    return list(range(len(frames)))


def page_style() -> str:
    """Return the style sheet of the pages for checking a batch."""
    return files("segtool.sinks").joinpath("page.css").read_text("utf-8")
