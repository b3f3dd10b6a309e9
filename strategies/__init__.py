"""How agents bid: a small file for each family, found by name.

The public names are listed in ``__init__.pyi`` and load on first use.
"""

import lazy_loader

import _bumpsim

_bumpsim.require("sim")

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
