"""One auction, replayed and explained."""

from experiments.replay.result import Replay, replay

__all__ = ["Replay", "replay"]
