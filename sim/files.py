"""Paths as users type them, files written whole or not at all, and the files that code reads."""

from __future__ import annotations

import errno
import hashlib
import importlib.util
import os
import shutil
import site
import sys
import sysconfig
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import cache
from pathlib import Path
from types import FrameType
from typing import Any, BinaryIO

PACKAGES = ("experiments", "sim", "strategies")
"""bumpsim's own top-level packages."""
_NOT_INPUTS = ("/dev/", "/proc/", "/sys/")
_watchers: list[dict[str, bool]] = []


def user_path(path: str | os.PathLike[str]) -> Path:
    """The path with ``~`` as the home folder, which a shell leaves alone in quotes.

    Args:
        path: A path as a user gave it.
    """
    return Path(os.path.expanduser(path))


@contextmanager
def replacing(path: Path) -> Iterator[BinaryIO]:
    """A file that takes this path's place once the block has ended and all is on the disk.

    A link is followed and permissions are kept. A device or a pipe is written to directly.

    Args:
        path: The file to write or replace.
    """
    if path.exists() and not path.is_file():
        with path.open("wb") as device:
            yield device
        return
    target = Path(os.path.realpath(path))
    aside = target.with_name(f".bumpsim-{os.urandom(8).hex()}.partial")
    try:
        if target.exists() and not os.access(target, os.W_OK):
            raise OSError(errno.EACCES, os.strerror(errno.EACCES))
        with aside.open("xb") as file:
            with suppress(OSError):
                shutil.copymode(target, aside)
            yield file
            file.flush()
            os.fsync(file.fileno())
        aside.replace(target)
    except OSError as error:
        raise OSError(error.errno, error.strerror or str(error), str(path)) from error
    finally:
        with suppress(OSError):
            aside.unlink()


def file_digest(path: str | os.PathLike[str]) -> str:
    """The SHA-256 of a file in hexadecimal, or "" if no file can be read there.

    Args:
        path: The file.
    """
    with suppress(OSError):
        if os.path.isfile(path):
            with open(path, "rb") as file:
                return hashlib.file_digest(file, "sha256").hexdigest()
    return ""


@cache
def is_installed(path: str) -> bool:
    """Whether a file is part of Python, of an installed library or of bumpsim.

    Args:
        path: The file's absolute path.
    """
    return any(map(Path(os.path.realpath(path)).is_relative_to, _install_folders()))


@cache
def _install_folders() -> list[Path]:
    paths, root = sysconfig.get_paths(), Path(__file__).parent.parent
    folders = [paths["stdlib"], paths["platstdlib"], *site.getsitepackages(), site.USER_SITE]
    ours = (root / name for name in (*PACKAGES, "_bumpsim.py"))
    return [Path(folder).resolve() for folder in (*folders, *ours) if folder]


@contextmanager
def opened_files() -> Iterator[dict[str, bool]]:
    """The user's files that Python opens during the block, each with whether it was written.

    The mapping is filled when the block ends. An imported module counts as its source file. Files
    that compiled libraries open by themselves are not seen.
    """
    _add_audit_hook()
    opened: dict[str, bool] = {}
    files: dict[str, bool] = {}
    _watchers.append(opened)
    try:
        yield files
    finally:
        _watchers[:] = [other for other in _watchers if other is not opened]
        for path, written in opened.items():
            if Path(path).parent.name == "__pycache__":
                if not path.endswith(".pyc"):
                    continue
                with suppress(ValueError):
                    path, written = importlib.util.source_from_cache(path), False
            machine_code = path.endswith(".code")
            if not (machine_code or path.startswith(_NOT_INPUTS) or is_installed(path)):
                files[path] = files.get(path, False) or written


@cache
def _add_audit_hook() -> None:
    """Once, since a hook cannot be removed."""

    def hook(event: str, arguments: tuple[Any, ...]) -> None:
        if event == "open" and _watchers and not isinstance(arguments[0], int):
            with suppress(OSError):  # the working folder is gone
                if _is_importing_library(sys._getframe().f_back):
                    return
                path = os.path.abspath(os.fsdecode(arguments[0]))
                written = bool(arguments[2] & (os.O_WRONLY | os.O_RDWR))
                for opened in _watchers:
                    opened[path] = opened.get(path, False) or written

    _install_folders()  # now, since sysconfig opens files and cannot be asked while it starts
    sys.addaudithook(hook)


def _is_importing_library(frame: FrameType | None) -> bool:
    """What a library reads as it is imported, such as a time zone, is no input of the user's."""
    while frame is not None:
        code = frame.f_code
        if not code.co_filename.startswith("<frozen"):
            if not is_installed(code.co_filename):
                return False
            if code.co_name == "<module>":
                return True
        frame = frame.f_back
    return False
