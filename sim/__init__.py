"""What the world is: markets, the mechanism, and the Mesa model that plays it.

The public names are listed in ``__init__.pyi`` and load on first use.
"""

import lazy_loader

import _bumpsim  # noqa: F401 - from here on, a clash of package names is explained

__version__ = "0.3.0"

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
