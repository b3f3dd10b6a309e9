"""What the world is: markets, the mechanism, and the Mesa model that plays it.

The public names are listed in ``__init__.pyi`` and load on first use.
"""

import lazy_loader

__version__ = "0.3.0"

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
