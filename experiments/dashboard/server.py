"""Serve the page from this process, without Solara's telemetry, version check or CDN."""

from __future__ import annotations

import ipaddress
import os
import socket
import threading
import warnings
from collections.abc import Iterable, Mapping
from importlib.util import find_spec
from pathlib import Path
from typing import Any

from experiments.dashboard.choices import Choices
from sim import InputError
from sim.errors import check_whole

_SHUTDOWN_SECONDS = 1
_EXTRA = ("solara", "uvicorn")
_NOISE = r"(?s).*Cookies with samesite=none"
"""Solara's warning about plain HTTP, on which no user can act."""


def serve(
    *logs: str | Path,
    rules: Mapping[str, Any] | None = None,
    plugins: Iterable[str | Path] = (),
    host: str = "127.0.0.1",
    port: int = 8765,
    **reading: Any,
) -> None:
    """Print the dashboard's address, and serve it until interrupted.

    Args:
        logs: Markets to offer before the built-in ones, named as for ``open_market``.
        rules: Rules that replace those of every market, such as ``{"mechanism": "vcg"}``.
        plugins: Files with further strategies and mechanisms.
        host: The address to listen on. The page has no login.
        port: The port to listen on; 0 takes a free one.
        reading: Options of ``read_log``.

    Raises:
        InputError: If the extra is missing, a log cannot be read, or the port is taken.
    """
    if not all(map(find_spec, _EXTRA)):
        raise InputError(
            'the dashboard is an extra. In a clone of bumpsim, run: pip install ".[dashboard]"'
        )
    check_whole("the port", port, least=0, most=65_535)
    choices = Choices(logs, rules, plugins, **reading)
    with _listen(host, port) as listener, warnings.catch_warnings():
        warnings.filterwarnings("ignore", _NOISE)
        address, port = listener.getsockname()[:2]
        if not ipaddress.ip_address(address).is_loopback:
            warnings.warn(f"anyone who can reach {address} can see these markets.", stacklevel=2)
        server = _server(choices)
        shown = f"[{address}]" if ":" in address else address
        print(f"The dashboard is at http://{shown}:{port}/ (Ctrl+C stops it)", flush=True)
        _run_until_interrupted(server, listener)


def _run_until_interrupted(server: Any, listener: socket.socket) -> None:
    """Serve from another thread, since Solara's shutdown would wait for an endless strategy."""
    ended = threading.Event()

    def run() -> None:
        try:
            server.run([listener])
        finally:
            ended.set()

    threading.Thread(target=run, daemon=True).start()
    try:
        while not ended.wait(0.2):  # on Windows, Ctrl-C ends no wait that lacks a timeout
            pass
    finally:
        server.should_exit = True
        ended.wait(_SHUTDOWN_SECONDS)
    raise OSError("the dashboard's server has stopped.")


def _listen(host: str, port: int) -> socket.socket:
    if not host.strip():  # an empty host would mean every interface
        raise InputError("the host is empty. Give an address, such as 127.0.0.1.")
    family = socket.AF_INET6 if ":" in host else socket.AF_INET
    try:
        return socket.create_server((host, port), family=family)
    except (OSError, TypeError) as error:
        cause = (
            os.strerror(code) if (code := getattr(error, "errno", 0) or 0) > 0 else "no such host"
        )
        raise InputError(
            f"cannot listen on {host}, port {port}: {cause}. Give another --port or --host."
        ) from None


def _server(choices: Choices) -> Any:
    import solara.settings
    import uvicorn

    solara.settings.assets.proxy = True  # so that scripts come from the installed copies
    from solara.server import settings

    settings.telemetry.mixpanel_enable = False
    settings.main.mode = "production"
    settings.theme.show_banner = False
    settings.theme.title = "bumpsim"
    os.environ["SOLARA_APP"] = f"{__package__}.page"
    from solara.server.starlette import app

    from experiments.dashboard import page

    page.offered = choices
    return uvicorn.Server(uvicorn.Config(app, log_level="warning", timeout_graceful_shutdown=2))
