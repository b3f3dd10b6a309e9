"""Ctrl-C during a long foreign call, which Python would hear of only once that has returned."""

from __future__ import annotations

import os
import signal
import socket
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import cache

_blocks: list[tuple[Callable[[], None], int, threading.Event]] = []
"""For the open block: how to stop it, who else listens for signals, and whether Ctrl-C came."""


@contextmanager
def stopping_at_ctrl_c(stop: Callable[[], None]) -> Iterator[None]:
    """At Ctrl-C, call ``stop`` on another thread, and end the block with ``KeyboardInterrupt``."""
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    before, heard = signal.set_wakeup_fd(_listener(os.getpid())), threading.Event()
    try:
        _blocks.append((stop, before, heard))
        yield
    finally:
        _blocks.clear()
        signal.set_wakeup_fd(before, warn_on_full_buffer=False)
    if heard.is_set():
        raise KeyboardInterrupt


@cache
def _listener(process: int) -> int:
    """A socket for the numbers of signals. A forked process needs its own."""
    reader, writer = socket.socketpair()
    writer.setblocking(False)

    def listen() -> None:
        while number := reader.recv(1):
            for stop, other, heard in (blocks := list(_blocks)):
                with suppress(OSError):
                    os.write(other, number)
                while number[0] == signal.SIGINT and _blocks == blocks:
                    heard.set()
                    stop()  # again and again, since a call that has yet to begin would miss it
                    time.sleep(0.01)

    threading.Thread(target=listen, daemon=True).start()
    return writer.detach()
