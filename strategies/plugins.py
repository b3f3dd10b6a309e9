"""Load a user's Python file, so that its classes also reach worker processes."""

from __future__ import annotations

import hashlib
import sys
import traceback
from pathlib import Path
from types import ModuleType

import cloudpickle

from sim import InputError


def load_plugin(path: str | Path) -> ModuleType:
    """Run the file under a private module name, so that it may be called ``strategies.py``."""
    file = Path(path)
    try:
        source = file.read_bytes()
    except OSError as error:
        raise InputError(f"{file}: the plugin cannot be read ({error.strerror}).") from None
    module = ModuleType(f"_bumpsim_plugin_{hashlib.sha256(source).hexdigest()[:16]}")
    module.__file__ = str(file.resolve())
    sys.modules[module.__name__] = module
    try:
        exec(compile(source, module.__file__, "exec", dont_inherit=True), vars(module))
    except Exception as error:
        del sys.modules[module.__name__]
        frames = traceback.extract_tb(error.__traceback__)
        lines = [frame.lineno for frame in frames if frame.filename == module.__file__]
        line = lines[-1] if lines else getattr(error, "lineno", None)
        cause = error.msg if isinstance(error, SyntaxError) else " ".join(str(error).split())
        raise InputError(f"{file}, line {line}: {type(error).__name__}: {cause}") from error
    cloudpickle.register_pickle_by_value(module)
    return module
