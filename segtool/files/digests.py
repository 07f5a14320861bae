"""The SHA-256 of an input or an output."""

import hashlib
import os
from contextlib import suppress
from typing import BinaryIO

from segtool.files.streams import FileSet, Folder

_BLOCK = 1 << 18


def sha256_of(file: BinaryIO) -> str:
    if isinstance(file, Folder):
        return file.sha256()
    if isinstance(file, FileSet):
        members = [(each.place, each.channel_name, sha256_at(each.path)) for each in file.members]
        return hashlib.sha256(ascii((members, len(file.missing))).encode()).hexdigest()
    digest, place = hashlib.sha256(), file.tell()
    file.seek(0)
    while block := file.read(_BLOCK):
        digest.update(block)
    file.seek(place)
    return digest.hexdigest()


def sha256_at(path: str) -> str | None:
    with suppress(OSError), Folder(path) if os.path.isdir(path) else open(path, "rb") as file:
        return sha256_of(file)
    return None
