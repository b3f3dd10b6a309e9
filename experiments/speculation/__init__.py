"""What colluding speculators can take from a market, and how much of it rests on foresight."""

from experiments.speculation.decay import Decay, forecast_decay
from experiments.speculation.result import Speculation
from experiments.speculation.run import speculate

__all__ = ["Decay", "Speculation", "forecast_decay", "speculate"]
