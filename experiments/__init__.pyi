from . import evolution as evolution
from . import replay as replay
from . import report as report
from . import tournament as tournament
from .markets import open_market as open_market
from .report import load as load
