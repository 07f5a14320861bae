"""The limits that Linux's control groups, v1 or v2, set on this process.

A batch system such as Slurm sets them on a group somewhere above the process, and not at the root.
"""

import os
from collections.abc import Iterator
from contextlib import suppress
from functools import cache

MEMBERSHIPS = "/proc/self/cgroup"
MOUNTS = "/proc/self/mountinfo"
USUAL_MOUNT = "/sys/fs/cgroup"


def memory_limits() -> list[int]:
    """Return the memory limit of each group that has one, in bytes."""
    return [
        numbers[0]
        for folder in _groups("memory")
        for name in ("memory.max", "memory.high", "memory.limit_in_bytes")
        if (numbers := _numbers(folder, name))
    ]


@cache
def core_quotas() -> tuple[int, ...]:
    """Return the CPU quota of each group that has one, in cores, rounded up."""
    fractions = (
        _numbers(folder, "cpu.max")
        or _numbers(folder, "cpu.cfs_quota_us") + _numbers(folder, "cpu.cfs_period_us")
        for folder in _groups("cpu")
    )
    return tuple(-(-pair[0] // pair[1]) for pair in fractions if len(pair) == 2 and min(pair) > 0)


def _text(path: str) -> str:
    with suppress(OSError, ValueError), open(path) as file:
        return file.read()
    return ""


def _numbers(folder: str, name: str) -> list[int]:
    """Read the integers in a control file. There are none if it is missing or says `max`."""
    with suppress(ValueError):
        return [int(word) for word in _text(os.path.join(folder, name)).split()]
    return []


def _groups(controller: str) -> Iterator[str]:
    """Return the folders of the process's own group and of all above it."""
    memberships = [line.split(":", 2) for line in _text(MEMBERSHIPS).splitlines()]
    for _, controllers, group in [*(each for each in memberships if len(each) == 3), ("", "", "/")]:
        if not controllers or controller in controllers.split(","):
            for root, mount in _mounts(controllers, controller):
                parts = [part for part in group.removeprefix(root).split("/") if part]
                yield from (os.path.join(mount, *parts[:depth]) for depth in range(len(parts) + 1))


def _mounts(controllers: str, controller: str) -> set[tuple[str, str]]:
    """Return where a hierarchy is mounted, each place with the group at its top."""
    found = {("/", os.path.join(USUAL_MOUNT, name)) for name in (controllers, controller)}
    for line in _text(MOUNTS).splitlines():
        place, _, kind = (part.split() for part in line.partition(" - "))
        is_wanted = kind[:1] == ["cgroup" if controllers else "cgroup2"] and len(place) > 4
        if is_wanted and (not controllers or controller in kind[-1].split(",")):
            found.add((place[3], place[4]))
    return found
