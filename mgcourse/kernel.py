"""What a slider needs of a kernel in which it may be moved while a cell runs."""

import asyncio
import sys
import threading
from functools import cache
from typing import Any

_LISTEN_SECONDS = 0.25  # the longest that an overlooked request waits


def take_turns_with_cells(comm: Any) -> None:
    """Handle a widget's messages in the thread that runs the cells, and so between two cells.

    JupyterLab may send them to another thread, and matplotlib cannot be shared with one. A lock
    around the drawing would not do: after each message the kernel closes every open figure.
    """
    try:
        loop = asyncio.get_running_loop()
    except RuntimeError:  # not in a kernel
        return
    cells = threading.current_thread()
    handle = comm.handle_msg

    def handle_in_turn(message: dict[str, Any]) -> None:
        if threading.current_thread() is cells:
            handle(message)
        else:
            loop.call_soon_threadsafe(handle, message)

    comm.handle_msg = handle_in_turn


def keep_listening() -> None:
    """Make an early ipykernel 7 look for requests that it has overlooked.

    It can miss a message that arrives just as it replies to a cell, and then it reads no more.
    """
    from IPython import get_ipython

    version = getattr(sys.modules.get("ipykernel"), "version_info", ())
    kernel = getattr(get_ipython(), "kernel", None)
    stream = getattr(kernel, "shell_stream", None)
    if stream and (7, 0) <= version[:2] < (7, 4):
        _poll(stream)


@cache  # once for each stream
def _poll(stream: Any) -> None:
    def look() -> None:
        if not stream.closed():
            stream.io_loop.call_later(_LISTEN_SECONDS, look)
            stream.flush()

    # Only the stream's own thread may touch its socket.
    stream.io_loop.add_callback(look)
