"""Settles the jobs of a batch: their names, their shard, and which files they must not touch."""

import hashlib
import os
from collections import defaultdict
from collections.abc import Iterable
from contextlib import suppress

from segtool.batch.inputs import Input, Survey, file_identity
from segtool.batch.naming import name_key, output_stems, possible_stems
from segtool.batch.task import STREAM, Job, Task
from segtool.errors import SegtoolError, UsageError
from segtool.files.formats import MASK_SUFFIXES, named_like_image

SUFFIXES = {"png": ".png", "tiff": ".tif", "pbm": ".pbm", "pdf": ".pdf"}
MULTI_PAGE = ("tiff", "pdf")


def read_destination(output: str, chosen_format: str | None) -> tuple[str, str | None, str, str]:
    """`-o` and `--format` as (folder, the stem of a named file, format, suffix)."""
    if output == STREAM or os.path.isdir(output) or not named_like_image(output):
        return output or ".", None, chosen_format or "png", SUFFIXES[chosen_format or "png"]
    folder, name = os.path.split(output)
    stem, suffix = os.path.splitext(name)
    named_format = MASK_SUFFIXES.get(suffix.lower())
    if named_format is None:
        raise UsageError(
            f"{output}: masks are not written as {suffix}; use {', '.join(SUFFIXES.values())}"
        )
    if chosen_format not in (None, named_format):
        raise UsageError(f"{output} contradicts --format {chosen_format}; leave one of them out")
    return folder, stem, named_format, suffix


def require_images(survey: Survey, paths: list[str]) -> None:
    if any(item.path == STREAM or os.path.lexists(item.path) for item in survey.inputs):
        return
    if survey.inputs:
        raise UsageError(f"{survey.inputs[0].path}: no such file or folder; check the path")
    reasons = survey.problems + [f"files passed over: {survey.passed_over}"] * bool(
        survey.passed_over
    )
    raise UsageError(
        "; ".join([f"no images found in {', '.join(paths[:3]) or 'the list'}", *reasons])
    )


def without_repeats(inputs: list[Input]) -> list[Input]:
    seen: set[str] = set()
    kept = []
    for item in inputs:
        if (path := os.path.abspath(item.path)) not in seen:
            seen.add(path)
            kept.append(item)
    return kept


def plan_jobs(
    inputs: list[Input],
    task: Task,
    stem: str | None,
    shard: tuple[int, int] | None,
    also_read: Iterable[str],
) -> list[Job]:
    """`stem` is the name given to a lone output; `also_read` are files that are read besides."""
    if len(inputs) > 1 and (stem is not None or task.folder == STREAM):
        raise UsageError(f"-o names one file, but there are {len(inputs)} inputs; give -o a folder")
    stems = (
        [stem]
        if stem is not None
        else output_stems(inputs, lambda path: _gives_numbered_files(path, task))
    )
    guarded = (
        {}
        if task.folder == STREAM
        else _inputs_among_outputs(inputs, also_read, stems, task.folder)
    )
    return [
        Job(item.path, name, guarded[name_key(name)])
        if name_key(name) in guarded
        else Job(item.path, name)
        for item, name in zip(inputs, stems, strict=True)
        if shard is None or shard_of(name, shard[1]) == shard[0]
    ]


def shard_of(stem: str, shards: int) -> int:
    """From 1. The same on every machine, and for every release."""
    digest = hashlib.sha256(stem.replace(os.sep, "/").encode("utf-8", "surrogateescape")).digest()
    return int.from_bytes(digest[:8]) % shards + 1


def _gives_numbered_files(path: str, task: Task) -> bool:
    from segtool.files.reader import open_frames, open_source

    if (task.format not in MULTI_PAGE or task.explain) and os.path.isfile(path):
        with (
            suppress(SegtoolError),
            open_source(path) as file,
            open_frames(file, task.reading) as frames,
        ):
            return len(frames) > 1
    return False


def _inputs_among_outputs(
    inputs: list[Input], also_read: Iterable[str], stems: list[str], folder: str
) -> dict[str, frozenset[str]]:
    """For each stem, the files that it could be written to and that are inputs, links included."""
    if not os.path.isdir(folder or "."):
        return {}
    identities = {file_identity(item.path) for item in inputs} | set(map(file_identity, also_read))
    if any(item.path == STREAM for item in inputs):
        identities.add(file_identity("/dev/stdin"))
    identities.discard(None)
    found = defaultdict(set)
    for inner in set(map(os.path.dirname, stems)):
        with suppress(OSError), os.scandir(os.path.join(folder, inner) or ".") as entries:
            for entry in entries:
                if file_identity(entry.path) in identities:
                    for stem in possible_stems(name_key(os.path.join(inner, entry.name))):
                        found[stem].add(name_key(entry.name))
    return {stem: frozenset(names) for stem, names in found.items()}
