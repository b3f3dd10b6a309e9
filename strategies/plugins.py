"""Load a user's Python file, so that its classes also reach worker processes."""

from __future__ import annotations

import hashlib
import importlib
import os
import sys
import traceback
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from types import ModuleType

import cloudpickle

from sim import InputError
from sim.files import file_digest, is_installed, opened_files, user_path

_added_folders: list[str] = []
"""The plugins' folders that this module has put on the import path."""
_neighbours: set[str] = set()
"""The modules that the latest plugin imported from its folder."""


def load_plugin(path: str | Path) -> ModuleType:
    """Run a file under a private module name, so that it may be called ``strategies.py``.

    It can import the modules in its folder, unless an installed one has the same name. They are
    read afresh for each plugin.

    Args:
        path: The Python file.

    Returns:
        The module. Its ``__inputs__`` are digests of the user's other files that loading it read.
    """
    file = user_path(path)
    try:
        source = file.read_bytes()
    except OSError as error:
        raise InputError(f"{file}: the plugin cannot be read ({error.strerror}).") from None
    module = ModuleType(f"_bumpsim_plugin_{hashlib.sha256(source).hexdigest()[:16]}")
    module.__file__ = str(file.resolve())
    sys.modules[module.__name__] = module
    try:
        with _importing_from(Path(module.__file__).parent), opened_files() as opened:
            exec(compile(source, module.__file__, "exec", dont_inherit=True), vars(module))
    except Exception as error:
        del sys.modules[module.__name__]
        raise InputError(_failure(error, file, module.__file__)) from error
    read = [name for name, written in opened.items() if not written]
    vars(module)["__inputs__"] = sorted(map(file_digest, read))
    cloudpickle.register_pickle_by_value(module)
    return module


@contextmanager
def _importing_from(folder: Path) -> Iterator[None]:
    """Put the folder on the import path: after all that is installed, before other plugins'."""
    for name in _neighbours | _modules_in(_added_folders):
        sys.modules.pop(name, None)
    _neighbours.clear()
    others = [entry for entry in sys.path if entry not in _added_folders]
    if str(folder) not in others:
        _added_folders[:] = dict.fromkeys([str(folder), *_added_folders])
        sys.path[:] = others + _added_folders
    importlib.invalidate_caches()
    # Python would trust saved bytecode after an edit of the same length in the same second.
    before, wrote_none, sys.dont_write_bytecode = set(sys.modules), sys.dont_write_bytecode, True
    try:
        yield
    finally:
        sys.dont_write_bytecode = wrote_none
        _neighbours.update(_modules_in([str(folder)]) - before)
    for name in _neighbours:
        cloudpickle.register_pickle_by_value(sys.modules[name])


def _modules_in(folders: Iterable[str]) -> set[str]:
    """The names of the loaded modules that an import finds in these folders."""
    insides = tuple(os.path.join(folder, "") for folder in folders)
    return {
        name
        for name, module in list(sys.modules.items())
        if isinstance(module, ModuleType)
        and name != "__main__"
        and isinstance(file := vars(module).get("__file__"), str)
        and file.startswith(insides)
        and any(file.startswith(inside + name.partition(".")[0]) for inside in insides)
        and not is_installed(file)
    }


def _failure(error: Exception, file: Path, resolved: str) -> str:
    """One line that names the plugin's line, and the place in a module of the user's after it."""
    places = [(frame.filename, frame.lineno) for frame in traceback.extract_tb(error.__traceback__)]
    cause = " ".join(str(error).split())
    if isinstance(error, SyntaxError):
        places.append((error.filename or resolved, error.lineno))
        cause = error.msg
    own = [(name, line) for name, line in places if name[:1] != "<" and not is_installed(name)]
    line = next((line for name, line in reversed(places) if name == resolved), None)
    inner = (
        f" ({Path(own[-1][0]).name}, line {own[-1][1]})" if own and own[-1][0] != resolved else ""
    )
    return f"{file}, line {line}: {type(error).__name__}: {cause}{inner}"
