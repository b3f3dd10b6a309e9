"""What users ask. Each subpackage has plain functions that return frozen results.

The subpackages are listed in ``__init__.pyi`` and load on first use.
"""

from importlib import import_module
from importlib.util import find_spec
from pathlib import Path

import lazy_loader

for _name in ("sim", "strategies"):
    _found = getattr(find_spec(_name), "origin", None)
    if _found and not Path(_found).with_name("py.typed").exists():
        raise ImportError(
            f'{_found} hides bumpsim\'s package "{_name}". Rename it, or start Python with -P.'
        )

__version__ = import_module("sim").__version__
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
