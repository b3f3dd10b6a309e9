"""One auction, replayed and explained."""

from experiments.replay.result import Replay, replay
from experiments.report.timeline import plot_timeline

__all__ = ["Replay", "plot_timeline", "replay"]
