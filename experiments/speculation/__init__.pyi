from .decay import Decay as Decay
from .decay import forecast_decay as forecast_decay
from .result import Speculation as Speculation
from .run import speculate as speculate
