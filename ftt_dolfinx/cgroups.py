"""The limits that a container or a batch system sets through Linux's control groups, version 1 or 2.

A limit on a group binds all the processes beneath it together, so every ancestor of ours counts.
"""

from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import cache
from pathlib import Path, PurePosixPath

type Limits = dict[int, float]
"""By the inode of the group's folder, which is the same for all its processes whatever they call it."""

_PROCESS = Path("/proc/self")


def memory_limits() -> Limits:
    """In bytes."""
    return _limits(_PROCESS, "memory", _memory)


def cpu_limits() -> Limits:
    """In cores' worth of time."""
    return _limits(_PROCESS, "cpu", _cpu)


def _memory(group: Path, version: int) -> float:
    return float((group / ("memory.max" if version == 2 else "memory.limit_in_bytes")).read_text())


def _cpu(group: Path, version: int) -> float:
    names = ["cpu.max"] if version == 2 else ["cpu.cfs_quota_us", "cpu.cfs_period_us"]
    quota, period = (float(word) for name in names for word in (group / name).read_text().split())
    return quota / period


@cache
def _limits(process: Path, controller: str, read: Callable[[Path, int], float]) -> Limits:
    limits = {}
    with suppress(OSError):  # not Linux
        for group, version in _groups(process, controller):
            with suppress(OSError, ValueError):  # a group without a limit has no file, or says "max" or -1
                if (limit := read(group, version)) > 0:
                    limits[group.stat().st_ino] = limit
    return limits


def _groups(process: Path, controller: str) -> Iterator[tuple[Path, int]]:
    """The folder and version of our group, and of those of its ancestors that are mounted here."""
    ours = {}
    for line in (process / "cgroup").read_text(errors="replace").splitlines():
        _, controllers, name = line.split(":", 2)
        if not controllers or controller in controllers.split(","):
            ours[1 if controllers else 2] = PurePosixPath(name)
    for line in (process / "mountinfo").read_text(errors="replace").splitlines():
        mount, _, filesystem = line.partition(" - ")
        kind, *_, options = filesystem.split()
        version = (
            2 if kind == "cgroup2" else 1 if kind == "cgroup" and controller in options.split(",") else 0
        )
        # A container may have only its own group mounted, and yet see that group's whole name.
        root, place = mount.split()[3:5]
        if version in ours and ours[version].is_relative_to(root):
            below = ours[version].relative_to(root)
            yield from ((Path(place, each), version) for each in (below, *below.parents))
