"""Gives each input its task: its name, its shard, and the files that it must not touch."""

import hashlib
import os
from collections import defaultdict
from contextlib import suppress
from functools import cache, partial
from itertools import chain

from segtool.batch.batch import Batch, Task
from segtool.batch.identity import Identity, file_identity, names_of, resolved
from segtool.batch.naming import (
    STREAM,
    Input,
    name_key,
    output_stems,
    possible_stems,
)
from segtool.errors import SegtoolError, UsageError
from segtool.files.reader import open_frames, open_input
from segtool.sinks.base import Names


def without_repeats(inputs: list[Input]) -> list[Input]:
    seen: set[str] = set()
    kept = []
    for item in inputs:
        # Through a link, `..` leads elsewhere than it seems to.
        folder, name = os.path.split(item.path)
        folder = os.path.realpath(folder) if os.pardir in folder else folder
        if (path := os.path.abspath(os.path.join(folder, name))) not in seen:
            seen.add(path)
            kept.append(item)
    return kept


def assign_tasks(
    inputs: list[Input], batch: Batch, stem: str | None, read: list[str]
) -> list[Task]:
    """Give each input a task with an output name of its own, and keep those of one shard.

    `stem` is the name of a single output. No file that is `read` may be replaced.
    """
    if len(inputs) > 1 and (stem is not None or batch.folder == STREAM):
        raise UsageError(f"-o names one file, but there are {len(inputs)} inputs; give -o a folder")
    has_pages = partial(_gives_numbered_files, batch=batch)
    wanted = {".ome": batch.config.format == "ome-tiff", ".labels": batch.config.labels}
    infixes = tuple(infix for infix in wanted if wanted[infix])
    stems = [stem] if stem is not None else output_stems(inputs, has_pages, infixes)
    shard = batch.config.shard
    guarded = {} if batch.folder == STREAM else _inputs_among_outputs(read, stems, batch.folder)
    return [
        Task(item.path, name, guarded.get(name_key(name), ()), item.members)
        for item, name in zip(inputs, stems, strict=True)
        if shard is None or shard_of(name, shard[1]) == shard[0]
    ]


def shard_of(stem: str, shards: int) -> int:
    """Return an output's shard, from 1. It is the same on every machine and in every release."""
    digest = hashlib.sha256(stem.replace(os.sep, "/").encode("utf-8", "surrogateescape")).digest()
    return int.from_bytes(digest[:8]) % shards + 1


def _gives_numbered_files(path: str, batch: Batch) -> bool:
    if batch.config.combine and path.endswith(batch.config.combine.text):
        return True
    one, two = (batch.job.endings(batch.config, Names(batch.target.suffix, n)) for n in (1, 2))
    is_paged = one != two
    if is_paged and (os.path.isfile(path) or os.path.isdir(path)):
        with (
            suppress(SegtoolError),
            open_input(path, batch.reading) as file,
            open_frames(file, batch.reading) as frames,
        ):
            return len(frames) > 1
    return False


def _inputs_among_outputs(
    paths: list[str], stems: list[str], folder: str
) -> dict[str, tuple[str, ...]]:
    """Find, for each stem, the inputs that its outputs might replace. The writer checks them.

    A task carries only these few, since a million inputs cannot be sent along with each.
    """
    homes: dict[Identity | None, list[str]] = defaultdict(list)
    for inner in set(map(os.path.dirname, stems)):
        homes[file_identity(os.path.join(folder, inner) or ".")].append(inner)
    homes.pop(None, None)
    found: dict[str, dict[str, None]] = defaultdict(dict)

    def guard(inner: str, name: str, path: str) -> None:
        for stem in possible_stems(name_key(os.path.join(inner, name))):
            found[stem][path] = None

    # From the inputs' side, which needs no folder to be listed.
    folder_identity, identities = cache(file_identity), set()
    for path in paths if homes else []:
        identities.add(file_identity(path))
        for name in names_of(path):
            for inner in homes.get(folder_identity(os.path.dirname(name) or "."), []):
                guard(inner, os.path.basename(name), path)
    # From the outputs' side, for links to inputs that lie elsewhere.
    identities.discard(None)
    for inner in chain.from_iterable(homes.values()):
        with suppress(OSError), os.scandir(resolved(os.path.join(folder, inner) or ".")) as entries:
            for entry in entries:
                if file_identity(entry.path) in identities:
                    guard(inner, entry.name, entry.path)
    return {stem: tuple(guarded) for stem, guarded in found.items()}
