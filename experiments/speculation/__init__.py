"""What colluding speculators can take from a market, and how much of it rests on foresight.

The names load on first use, since only ``forecast_decay`` needs Mesa.
"""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
