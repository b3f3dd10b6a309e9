"""The user's own code, as against what is installed: it has to travel with the work."""

from __future__ import annotations

import io
import marshal
import sys
import threading
from collections.abc import Callable
from pathlib import Path
from types import CodeType
from typing import Any

import cloudpickle

from sim.files import PACKAGES, is_installed


def is_own(module_name: str | None) -> bool:
    """Whether a module is a script, a notebook, a plugin or a file kept beside them.

    Args:
        module_name: The module's full name.
    """
    if module_name is None or module_name.partition(".")[0] in PACKAGES:
        return False
    module = sys.modules.get(module_name)
    if module is None or module_name == "__main__":
        return True
    file = vars(module).get("__file__")
    return isinstance(file, str) and not is_installed(file)


def running_at() -> str:
    """Where in the user's code the main thread is, as in ", in mine.py, line 7"; else empty."""
    frame = sys._current_frames().get(threading.main_thread().ident or 0)  # noqa: SLF001
    while frame is not None:
        file = frame.f_code.co_filename
        if not file.startswith("<") and not is_installed(file):
            return f", in {Path(file).name}, line {frame.f_lineno}"
        frame = frame.f_back
    return ""


class _Pickler(cloudpickle.Pickler):  # type: ignore[misc]
    def reducer_override(self, obj: object) -> Any:
        """Keep the name of the code's file, which cloudpickle drops and an error must give."""
        if isinstance(obj, CodeType):
            return marshal.loads, (marshal.dumps(obj),)
        return super().reducer_override(obj)


def pickle_work(work: Callable[[int], Any], *, remote: bool) -> bytes:
    """The work as bytes. Plugins and scripts always travel whole.

    Args:
        work: The function of a task's number.
        remote: Whether it goes to another machine. Then the user's own modules travel too.
    """
    registered = cloudpickle.list_registry_pickle_by_value()
    added = [
        module
        for name, module in list(sys.modules.items())
        if remote
        and name not in registered
        and getattr(module, "__name__", None) == name
        and str(vars(module).get("__file__")).endswith(".py")
        and is_own(name)
    ]
    for module in added:
        cloudpickle.register_pickle_by_value(module)
    pickled = io.BytesIO()
    try:
        _Pickler(pickled).dump(work)
    finally:
        for module in added:
            cloudpickle.unregister_pickle_by_value(module)
    return pickled.getvalue()
