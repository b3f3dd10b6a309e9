"""How the command behaves as a process: its streams' encoding, and Ctrl-C."""

from __future__ import annotations

import codecs
import os
import signal
import socket
import sys
import threading
import time
import unicodedata

_GRACE_SECONDS = 1.5
_GREEK = {"α": "alpha", "γ": "gamma", "ε": "epsilon", "θ": "theta", "Δ": "Delta"}
_OPERATORS = {"−": "-", "·": "*", "×": "x", "≥": ">=", "≤": "<=", "±": "+/-", "√": "sqrt"}
_MARKS = {"…": "...", "²": "^2", "∞": "inf", "⌊": "floor(", "⌋": ")", "─": "-", "₋": "-"}
_IN_ASCII = _GREEK | _OPERATORS | _MARKS


def spell_out_symbols() -> None:
    """Write "alpha" for α where a stream's encoding lacks it, as a Windows code page does."""
    codecs.register_error("bumpsim", _spelled_out)
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="bumpsim")


def _spelled_out(error: UnicodeError) -> tuple[str, int]:
    """Any other character is escaped, so that two names never become the same."""
    assert isinstance(error, UnicodeEncodeError)
    sign = error.object[error.start]
    subscript = unicodedata.decomposition(sign).startswith("<sub>")
    text = _IN_ASCII.get(sign, unicodedata.normalize("NFKD", sign) if subscript else sign)
    return text.encode("ascii", "backslashreplace").decode(), error.start + 1


def exit_soon_after_interrupt() -> None:
    """End this process shortly after Ctrl-C, even if it is within a long compiled call.

    Python raises ``KeyboardInterrupt`` only between two of its own instructions. Leaving without
    that is safe: files are replaced whole, checkpoints are checked, and workers end with us.
    """
    if threading.current_thread() is not threading.main_thread():
        return
    reader, writer = socket.socketpair()
    writer.setblocking(False)
    signal.set_wakeup_fd(writer.detach(), warn_on_full_buffer=False)

    def watch() -> None:
        while (number := reader.recv(1)) != bytes([signal.SIGINT]):
            if not number:
                return
        time.sleep(_GRACE_SECONDS)
        try:
            show_cursor = b"\r\x1b[2K\x1b[?25h" if os.isatty(2) else b""
            os.write(2, show_cursor + b"error: interrupted.\n")
        finally:
            os._exit(130)

    threading.Thread(target=watch, daemon=True).start()
