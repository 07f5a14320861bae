"""`--combine`: reads several files as the planes of one image."""

import threading
from collections import OrderedDict
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager
from dataclasses import replace
from functools import partial

import numpy as np

from segtool.core.source import Box, Place
from segtool.errors import SegtoolError
from segtool.files.frame import Frame, ReadOptions
from segtool.files.frame_source import as_file_errors
from segtool.files.streams import FileSet, Member

Opener = Callable[[str, ReadOptions], AbstractContextManager[list[Frame]]]
_MOST_OPEN = 16  # files


class _OpenFiles:
    """Keeps the latest few files open, since each may be a stack that is slow to open."""

    def __init__(self, open_file: Opener, reading: ReadOptions) -> None:
        self._open_file, self._reading = open_file, reading
        self._open: OrderedDict[str, tuple[ExitStack, list[Frame]]] = OrderedDict()
        self._lock = threading.Lock()  # or one thread might close the file that another reads

    def frames(self, member: Member) -> list[Frame]:
        if member.path not in self._open:
            if len(self._open) == _MOST_OPEN:
                self._open.popitem(last=False)[1][0].close()
            with _naming(member), ExitStack() as stack:
                frames = stack.enter_context(self._open_file(member.path, self._reading))
                self._open[member.path] = stack.pop_all(), frames
        self._open.move_to_end(member.path)
        return self._open[member.path][1]

    def decode(self, member: Member, index: int) -> np.ndarray:
        frame = self.frames(member)[index]
        with _naming(member), as_file_errors():
            return frame.decode()

    def decode_box(self, member: Member, index: int, box: Box, colors: bool) -> np.ndarray:
        with self._lock:
            decode = self.frames(member)[index].decode_box
            assert decode
            with _naming(member), as_file_errors():
                return decode(box, colors)

    def close(self) -> None:
        for stack, _ in self._open.values():
            stack.close()


@contextmanager
def _naming(member: Member) -> Iterator[None]:
    try:
        yield
    except SegtoolError as error:
        raise SegtoolError(f"{member.name}: {error}", error.code) from error


@contextmanager
def combined_frames(
    files: FileSet, reading: ReadOptions, open_file: Opener
) -> Iterator[list[Frame]]:
    """Yield the frames of all members, in the order T, Z, C. `open_file` gives those of one."""
    if files.missing:
        more = f" and {len(files.missing) - 1} more are" if files.missing[1:] else " is"
        raise SegtoolError(
            f"{files.missing[0]}{more} missing; add it, or move this image's other files away",
            "missing-file",
        )
    if files.members[0].channel_name is not None:  # then a file is one channel, even in color
        reading = replace(reading, channel="luma", all_channels=False)
    opened, frames = _OpenFiles(open_file, reading), list[Frame]()
    try:
        for member in files.members:
            own = opened.frames(member)
            layout = [(frame.width, frame.height, frame.plane) for frame in own]
            if not frames:
                first, first_layout = member, layout
            if layout != first_layout:
                raise SegtoolError(
                    f"{member.name} has {_size(layout)}, and {first.name} has "
                    f"{_size(first_layout)}; files that are combined must be alike",
                    "size-mismatch",
                )
            frames += (
                replace(
                    frame,
                    decode=partial(opened.decode, member, index),
                    decode_box=frame.decode_box and partial(opened.decode_box, member, index),
                    plane=_place(member, frame, index if len(own) > 1 else None) or None,
                    channel_name=member.channel_name or frame.channel_name,
                    pdf_page=None,
                    stack_shape=(),
                )
                for index, frame in enumerate(own)
            )
            reading.check_pages(len(frames))
        yield _with_one_calibration(sorted(frames, key=lambda f: [*(f.plane or {}).values()]))
    finally:
        opened.close()


def _size(layout: list[tuple[int, int, Place | None]]) -> str:
    return f"{len(layout)} plane{'s' if len(layout) > 1 else ''} of {layout[0][0]}×{layout[0][1]}"


def _place(member: Member, frame: Frame, page: int | None) -> dict[str, int]:
    """Join a file's place in the set with that of a plane in the file, whose plain pages are Z."""
    inner = frame.plane or {}
    if page is not None and not inner and not frame.has_unnamed_axes:
        inner = {"T" if "Z" in member.place else "Z": page + 1}
    if frame.has_unnamed_axes or inner.keys() & member.place.keys():
        raise SegtoolError(
            f"{member.name} is a stack whose own axes are unknown, or are among those that "
            "--combine gives; name them with --axes",
            "axes-mismatch",
        )
    place = inner | member.place
    return {axis: place[axis] for axis in ("series", "T", "Z", "C", *place) if axis in place}


def _with_one_calibration(frames: list[Frame]) -> list[Frame]:
    """Files that differ in their pixel size get that of the first that has one, with a warning."""
    known = dict.fromkeys(frame.calibration for frame in frames if frame.calibration)
    if not known or "series" in (frames[0].plane or {}):
        return frames
    differ = len({(each.x, each.y, each.unit) for each in known}) > 1
    warnings = (
        ("its files differ in their pixel size, so that of the first is used",) if differ else ()
    )
    return [
        replace(f, calibration=next(iter(known)), warnings=f.warnings + warnings) for f in frames
    ]
