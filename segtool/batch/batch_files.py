"""The tables of a whole batch. No report vouches for them, so their edits are guarded here."""

import hashlib
import os
import tempfile
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from segtool.batch.atomic import AtomicWriter, edited_error, file_state
from segtool.batch.batch import Batch, Task
from segtool.batch.resume import earlier_report
from segtool.batch.stamps import read_stamp
from segtool.core.wording import first_few
from segtool.errors import SegtoolError
from segtool.files.digests import sha256_at
from segtool.files.signatures import has_signature, looks_untouched
from segtool.files.tables import read_rows
from segtool.sinks.base import BatchSink, FileResult, MakeSink
from segtool.sinks.csv_writer import as_text

_NAMED = 3  # inputs in one message


class BatchFile:
    """An output of the whole batch. In a table, the first column names each row's input.

    Creating it raises an error if the file must not be replaced. Under `--resume` an edited table
    is kept, as any other output is.
    """

    def __init__(
        self, path: str, make_sink: MakeSink, batch: Batch, tasks: list[Task], read: Iterable[str]
    ) -> None:
        self.path, self._make_sink, self._batch, self._tasks = path, make_sink, batch, tasks
        self._writer = AtomicWriter(path, read, overwrite=True, durable=batch.config.durable)
        self._writer.check(path)
        self._state = file_state(path) if os.path.lexists(path) else None
        self.is_kept = bool(self._state) and not batch.config.overwrite and self._is_edited()
        if self.is_kept and not batch.config.resume:
            raise edited_error(path)
        self.warnings: list[str] = []
        self._is_behind = False
        self._moved: set[str] = set()  # the earlier paths of inputs
        folder, name = os.path.split(path)
        self._behind = Path(folder, f".{name}.behind")  # it exists while a kept file lacks results

    def note(self, done: FileResult) -> None:
        if done.earlier_path:
            self._moved.add(as_text(done.earlier_path))
        if self.is_kept and not (done.skipped or done.report["error"]):
            self._is_behind = True
            with suppress(OSError):
                self._behind.touch()

    @property
    def is_behind(self) -> bool:
        return self._is_behind or self._behind.exists()

    @contextmanager
    def sink(self) -> Iterator[BatchSink]:
        """Yield its sink. The file appears if the block ends well."""
        with self._writer.single_file(self._check_again) as file:
            yield (sink := self._make_sink(file))
            self.warnings += sink.close() or []
        with suppress(OSError):
            self._behind.unlink()

    def kept_message(self) -> str:
        lacks = ", so it lacks later results" if self.is_behind else ""
        return (
            f"{self.path} has been edited, and was kept{lacks}; to get a new one, rename it and "
            "run again with --resume"
        )

    def _is_edited(self) -> bool:
        """Raise an error for a file that is not segtool's, or that was renamed to keep it."""
        stamp = read_stamp(self.path)
        if stamp and stamp.sha256 == sha256_at(self.path):
            if stamp.name and stamp.name != os.path.basename(self.path):
                rows = self._others(set())
                raise SegtoolError(
                    f"{self.path} was renamed from {stamp.name}, as if to keep it"
                    f"{f', and has the rows of {rows}' if rows else ''}; choose another name, "
                    "or add --overwrite to replace it",
                    "output-exists",
                )
            return False
        if not stamp and not has_signature(self.path):
            raise edited_error(self.path, is_foreign=True)
        columns = self._batch.job.columns(self._batch.config)
        return bool(stamp) or not (
            looks_untouched(self.path, columns) and self._agrees_with_reports()
        )

    def _agrees_with_reports(self) -> bool:
        """A copy has no digest, and nor has what an editor saved. So the table is made again."""
        if not self.path.endswith(".csv"):
            return True
        names = set()
        with tempfile.NamedTemporaryFile(suffix=".csv") as file, suppress(SegtoolError):
            sink = self._make_sink(file)  # type: ignore[arg-type]
            for task in self._tasks:
                if report := earlier_report(task, self._batch):
                    names.add(as_text(report["input"]["path"]))
                    with suppress(SegtoolError, LookupError):
                        sink.add(FileResult(report, self._batch.output(task)))
            sink.close()
            file.flush()
            return _fingerprint(file.name, names) == _fingerprint(self.path, names)
        return False

    def _check_again(self) -> None:
        """Look at the file once more just before it is replaced, as other runs are locked out."""
        if not os.path.lexists(self.path) or self._batch.config.overwrite:
            return
        others = self._others({as_text(task.source) for task in self._tasks} | self._moved)
        if file_state(self.path) != self._state:
            stamp = read_stamp(self.path)
            if not (stamp and stamp.sha256 == sha256_at(self.path)):
                raise edited_error(self.path, is_foreign=not has_signature(self.path))
            if others:
                raise SegtoolError(
                    f"another run has just written {self.path}, and this one would replace its "
                    f"rows of {others}; run again with --resume and a table of another name",
                    "output-exists",
                )
        if others:
            self.warnings.append(
                f"{self.path} had the rows of {others}, which are not among these inputs, and "
                "has been replaced; to get one table, run on all the inputs with --resume"
            )

    def _others(self, ours: set[str]) -> str:
        """Name the inputs that have rows in the table, apart from `ours`."""
        names: dict[str, None] = {}
        with suppress(OSError, ValueError):
            rows = read_rows(self.path) if self.path.endswith(".csv") else iter(())
            next(rows, None)
            names = dict.fromkeys(row[0] for row in rows if row[0] not in ours)
        return first_few(list(names), _NAMED)


def retire(path: str) -> list[str]:
    """Remove a table that this run no longer writes. If it was edited, return a warning instead."""
    if not has_signature(path):
        return []
    if (stamp := read_stamp(path)) and stamp.sha256 == sha256_at(path):
        with suppress(OSError):
            os.unlink(path)
            return []
    return [f"{path} is from an earlier run with other options, and was kept; rename or delete it"]


def _fingerprint(path: str, names: set[str]) -> int:
    """Return a hash of the rows of these inputs, whatever their order and their empty columns."""
    rows, total = read_rows(path), 0
    header = next(rows)
    for row in rows:
        if row[0] in names:
            cells = sorted(pair for pair in zip(header, row, strict=False) if pair[1])
            total += int.from_bytes(hashlib.sha256(ascii(cells).encode()).digest())
    return total
