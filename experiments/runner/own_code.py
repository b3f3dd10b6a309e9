"""The user's own code, as against what is installed: it has to travel with the work."""

from __future__ import annotations

import io
import marshal
import site
import sys
import sysconfig
from collections.abc import Callable
from functools import cache
from pathlib import Path
from types import CodeType
from typing import Any

import cloudpickle

_OURS = ("experiments", "sim", "strategies")


def is_own(module_name: str | None) -> bool:
    """Whether a module is a script, a notebook, a plugin or a file kept beside them."""
    if module_name is None or module_name.partition(".")[0] in _OURS:
        return False
    module = sys.modules.get(module_name)
    if module is None or module_name == "__main__":
        return True
    file = vars(module).get("__file__")
    return isinstance(file, str) and not _installed(file)


@cache
def _installed(file: str) -> bool:
    paths = sysconfig.get_paths()
    places = [paths["stdlib"], paths["platstdlib"], *site.getsitepackages(), site.USER_SITE]
    path = Path(file).resolve()
    return any(path.is_relative_to(Path(place).resolve()) for place in places if place)


class _Pickler(cloudpickle.Pickler):  # type: ignore[misc]
    def reducer_override(self, obj: object) -> Any:
        """Keep the name of the code's file, which cloudpickle drops and an error must give."""
        if isinstance(obj, CodeType):
            return marshal.loads, (marshal.dumps(obj),)
        return super().reducer_override(obj)


def pickle_work(work: Callable[[int], Any], *, far: bool) -> bytes:
    """Plugins and scripts always travel whole. To another machine, so do the user's own modules."""
    registered = cloudpickle.list_registry_pickle_by_value()
    added = [
        module
        for name, module in list(sys.modules.items())
        if far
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
