"""Remembers which inputs a book was made of, so that a run on others does not replace it."""

import hashlib
import json
import os
from contextlib import suppress
from pathlib import Path
from typing import BinaryIO

from segtool.core.wording import first_few
from segtool.errors import SegtoolError
from segtool.files.digests import sha256_at
from segtool.files.signatures import has_signature

_RECORD = ".book"  # in the folder of its pages
Sources = dict[str, str]  # the digest of each input, by its path


def write_record(folder: str, sources: Sources) -> None:
    with suppress(OSError):
        Path(folder, _RECORD).write_text(json.dumps(sources))


def read_record(book: str, folder: str) -> Sources:
    """Release 0.5 left no record, but the reports that are older than its book tell as much."""
    sources: Sources = {}
    if not has_signature(book):
        return sources
    with suppress(OSError, ValueError, TypeError):
        return dict(json.loads(Path(folder, _RECORD).read_bytes()))
    for path in filter(has_signature, map(str, Path(folder).rglob("*.json"))):
        with suppress(OSError, ValueError, LookupError, TypeError):
            if os.path.getmtime(path) <= os.path.getmtime(book):
                given = json.loads(Path(path).read_bytes())["input"]
                sources[given["path"]] = given["sha256"]
    return sources


def check_inputs(book: str, folder: str, paths: list[str]) -> None:
    """A page may be scanned again, moved or deleted, as long as some of the book is the same."""
    earlier, now = read_record(book, folder), set(map(os.path.abspath, paths))
    if lacking := [path for path in earlier if os.path.abspath(path) not in now]:
        digests = set(map(sha256_at, paths))
        lacking = [path for path in lacking if earlier[path] not in digests]
    if lacking and (len(lacking) == len(earlier) or any(map(os.path.lexists, lacking))):
        raise _refusal(
            book, f"the pages of {first_few(lacking, 3)}, which are not among these inputs"
        )


def check_pages(book: str, new: BinaryIO) -> None:
    """With no record of the old book, the new one must have all its images."""
    if has_signature(book):
        with open(book, "rb") as old:
            if not _images(old) <= _images(new):
                raise _refusal(book, "other pages")


def _images(file: BinaryIO) -> set[bytes]:
    import pikepdf

    file.seek(0)
    with pikepdf.open(file) as document:
        streams = (each for each in document.objects if isinstance(each, pikepdf.Stream))
        return {hashlib.sha256(s.read_raw_bytes()).digest() for s in streams if "/Width" in s}


def _refusal(book: str, what: str) -> SegtoolError:
    message = f"{book} has {what}; choose another output, or add --overwrite to replace it"
    return SegtoolError(message, "output-exists")
