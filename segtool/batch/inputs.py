"""Finds the images among files, folders and lists."""

import codecs
import errno
import json
import os
import re
import sys
from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from typing import BinaryIO

from segtool.batch.identity import Identity, file_identity
from segtool.batch.naming import STREAM, Input, possible_stems
from segtool.core.wording import pluralize
from segtool.errors import UsageError
from segtool.files import formats
from segtool.files.signatures import has_signature
from segtool.sinks.report import REPORT_ENDING

_NAMED_EXAMPLES = 3


@dataclass
class Discovery:
    """What a search found. `problems` fail the run, and `notices` do not."""

    inputs: list[Input] = field(default_factory=list)
    passed_over: int = 0  # the number of files that are not images
    passed_over_examples: list[str] = field(default_factory=list)
    problems: list[str] = field(default_factory=list)
    notices: list[str] = field(default_factory=list)


def find_inputs(
    paths: Iterable[str], output_folder: str | None = None, with_ours: bool = True
) -> Discovery:
    """Find the images in `paths`, in a fixed order. A file that is named is always taken."""
    discovery, output = Discovery(), file_identity(output_folder) if output_folder else None
    for path in paths:
        if path != STREAM and formats.is_zarr_image(path):
            path = path.rstrip("/" + os.sep)
            path = os.path.abspath(path) if os.path.basename(path) in (".", "..") else path
            discovery.inputs.append(Input(path, len(path) - len(os.path.basename(path))))
        elif path != STREAM and os.path.isdir(path):
            start, images = len(os.path.join(path, "")), list(_walk(path, output, discovery))
            images = images if with_ours else _not_ours(images, path, discovery)
            discovery.inputs += (Input(each, start) for each in images)
        else:
            discovery.inputs.append(Input(path, len(path) - len(os.path.basename(path))))
    return discovery


def require_images(discovery: Discovery, paths: list[str]) -> None:
    if any(item.path == STREAM or os.path.lexists(item.path) for item in discovery.inputs):
        return
    if discovery.inputs:
        raise UsageError(f"{discovery.inputs[0].path}: no such file or folder; check the path")
    reasons = [*discovery.problems]
    if discovery.passed_over:
        example = discovery.passed_over_examples[0]
        reasons.append(f"files passed over: {discovery.passed_over}, such as {example}")
    raise UsageError(
        "; ".join([f"no images found in {', '.join(paths[:3]) or 'the list'}", *reasons])
    )


def _walk(root: str, output: Identity | None, discovery: Discovery) -> Iterator[str]:
    """Yield the images below a folder, and record in `discovery` what was passed over."""
    in_place = file_identity(root) == output
    pending: list[tuple[str, tuple[Identity | None, ...]]] = [(root, ())]
    while pending:
        folder, above = pending.pop()
        identity = file_identity(folder)
        if identity in above:
            discovery.notices.append(
                f"{folder}: this link loops back to a folder above it, and was passed over"
            )
            continue
        if above and identity == output:
            continue
        try:
            names = sorted(name for name in os.listdir(folder) if not name.startswith("."))
        except OSError as error:
            discovery.problems.append(
                f"{folder}: the folder cannot be read ({error.strerror}); check its permissions"
            )
            continue
        folders = []
        for path in (os.path.join(folder, name) for name in names):
            if os.path.isdir(path):
                if formats.is_zarr_image(path):
                    yield path
                else:
                    folders.append((path, (*above, identity)))
            elif _is_image(path, discovery) and not (in_place and has_signature(path)):
                yield path
            else:
                discovery.passed_over += 1
                if discovery.passed_over <= _NAMED_EXAMPLES:
                    discovery.passed_over_examples.append(path)
        pending += reversed(folders)


def _not_ours(images: list[str], root: str, discovery: Discovery) -> list[str]:
    """Leave out segtool's own outputs, unless the folder has nothing else, as one of masks has."""
    ours = set(filter(has_signature, images))
    folders = set(map(os.path.dirname, ours))
    ours |= {path for path in images if os.path.dirname(path) in folders and _is_listed(path, ours)}
    if not 0 < len(ours) < len(images):
        return images
    discovery.notices.append(
        f"{root}: passed over {pluralize(len(ours), 'file')} that segtool wrote, such as "
        f"{min(ours)}; to read one, name it or its own folder"
    )
    return [path for path in images if path not in ours]


def _is_listed(path: str, signed: set[str]) -> bool:
    """Return whether a report beside it names it as an output. An edit removes the signature."""
    for stem in () if path in signed else possible_stems(path):
        with suppress(OSError, ValueError, LookupError, TypeError):
            if has_signature(stem + REPORT_ENDING):
                with open(stem + REPORT_ENDING, "rb") as file:
                    outputs = json.load(file)["outputs"]
                if os.path.basename(path) in (each["name"] for each in outputs):
                    return True
    return False


def _is_image(path: str, discovery: Discovery) -> bool:
    """Judge a file by its content, or by its name, so that a ruined image is not missed."""
    if os.path.exists(path) and not os.path.isfile(path):
        return False
    if formats.named_like_image(path):
        return True
    try:
        return formats.format_of(formats.read_head(path)) is not None
    except OSError as error:
        if error.errno not in (errno.ENOENT, errno.ELOOP):
            return True  # it may be an image, and reading it will say what is wrong
        discovery.notices.append(f"{path}: this link is broken or loops, and was passed over")
        return False


def read_file_list(source: str) -> list[str]:
    """Read a list of paths, one on each line or separated by NUL, in UTF-8, UTF-16 or UTF-32."""
    try:
        if source == STREAM:
            data = _read_all(sys.stdin.buffer)
        else:
            with open(source, "rb") as file:
                data = _read_all(file)
        text = _decode(data)
    except (OSError, UnicodeError) as error:
        reason = getattr(error, "strerror", None) or error
        raise UsageError(
            f"{source}: the list cannot be read ({reason}); give a text file of paths"
        ) from None
    if "\0" in text:
        return [path for path in text.split("\0") if path.strip("\r\n")]
    return [path for line in re.split(r"\r\n?|\n", text) if (path := _tidy(line))]


def _read_all(file: BinaryIO) -> bytes:
    head = file.read(1 << 16)
    if len(head) == 1 << 16 and not head.strip(b"\0"):  # such as /dev/zero, which never ends
        raise UnicodeError("it holds only zeros")
    return head + file.read()


def _decode(data: bytes) -> str:
    if data.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        return data.decode("utf-32")
    if data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return data.decode("utf-16")
    # `cmd /u` writes no mark. A NUL-separated list never has a NUL in every other byte.
    for encoding, high_bytes in (("utf-16-le", data[1::2]), ("utf-16-be", data[::2])):
        if len(data) > 7 and len(data) % 2 == 0 and high_bytes.count(0) > 0.55 * len(high_bytes):
            return data.decode(encoding)
    # Not os.fsdecode, which raises on Windows for bytes of a code page.
    return data.removeprefix(codecs.BOM_UTF8).decode(sys.getfilesystemencoding(), "surrogateescape")


def _tidy(line: str) -> str:
    """Return the path that a line means: as it is, trimmed, or decoded as Windows wrote it."""
    path = line.strip().strip("\ufeff\x1a").strip('"')
    readings = [line, path, path.replace("\\", "/")]
    with suppress(UnicodeError):  # a list in UTF-16 may hold what the file system's encoding lacks
        raw = readings[-1].encode(sys.getfilesystemencoding(), "surrogateescape")
        readings += (raw.decode(encoding, "replace") for encoding in ("utf-8", "cp1252", "cp850"))
    return next(filter(os.path.lexists, readings), path)
