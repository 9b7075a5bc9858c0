"""Limits on the time and memory of a process and of all that it starts.

The process that Jupyter knows need not do the work: in a virtual environment on Windows,
``python.exe`` only launches the real Python and waits for it.
"""

import os
import signal
import threading
import time
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from typing import NamedTuple

import psutil

_POLL_SECONDS = 0.1  # between two looks at the processes
_GRACE_SECONDS = 3  # between the interrupt and the kill


class Limits(NamedTuple):
    """The tight limit is on processor time, so that a busy grader costs a student nothing."""

    cpu_seconds: float
    wall_seconds: float
    megabytes: float


@contextmanager
def watchdog(pid: int, limits: Limits, overrun: list[str]) -> Iterator[None]:
    """Stop the work of `pid` and its descendants at a limit, and add the reason to `overrun`.

    They are interrupted, and killed if the block does not end soon after.
    """
    done = threading.Event()
    tree = _Tree(pid)
    start = time.monotonic()
    older = tree.members()
    used = tree.cpu_seconds()

    def watch() -> None:
        while not overrun:
            if done.wait(_POLL_SECONDS):
                return
            members = tree.members()
            if tree.cpu_seconds() - used > limits.cpu_seconds:
                overrun.append(f"It computed for {limits.cpu_seconds:g} s. An endless loop?")
            elif time.monotonic() - start > limits.wall_seconds:
                overrun.append(f"It had not ended after {limits.wall_seconds:g} s.")
            elif _hold_over(members, limits.megabytes * 1e6):
                overrun.append(f"It took over {limits.megabytes:g} MB of memory.")
                _kill(members)  # an interrupt would leave the memory taken
        if os.name == "posix":
            for process in tree.members():
                with suppress(psutil.Error):
                    process.send_signal(signal.SIGINT)
        # Whatever the block started goes in any case, or the next block would be charged for it.
        spared = older if done.wait(_GRACE_SECONDS) else []
        _kill(process for process in tree.members() if process not in spared)

    thread = threading.Thread(target=watch, daemon=True)
    thread.start()
    try:
        yield
    finally:
        done.set()
        thread.join()


class _Tree:
    """A process and its descendants. One that has been seen counts even after its parent ends."""

    def __init__(self, pid: int) -> None:
        self._seconds: dict[psutil.Process, float] = {}
        with suppress(psutil.Error):
            self._seconds[psutil.Process(pid)] = 0

    def members(self) -> list[psutil.Process]:
        """Look for new descendants, and give all that are still there."""
        found: dict[psutil.Process, None] = {}
        for process in self._seconds:
            with suppress(psutil.Error):
                if process not in found and process.is_running():
                    found |= dict.fromkeys([process, *process.children(recursive=True)])
        for process in found:
            self._seconds.setdefault(process, 0)
        return list(found)

    def cpu_seconds(self) -> float:
        """The processor time of every member so far. One that has ended keeps its last reading."""
        for process in self._seconds:
            with suppress(psutil.Error):
                if process.is_running():
                    times = process.cpu_times()
                    self._seconds[process] = times.user + times.system
        return sum(self._seconds.values())


def _hold_over(processes: list[psutil.Process], limit: float) -> bool:
    """Whether the `processes` together hold more than `limit` bytes.

    Resident sizes are quick to read, but count a shared page once for each process. So a slower
    reading confirms an excess.
    """
    sizes = {}
    for process in processes:
        with suppress(psutil.Error):
            sizes[process] = process.memory_info().rss
    if sum(sizes.values()) > limit:
        for process in sizes:
            with suppress(psutil.Error):
                memory = process.memory_full_info()
                sizes[process] = getattr(memory, "pss", memory.uss)
    return sum(sizes.values()) > limit


def _kill(processes: Iterable[psutil.Process]) -> None:
    for process in processes:
        with suppress(psutil.Error):
            process.kill()
