"""What users ask. Each subpackage has plain functions that return frozen results.

The subpackages are listed in ``__init__.pyi`` and load on first use.
"""

from importlib import import_module

import lazy_loader

import _bumpsim

_bumpsim.require("sim", "strategies")

__version__ = import_module("sim").__version__
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
